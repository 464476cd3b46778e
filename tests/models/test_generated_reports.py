"""A generated report gives the value that was put at an address, or fails, and never another."""

import itertools
import random
from pathlib import Path

import numpy as np
import pytest

from sobolstream._models.programs import outputs
from sobolstream._models.programs.address import wanted_of
from sobolstream._models.programs.sources import Notes

TITLES = ["Node Depth Summary", "Link Flow (peak)", "Flooding", "Storage Volume", "Mass Balance"]
LABELS = ["J1", "J10", "J1.2", "J1-A", "XJ1", "x[Wheat]", "Surface Runoff", "v(2)", "C 7"]
HEADINGS = [
    "\n  *****\n  {}\n  *****\n",
    "\n--------- {} ---------",
    "\n{}\n==========",
    "\n## {}",
    "\n{}:",
    "\n{}",
]
LEADERS = ["  ", " ........ ", "......", " = ", ": ", "\t", " | ", " . . . . "]
NUMBERS = ["{:.3f}", "{:.4E}", "{:+.2e}", "{:.6g}", "{:12.4f}"]
UNITS = ["", "", " m3/s", " ft", "%", " (kg)", "kPa"]
TAKES = {
    "first": lambda v: v[0],
    "last": lambda v: v[-1],
    "all": list,
    "min": min,
    "max": max,
    "mean": np.mean,
    "sum": sum,
}


class Writer:
    def __init__(self, seed):
        self.chance = chance = random.Random(seed)
        self.heading, self.number = chance.choice(HEADINGS), chance.choice(NUMBERS)
        self.leader, self.unit = chance.choice(LEADERS), chance.choice(UNITS)
        self.lines, self._pages = ["Solver 5.2  (Build 2024-01-02)"], itertools.count(2)

    def value(self):
        return self.number.format(self.chance.uniform(-1, 9) * 10.0 ** self.chance.randint(-2, 3))

    def maybe_a_page(self, repeated=()):
        if self.chance.random() < 0.15:
            self.lines += ["\f" + self.lines[0], f"Page {next(self._pages)}", "", *repeated]

    def section(self, title):
        """Write rows with labels, of which some are absent, and return their values."""
        self.lines.append(self.heading.format(title))
        if self.chance.random() < 0.5:
            self.lines += ["  Name     Mean     Max", "  --------------------"]
        rows = {}
        for label in self.chance.sample(LABELS, self.chance.randint(0, len(LABELS))):
            self.maybe_a_page()
            cells = [self.value() for _ in range(3)]
            shown = [cell + self.unit for cell in cells]
            shown.insert(self.chance.randint(1, 3), self.chance.choice(["", "01:23", "OK"]))
            self.lines.append(f"  {label}{self.leader}{'  '.join(shown)}")
            rows[label] = list(map(float, cells))
        if not rows:
            self.lines.append("  There were none.")
        return rows

    def table(self, names, count):
        """Write a table of numbers over several pages, and return its columns."""
        gap = self.chance.choice([" ", "\t", ",", " | ", "; ", None])

        def joined(cells):
            return gap.join(cells) if gap else "".join(f"{cell:>16}" for cell in cells)

        top = [joined(names), *self.chance.choice([[], ["-" * 30], [joined(["(m)"] * len(names))]])]
        self.lines += ["", *top]
        rows = []
        for step in range(count):
            if step:
                self.maybe_a_page(top)
            rows.append([f"{step / 2}", *(self.value().strip() for _ in names[1:])])
            self.lines.append(joined(rows[-1]))
        self.lines.append(self.chance.choice(["", "Total time (seconds) = 3", "End"]))
        return dict(zip(names, np.array(rows, float).T.tolist(), strict=True))


def labelled_case(writer):
    chance, is_repeated = writer.chance, writer.chance.random() < 0.3
    titles = [f"Step {k}" for k in (10, 1, 2, 11)] if is_repeated else chance.sample(TITLES, 4)
    sections = [writer.section(title) for title in titles]
    label, number = chance.choice(LABELS), chance.choice([1, 2, 3, -1, -3])
    values = [rows[label][number - (number > 0)] if label in rows else None for rows in sections]
    address = {"line": label, "number": number}
    if chance.random() < 0.3:
        take, present = chance.choice(list(TAKES)), [v for v in values if v is not None]
        return address | {"take": take}, TAKES[take](present) if present else None
    k = chance.randrange(3)
    address["after"] = titles[k]
    if chance.random() < 0.4:
        return address | {"before": titles[k + 1]}, values[k]
    return address | {"default": -7}, -7 if values[k] is None else values[k]


def table_case(writer):
    chance = writer.chance
    writer.section(TITLES[0])
    names = ["time", *chance.sample(["v(out)", "flow", "flow2", "h", "v(out2)"], 3)]
    columns = writer.table(names, chance.randint(2, 20))
    writer.section(TITLES[1])
    name, take = chance.choice(names), chance.choice(list(TAKES))
    if chance.random() < 0.3:
        expected = np.interp([0.2, 0.5], columns["time"], columns[name]).tolist()
        return {"column": name, "along": "time", "at": [0.2, 0.5]}, expected
    return {"column": name, "take": take}, TAKES[take](columns[name])


@pytest.mark.parametrize("case", [labelled_case, table_case])
def test_the_value_that_was_put_there_or_a_failed_run(case, tmp_path):
    refused = []
    for seed in range(400):
        writer = Writer(seed)
        address, expected = case(writer)
        (tmp_path / "out.txt").write_text("\n".join(writer.lines), "utf-8")
        try:
            found = outputs.collect(
                tmp_path, Path("out.txt"), wanted_of({"y": address}), None, Notes()
            )
        except ValueError as error:
            refused += [] if expected is None else [(seed, str(error))]
            continue
        assert np.asarray(found["y"]).tolist() == pytest.approx(expected), (seed, address)
    assert not refused
