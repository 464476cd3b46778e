"""Known values in generated styles come back as they were, or with a warning or an error."""

import random
import warnings
from dataclasses import dataclass

import numpy as np
import pytest

import sobolstream as ss
from sobolstream._inputs.descriptions import describe
from sobolstream._io.tables import open_table
from sobolstream._models.programs import printed

CASES = 1500
MISSING = ["NA", "NaN", "nan", "#N/A", "null", "None", "****", "#DIV/0!", "<NA>", ""]


@dataclass
class Style:
    chance: random.Random
    delimiter: str
    decimal: str
    form: str

    @classmethod
    def drawn(cls, chance):
        delimiter = chance.choice([",", ",", ", ", ";", " ; ", "\t", " ", "   "])
        form = chance.choice(["plain", "plain", "e", "E", "D", "bare", "grouped", "minus"])
        return cls(chance, delimiter, chance.choice("...,"), form)

    def value(self):
        """One that every form writes exactly."""
        powers = [-120, 110] if self.form == "bare" else [-4, -3, -2, -1, 0, 0, 1]
        sign = self.chance.choice([1, 1, -1])
        return float(f"{sign * self.chance.randrange(1, 99999)}e{self.chance.choice(powers)}")

    def number(self, value):
        if self.form in ("e", "E", "D", "bare"):
            text = f"{value:.5e}".replace("e", "" if self.form == "bare" else self.form)
        else:
            text = f"{value:,.10g}" if self.form == "grouped" else f"{value:.10g}"
        if self.form == "minus":
            text = text.replace("-", "\N{MINUS SIGN}")
        return text.translate(str.maketrans(".,", ",.")) if self.decimal == "," else text

    def line(self, cells):
        mark = self.delimiter.strip(" ") or " "
        quoted = (f'"{c}"' if mark in c or (not c and mark == " ") else c for c in cells)
        return self.delimiter.join(quoted)

    def sometimes(self, *lines):
        return [self.chance.choice(lines)] if self.chance.random() < 0.25 else []

    def save(self, path, lines):
        end = self.chance.choice(["\n", "\r\n"])
        encoding = self.chance.choice(["utf-8", "utf-8-sig", "utf-16"])
        path.write_bytes((end.join(lines) + end).encode(encoding))
        return path


def all_marks_are_ambiguous(style, values):
    """Only 1.274 and 2.354, with no other number to compare, are taken for decimals in silence."""
    return style.form == "grouped" and all(v % 1 == 0 for v in np.ravel(values) if v == v)


def check(case, least_read):
    """Each case gives a reader, what it must return, and the text. Most must be read in silence."""
    silent = 0
    for seed in range(CASES):
        if (drawn := case(Style.drawn(random.Random(seed)))) is None:
            continue
        read, expected, lines = drawn
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            try:
                found = read()
            except ValueError:
                continue
        if not caught:
            try:
                np.testing.assert_equal(found, expected)
            except AssertionError:
                pytest.fail("\n".join([f"seed {seed}:", *lines, f"gave {found}"]), pytrace=False)
            silent += 1
    assert silent > least_read * CASES


def table(style, missing):
    chance = style.chance
    names = chance.sample(["a", "flow rate", "T [K]", "x_1", "Höhe", "p2"], chance.randint(1, 4))
    values = np.array([[style.value() for _ in names] for _ in range(chance.randint(3, 9))])
    rows = [[style.number(v) for v in row] for row in values]
    if missing and len(names) > 1 and chance.random() < 0.4:
        i, j = chance.randrange(len(rows)), chance.randrange(len(names))
        values[i, j], rows[i][j] = np.nan, chance.choice(MISSING)
    lines = [style.line(row) for row in rows]
    at = chance.randrange(len(lines) + 1)
    lines[at:at] = style.sometimes("", "# restarted, at step 3; see log", "# 2 of 3 done")
    units = style.sometimes(style.line([chance.choice(["[m]", "kg/s", "-"]) for _ in names]))
    above = style.sometimes("Results of the model", "# made on 2024-01-02, v1.2", "Run 3 of 12")
    return names, values, [*above, style.line(names), *units, *lines]


def test_tables(tmp_path):
    def case(style):
        names, values, lines = table(style, missing=True)
        if all_marks_are_ambiguous(style, values):
            return None
        path, key = style.save(tmp_path / "t", lines), style.chance.choice([None, names[-1]])

        def read():
            source = open_table(path, key, None, None)
            pieces = [piece for _, piece in source.read(list(range(source.width)))]
            return source.names, np.vstack(pieces)

        return read, (names, values), lines

    check(case, 0.7)


