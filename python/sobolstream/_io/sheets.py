"""Excel workbooks, as the lines of a CSV file, so that one set of readers serves both."""

import contextlib
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .._base.extras import extra
from .._base.messages import ignoring, listed, warn
from .text import fault

DELIMITER = ";"
_MOST_ROWS = 2**20  # that the format allows
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def is_workbook(path: Path) -> bool:
    """Whether a file is an .xlsx, whatever its name. Other spreadsheets are refused."""
    if not path.is_file():
        return False
    with path.open("rb") as file:
        start = file.read(4)
    parts: list[str] = []
    if start == b"PK\x03\x04":
        try:
            with zipfile.ZipFile(path) as archive:
                parts = archive.namelist()
        except (zipfile.BadZipFile, NotImplementedError, ValueError):
            raise ValueError(
                f"{path} is not text, but a workbook or zip archive that is cut short or damaged. "
                "Copy or save it again."
            ) from None
    if start == _OLD_EXCEL or {"content.xml", "xl/workbook.bin"} & set(parts):
        raise ValueError(
            f"{path} is an .xls, .xlsb or .ods file, or has a password. Save it as .xlsx or CSV."
        )
    return "xl/workbook.xml" in parts


def _cell(value: Any, decimal: str) -> str:
    if isinstance(value, float):
        # With an exponent, 1.274 cannot be taken for a whole number with a separator.
        text = repr(value).replace(".", decimal)
        return text + "e0" if text[-4:-3] == decimal and "e" not in text else text
    text = "" if value is None else " ".join(str(value).split())
    special = DELIMITER in text or '"' in text or ("#" in text and text[0] != "#")
    return '"' + text.replace('"', '""') + '"' if special else text


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for number, row in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _MOST_ROWS:  # openpyxl would fill the gap before a damaged row number forever
            raise ValueError(f"it has a row past {_MOST_ROWS:,}")
        yield number, row


def _is_notes(sheet: Any) -> bool:
    """Whether a sheet is a single column of text, as a cover sheet is."""
    rows = ([value for value in row if value is not None] for _, row in _rows(sheet))
    return all(len(row) < 2 and all(isinstance(value, str) for value in row) for row in rows)


def _filled_rows(path: Path, load: Any) -> Iterator[tuple[int, tuple[Any, ...], bool]]:
    """Yield each row's number and values, and whether it has a formula that was never computed."""
    filled = [
        sheet
        for sheet in load(data_only=True).worksheets
        if sheet.sheet_state == "visible"
        and any(value is not None for _, row in _rows(sheet) for value in row)
    ]
    filled.sort(key=_is_notes)
    if len(filled) > 1:
        warn(
            f"{path}: only the sheet {filled[0].title!r} is read, and not "
            f"{listed(repr(sheet.title) for sheet in filled[1:])}. For another, move it to the "
            "front."
        )
    for sheet in filled[:1]:
        formulas = None
        for number, row in _rows(sheet):
            stale = False
            if None in row:  # only then is the second reading worth its time
                formulas = formulas or _rows(load(data_only=False)[sheet.title])
                written = next(cells for n, cells in formulas if n == number)
                stale = any(v is None and f for v, f in zip(row, written, strict=True))
            yield number, row, stale


def lines(path: Path, decimal: str | None) -> Iterator[tuple[int, str]]:
    """Yield the number and text of each row of the first sheet that holds a table."""
    openpyxl = extra("openpyxl", "excel")
    with contextlib.ExitStack() as stack:

        def load(data_only: bool) -> Any:
            file = stack.enter_context(path.open("rb"))  # by name, it insists on the suffix
            with ignoring():  # the warnings of styles and the like
                return openpyxl.load_workbook(file, read_only=True, data_only=data_only)

        told = False
        try:
            for number, row, stale in _filled_rows(path, load):
                if stale and not told:
                    told = True
                    message = (
                        "a formula has no stored result, and counts as empty. To compute it, open "
                        "the file in a spreadsheet and save it."
                    )
                    warn(str(fault(path, number, message)))
                yield number, DELIMITER.join(_cell(value, decimal or ".") for value in row)
        except (Warning, MemoryError):
            raise
        except Exception as error:  # the XML and zip readers raise many kinds
            raise ValueError(f"{path} is a damaged workbook ({error}). Save it again.") from None
