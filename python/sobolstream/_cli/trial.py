"""Showing what was understood of a program, before the runs are spent."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .._base.aliases import Array
from .._base.findings import issue
from .._base.messages import listed
from .._io.pages import printable
from .._models.labels import Labels
from .._models.programs import printed, supervisor
from .._models.programs.command import Command, Setting
from .._models.programs.sources import Notes
from .._models.returned import unpack
from .._state.outcome import Outcome
from .._study.by_id import StudyById

_LINES_SHOWN = 20


def _outputs_text(y: Array, labels: Labels) -> str:
    names = labels.names() or [""] * labels.size
    pairs = zip(names, np.ravel(y).tolist(), strict=True)
    return listed(f"{name} = {value:.7g}" if name else f"{value:.7g}" for name, value in pairs)


def _source_lines(notes: Notes) -> list[str]:
    lines = [f"  {name}: from {source.where}" for name, source in notes.sources.items()]
    return lines[:_LINES_SHOWN]


def show_outputs(outcome: Outcome) -> None:
    """Print one run's outputs, and the lines that they came from."""
    ids, y, labels = outcome.outputs[0]
    lines = [f"Run {ids[0]} gave {_outputs_text(y[0], labels)}.", *_source_lines(outcome.notes)]
    print(*map(printable, lines), sep="\n", file=sys.stderr, flush=True)


def _filled_lines(name: str, template: bytes, deck: bytes) -> Iterator[str]:
    pairs = enumerate(zip(template.splitlines(), deck.splitlines(), strict=False), 1)
    changed = [(number, now) for number, (before, now) in pairs if before != now]
    for number, line in changed[:_LINES_SHOWN]:
        yield f"  {name}, line {number}: {line.decode(errors='replace')[:200]}"
    if len(changed) > _LINES_SHOWN:
        yield f"  {name}: {len(changed) - _LINES_SHOWN:,} more lines"


def show(study: StudyById, command: Command, timeout: float | None) -> None:
    """Make one run in a folder that is kept, and print what went in and what was read."""
    command._check(study.inputs)
    run, values = study.first_run()
    folder = Path(tempfile.mkdtemp(prefix="sobolstream-try-"), str(run))
    setting = Setting(timeout, folder, run=run, seeding=study.seeding, outlives_caller=False)
    texts, count = command._filled(values, setting), len(command._arguments)
    lines = [
        f"Run {run}: {listed((f'{name} = {value}' for name, value in values.items()), 50)}",
        f"Command: {b' '.join(texts[:count]).decode(errors='replace')}",
        f"Folder: {folder}",
    ]
    for (name, template), deck in zip(command._decks.items(), texts[count:], strict=True):
        lines += _filled_lines(name, template, deck)
    print(*map(printable, lines), sep="\n", flush=True)

    outputs = command._run(values, setting, notes := Notes())
    print(printable(f"Outputs: {_outputs_text(*unpack('Its output', outputs, 0))}"))
    for line in _source_lines(notes):
        print(printable(line), flush=True)
    issue(notes.findings)
    said = printed.last_lines(folder / supervisor.STDOUT, printed.LINES_LOOKED_AT)
    if not (command._wanted or command._read) and (names := printed.passed_over(said)):
        print(printable(f"Not taken: {listed(names)}. To have those, name them with --output."))
