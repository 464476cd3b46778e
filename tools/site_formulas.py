"""A MkDocs hook that turns the manual's formulas into MathML, which needs no script or font.

The pages use the two forms that GitHub renders too: $`x`$ within a line, and a fenced block whose
language is `math`.
"""

import re
from typing import Any

from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.inlinepatterns import InlineProcessor

INLINE = r"\$`([^`]+)`\$([,.;:)]*)"  # with the punctuation that must stay on its line
BEFORE_CODE_SPANS = 200  # the priority of Markdown's own rule for backticks is 190


def mathml(latex: str, display: str) -> str:
    text = convert(latex, display=display)
    if unknown := re.search(r"\\[A-Za-z]+", text):
        raise ValueError(f"The formula {latex!r} has the unknown command {unknown[0]}.")
    # Browsers put wide spaces around a slash, and raise a prime whose glyph is already raised.
    text = text.replace("<mo>&#x0002F;</mo>", '<mo lspace="0" rspace="0">/</mo>')
    return re.sub(r"<msup>(<mi>\w</mi><m[io]>&#x02032;</m[io]>)</msup>", r"<mrow>\1</mrow>", text)


class InlineFormula(InlineProcessor):
    def handleMatch(self, match: re.Match[str], _: str) -> tuple[str, int, int]:
        html = f'<span class="inline-formula">{mathml(match[1], "inline")}{match[2]}</span>'
        return self.md.htmlStash.store(html), *match.span()


class Formulas(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.inlinePatterns.register(InlineFormula(INLINE, md), "formula", BEFORE_CODE_SPANS)


def on_page_markdown(markdown: str, **_: Any) -> str:
    return re.sub(
        r"^```math\n(.*?)\n```$",
        lambda block: f'<div class="formula">{mathml(block[1], "block")}</div>',
        markdown,
        flags=re.M | re.S,
    )


def on_config(config: Any) -> None:
    config.markdown_extensions.append(Formulas())
