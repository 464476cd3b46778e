"""Collecting the outputs of one run from its folder."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ..._base.warnings import finding
from ..labels import Labels
from ..returned import Printed, words_of
from . import by_name, hints, printed, reader, supervisor
from .address import Address, Wanted
from .columns import column_of
from .reader import Hit, Several
from .sections import Absent, MissingSection, Report, span_of
from .sources import Notes, Source

Read = Path | Callable[[Path], Any] | None

_NOT_WRITTEN = 400_000_000  # a time in 1982, which every file system can store
_TABLES = (".csv", ".xlsx")
_MOST_SHOWN = 4  # outputs that one message names


def files_read(read: Read, wanted: Wanted | None) -> list[str]:
    """Return the files that the outputs come from, other than what is printed."""
    named = (keys.get("file") for keys in (wanted or {}).values() if isinstance(keys, dict))
    files = [*([read] if isinstance(read, Path) else []), *filter(None, named)]
    return list(dict.fromkeys(str(Path(file)) for file in files))


def backdate(path: Path) -> None:
    """Mark an old copy of an output file, to see whether the program writes a new one."""
    os.utime(path, (_NOT_WRITTEN, _NOT_WRITTEN))


def is_written(path: Path) -> bool:
    """Whether a file is there, and is no old copy."""
    return path.is_file() and path.stat().st_mtime != _NOT_WRITTEN


def _written(path: Path) -> Path:
    if not is_written(path):
        old = ", and left the copy from the case as it was" if path.is_file() else ""
        raise ValueError(f"it wrote no {path.name}{old}")
    return path


def collect(
    folder: Path, read: Read, wanted: Wanted | None, known: Labels | None, notes: Notes
) -> Any:
    """Return a run's outputs, and note their sources. `known` are the labels of other runs."""
    if wanted:
        return _Collector(folder, read, notes).collect(wanted)
    if callable(read):
        return _by_function(read, folder)
    path = _written(folder / (read or supervisor.STDOUT))
    if read:
        with _suggesting_names("a part of the file"):
            return printed.of_file(path, tuple(words_of(known)) if known else ())
    with _suggesting_names("other lines than the last"):
        return printed.of_last_line(printed.last_lines(path, printed.LINES_LOOKED_AT))


def _by_function(read: Callable[[Path], Any], folder: Path) -> Any:
    try:
        return read(folder)
    except Exception as error:
        raise ValueError(f"the function of read= raised {error!r}") from error