def test_programs_tables(tmp_path):
    def case(style):
        names, values, lines = table(style, missing=True)
        if all_marks_are_ambiguous(style, values):
            return None
        path = style.save(tmp_path / "out.txt", lines)
        return lambda: dict(printed.of_file(path)), dict(zip(names, values.T, strict=True)), lines

    check(case, 0.6)


HEADINGS = {
    "name": ["name", "Parameter", "Variable name", "Größe"],
    "low": ["min", "Min.", "Lower bound", "low [SI]", "Untergrenze"],
    "high": ["max", "Max.", "Upper bound", "high [SI]", "Obergrenze"],
    "mean": ["mean", "Mean:", "mu", "Mittelwert"],
    "sd": ["sd", "Std. dev.", "sigma", "Streuung"],
    "group": ["group", "Gruppe"],
    "dist": ["dist", "Distribution", "Verteilung"],
}


def test_input_files(tmp_path):
    def case(style):
        chance, rows, expected, groups = style.chance, [], {}, {}
        has_header = chance.random() < 0.7
        names = ["k", "Layer 1", "x#1", "pipe #2", "T_in", *(["# of wells"] if has_header else [])]
        keys = ["name", "low", "high", "group", "dist"]
        if has_header:
            keys = chance.choice([keys, keys[:3], [*keys[:3], "dist"], list(HEADINGS)])
            keys = chance.sample(keys, len(keys)) if chance.random() < 0.3 else keys
        values = []
        for name in chance.sample(names, chance.randint(1, 4)):
            low, high = sorted(abs(style.value()) for _ in "ab")
            values += [low, high]
            row = {"name": name, "group": chance.choice(["NA", "soil", "#1"]), "dist": "uniform"}
            row |= {"low": style.number(low), "high": style.number(high)}
            expected[name] = [low, high]
            if "dist" in keys and chance.random() < 0.3:
                row["dist"] = "normal"
                expected[name] = {"distribution": "norm", "loc": low, "scale": high}
                if "mean" in keys:
                    row["mean"], row["sd"] = row.pop("low"), row.pop("high")
                elif has_header:
                    expected[name] = "a normal distribution between bounds, which is not read"
            group = row["group"] if "group" in keys else "NA"
            groups.setdefault(name if group == "NA" else group, []).append(name)
            note = "".join(style.sometimes("  # in m3/s, about", " # see 3.2"))
            rows.append(style.line([row.get(key, "") for key in keys]) + note)
        if all_marks_are_ambiguous(style, values):
            return None
        header = [style.line([chance.choice(HEADINGS[key]) for key in keys])] if has_header else []
        lines = [*style.sometimes("# inputs, v2; 3 of 4", "My model"), *header, *rows]
        path = style.save(tmp_path / "inputs", lines)

        def read():
            inputs = ss.Inputs.read(path)
            members = inputs.groups or {name: [name] for name in inputs.names}
            described = {name: describe(d) for name, d in inputs.distributions.items()}
            return described, {name: list(group) for name, group in members.items()}

        return read, (expected, groups), lines

    check(case, 0.25)


@pytest.mark.parametrize("named", [False, True])
def test_printed_lines(named):
    def case(style):
        chance = style.chance
        values = [style.value() for _ in range(chance.randint(1, 4))]
        texts = [style.number(value) for value in values]
        if style.decimal == "," and (style.form == "grouped" or style.delimiter == ","):
            return None  # 1.274 and 1,5,2,5 are what a program with points prints too
        if style.form == "grouped" and style.delimiter == ",":
            return None
        if len(values) > 2 and chance.random() < 0.3:
            values[1], texts[1] = np.nan, chance.choice(MISSING[:-1])
        if style.form == "E" and chance.random() < 0.5:
            texts = [text.replace("E", " E") for text in texts]
        unit = chance.choice(["", "", " m", " [kg/s]", "m", "%"])
        texts, names = [text + unit for text in texts], ["peak", "T_1", "size", "u"][: len(texts)]
        if named:
            sign = chance.choice(["=", " = ", ": ", " "])
            line = style.delimiter.join(a + sign + b for a, b in zip(names, texts, strict=True))
        else:
            line = chance.choice(["{}", "[1] {}", "({})"]).format(style.delimiter.join(texts))
        lines = [*style.sometimes("step 3 of 3", "converged"), line]

        def read():
            found = printed.of_last_line(lines)
            return dict(found) if isinstance(found, dict) else np.atleast_1d(found).tolist()

        return read, dict(zip(names, values, strict=True)) if named else values, lines

    check(case, 0.25)
