"""A result as one HTML page, which loads nothing from outside."""

import base64
import html
import io
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from .._base.extras import extra
from .._io import pages
from .input_notes import InputNotes
from .method_text import MethodText

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DPI = 150
_STYLE = """
:root { color-scheme: light dark; }
body { font: 16px/1.5 system-ui, sans-serif; max-width: 56rem; margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.4rem; }
h2 { font-size: 1.15rem; margin-top: 2rem; break-after: avoid; }
p, li, h1 { overflow-wrap: anywhere; }
table { display: block; overflow-x: auto; border-collapse: collapse; margin: 1rem 0; }
th, td { padding: 0.15rem 1.2rem 0.15rem 0; white-space: nowrap; }
td { font-variant-numeric: tabular-nums; }
th { border-bottom: 1px solid; }
.inputs td { white-space: normal; }
img { max-width: 100%; background: white; break-inside: avoid; }
.warnings { border-left: 4px solid darkorange; padding-left: 1rem; }
@media print {
  :root { color-scheme: light; }
  body { font-size: 10pt; margin: 0; }
  table { display: table; }
  tr { break-inside: avoid; }
}
"""


class Contents(NamedTuple):
    """What a page shows. The report begins with its title."""

    summary: pages.Page
    report: pages.Page
    warnings: tuple[str, ...]
    inputs: InputNotes | None
    method: MethodText | None
    plots: dict[str, Callable[[], "Axes"]]


def as_document(contents: Contents) -> str:
    """Return the whole page."""
    title = html.escape(str(contents.report[0]))
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{title}</title><style>{_STYLE}</style>"
    )
    body = "\n".join([f"<h1>{title}</h1>", *_sections(contents)])
    return f'<!DOCTYPE html>\n<html lang="en"><head>{head}</head>\n<body>\n{body}\n</body></html>\n'


def _sections(contents: Contents) -> Iterator[str]:
    if contents.warnings:
        lines = pages.as_html(warning.split("\n") for warning in contents.warnings)
        yield f'<h2>Warnings</h2><div class="warnings">{lines}</div>'
    yield pages.as_html(contents.summary)
    try:
        for title, plot in contents.plots.items():
            yield f"<h2>{title}</h2>{_image(title, plot)}"
    except ImportError as error:
        yield pages.as_html([f"There are no plots. {error}"])
    yield f"<h2>Full report</h2>{pages.as_html(contents.report[1:])}"
    if notes := contents.inputs:
        rows = [list(row) for row in zip(notes.names, notes.distributions, strict=True)]
        table = pages.as_html([pages.TextTable(["input", "distribution"], rows), notes.structure])
        yield f'<h2>Inputs</h2><div class="inputs">{table}</div>'
    if method := contents.method:
        references = "".join(f"<li>{html.escape(line)}</li>" for line in method.references)
        yield f"<h2>Method</h2>{pages.as_html([method.paragraph])}<ul>{references}</ul>"


def _image(title: str, plot: Callable[[], "Axes"]) -> str:
    pyplot, picture = extra("matplotlib.pyplot", "plot"), io.BytesIO()
    with pyplot.ioff(), pyplot.style.context("default"):  # dark ink, also for printing
        figure = plot().figure
        figure.savefig(picture, format="png", dpi=_DPI)  # type: ignore[union-attr]
        width = round(96 * figure.bbox.width / figure.dpi)
        pyplot.close(figure)
    data = base64.b64encode(picture.getvalue()).decode()
    return f'<img alt="Plot: {title}" width="{width}" src="data:image/png;base64,{data}">'