@contextmanager
def _suggesting_names(part: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        remedy = f"To read {part}, name the outputs with outputs="
        raise ValueError(f"{str(error).rstrip('.')}. {remedy}") from None


class _Collector:
    """Reads each file once, and reports all the outputs that are missing or in doubt together."""

    def __init__(self, folder: Path, read: Read, notes: Notes) -> None:
        self._folder, self._notes = folder, notes
        self._is_by_function = callable(read)
        self._returned = _by_function(read, folder) if callable(read) else None
        self._file = read if isinstance(read, Path) else Path(supervisor.STDOUT)
        self._reports: dict[tuple[Path, bool], Report] = {}
        self._doubts: list[str] = []

    def collect(self, wanted: Wanted) -> Printed:
        found = Printed()
        faults: dict[str, str] = {}  # the first output with each
        for name, given in wanted.items():
            try:
                found[name], self._notes.sources[name] = value, source = self._output(name, given)
                if isinstance(given, dict) and isinstance(value, float) and not np.isfinite(value):
                    raise ValueError(f"the value is {value}, from {source.where}")
            except ValueError as error:
                faults.setdefault(str(error), name)
        if faults:
            each = [f"for {name!r}, {fault}" for fault, name in faults.items()]
            raise ValueError("\nAnd ".join(each[:_MOST_SHOWN]))
        if self._doubts:
            doubts = "\n".join(self._doubts[:_MOST_SHOWN])
            self._notes.findings.add(finding("ambiguous_output", doubts=doubts))
        return found

    def _report(self, path: Path, is_short_form: bool) -> Report:
        """Short forms see only the end of a long log, without its indents."""
        is_log = is_short_form and path == self._folder / supervisor.STDOUT
        if (path, is_log) not in self._reports:
            whole = (
                Report.of_printed(path, printed.LONGEST_TAIL) if is_log else Report.of_file(path)
            )
            lines = [line.strip(" \t") for line in whole.lines] if is_log else whole.lines
            self._reports[path, is_log] = Report(whole.name, lines)
        return self._reports[path, is_log]

    def _output(self, name: str, given: dict[str, Any] | str | None) -> tuple[Any, Source]:
        address = Address(**given) if isinstance(given, dict) else Address(regex=given)
        if self._is_by_function and not address.file:
            value = by_name.in_entries(self._returned, name)
            return _taken(value, address), Source("the function of read=")
        path = _written(self._folder / (address.file or self._file))
        is_whole = not (address.after or address.before or address.suffixes)
        is_table = path.suffix.lower() in _TABLES and address.column and is_whole
        if is_table or path.suffix.lower() == ".xlsx":
            return _from_table(path, name, address)
        report = self._report(path, not isinstance(given, dict))
        try:
            if address.is_by_name:
                return self._by_name(report, name, address)
            if isinstance(given, str):
                return self._by_expression(report, name, address)
            return reader.read(report, address)
        except Several as several:
            hits = several.hits[: _MOST_SHOWN - 1] + several.hits[_MOST_SHOWN - 1 :][-1:]
            raise ValueError(f"{several}:\n{_choices(report, hits, name, address)}") from None
        except Absent as absent:
            base = None if isinstance(absent, MissingSection) else address
            lines = absent.text and hints.nearest(report, absent.text, name, base)
            raise ValueError(
                f"{absent}. The nearest lines:\n{lines}" if lines else absent
            ) from None

    def _by_expression(self, report: Report, name: str, address: Address) -> tuple[Any, Source]:
        if report.name == supervisor.STDOUT:  # whose blank lines an expression does not see
            kept = [at for at, line in enumerate(report.lines) if line.strip()]
            dense = Report(report.name, [report.lines[at].strip() for at in kept] or [""])
            hits = [
                Hit(kept[at] if kept else 0, cells) for at, cells in reader.hits_of(dense, address)
            ]
        else:
            hits = reader.hits_of(report, address)
        return self._last_of(report, name, address, by_name.Found(hits, []))

    def _by_name(self, report: Report, name: str, address: Address) -> tuple[Any, Source]:
        span = span_of(report, address)
        report = Report(report.name, list(map(printed.tidied, report.lines)))
        section = [line if at in span else "" for at, line in enumerate(report.lines)]
        try:
            found = by_name.find(Report(report.name, section), name)
        except Absent as absent:
            return reader.default_for(address, absent)
        if isinstance(found, by_name.Found):
            return self._last_of(report, name, address, found)
        if found.doubt:
            whole = replace(address, column=name, take="all").as_toml(name)
            quote = report.quote(found.line)
            self._doubts.append(f"For {name!r}, {found.doubt}:\n  {quote}\n    for all: {whole}")
        return _taken(found.value, address), Source(report.quote(found.line))

    def _last_of(
        self, report: Report, name: str, address: Address, found: by_name.Found
    ) -> tuple[Any, Source]:
        """Take the last hit unless the address says otherwise, and report the other readings."""
        hits, others = found
        if not (take := reader.take_of(address)):
            texts = [cell.text for cell in hits[-1].cells]
            others = [h for h in hits if [cell.text for cell in h.cells] != texts][:1] + others
        address = replace(address, take=take or "last")
        own = hits[0 if take == "first" else -1]
        value, source = reader.taken_from(report, hits, address)
        if not address.suffixes:  # a name does not vouch for letters that are joined to a number
            for cell in own.cells:
                by_name.plain_number(cell.text)
        if others := [
            h for h in others if h.line == own.line or h.cells[0].text != own.cells[0].text
        ]:
            readings = _choices(report, [own, *others[: _MOST_SHOWN - 1]], name, address)
            self._doubts.append(f"For {name!r}, the first of these is taken:\n{readings}")
        return value, source


def _choices(report: Report, hits: list[Hit], name: str, address: Address) -> str:
    if address.column or address.regex:
        takes = (replace(address, take=take) for take in ("first", "last", "max", "all"))
        quotes = dict.fromkeys(f"  {report.quote(hit.line)}" for hit in hits)
        return "\n".join([*quotes, *(f"    {each.as_toml(name)}" for each in takes)])
    return hints.choices(report, [(hit.line, hit.cells[0]) for hit in hits], name, address)


def _taken(value: Any, address: Address) -> Any:
    """Return what an explicit `take` makes of a series."""
    if address.take in (None, "all") or not np.size(value):
        return value
    return reader.reduced(np.atleast_1d(np.asarray(value, float)), address.take)


def _from_table(path: Path, name: str, address: Address) -> tuple[Any, Source]:
    """Read a file that is one table as any other is, with its decimal commas and its dates."""
    if not (address.column or address.is_by_name):
        raise ValueError(f"{path.name} is a workbook, which has only columns. Give column")
    column = column_of(path, address.column or name)
    source = Source(f"{path.name}, column {address.column or name!r} ({np.size(column):,} rows)")
    if address.along:
        along = np.atleast_1d(np.asarray(column_of(path, address.along)))
        return reader.interpolated(np.atleast_1d(np.asarray(column)), along, address), source
    if address.column and not address.take and np.size(column) > 1:
        takes = (replace(address, take=take).as_toml(name) for take in ("last", "max", "all"))
        shown = "\n    ".join(takes)
        raise ValueError(f"there are {np.size(column):,} values. Say which to take:\n    {shown}")
    return _taken(column, address), source
