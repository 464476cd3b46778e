"""Finding a table among the lines of a file: its delimiter, its header and its rows."""

import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from .._base.messages import warn
from .delimiters import delimiter_of, delimiter_of_words
from .kinds import STATISTIC, TOTAL, is_total
from .numbers import MISSING_OR_NAME, is_missing, is_number, is_value, is_word
from .text import cells, fault, from_cell

Line = tuple[int, str]
_SNIFFED_LINES = 200
_SEARCHED_LINES = 20_000  # for a header that comes too late
_SUMMARY = re.compile(
    rf"""[\s,;|"]*({TOTAL}|{STATISTIC}) ?:?"?(?:\s*[,;|\t]|\s+[-+.\d])""", re.IGNORECASE
)
_PLAIN_START = frozenset("0123456789-+.")
_UNIT = re.compile(r"[\[(].*[\])]|[-%1]?|°?[^\W\d]{1,3}[23]?|\S{1,6}/\S{1,6}")


def _is_data(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    if len(row) == 1 and row[0] not in MISSING_OR_NAME and row[0].strip("#"):
        return not is_word(row[0])
    return 2 * sum(map(is_value, filled)) >= max(len(filled), 2)


def is_one_or_two(line: str) -> bool:
    """Whether a line is as well one number with a decimal comma as two whole numbers, or one."""
    cell = line.strip()
    return not (is_word(cell) or "." in cell or cell.count(",") > 1 or cell.endswith(","))


def _trimmed(row: list[str]) -> list[str]:
    while len(row) > 1 and not row[-1]:
        row = row[:-1]
    return row


def _is_marked_row(row: list[str], delimiter: str) -> bool:
    """Whether cells that begin with # are a row: #REF! or #### for a value, or a label as #17."""
    if is_missing(row[0]) and row[0].strip("#"):
        return True
    if len(row) == 1:
        return False  # a rule of #### between comments
    mark = row[0] == "#" and delimiter == " "
    switched_off = re.match(r"#\s|#[-+]|#\d*[.,]\d", row[0])
    return not (mark or switched_off) and any(map(is_number, row[1:]))


class Layout:
    """Where a table's parts are. `key` is a column's name, which helps to find the header."""

    def __init__(
        self,
        path: Path,
        lines: Iterator[Line],
        key: str | None,
        decimal: str | None,
        delimiter: str | None,
    ) -> None:
        self._path, self._ragged = path, delimiter is not None
        self._rest = (item for item in lines if item[1].strip(' \t,;|"').strip())
        self._head = head = [
            item
            for item in itertools.islice(self._rest, _SNIFFED_LINES)
            if not re.fullmatch('"?sep=."?[,;\t]*', item[1])
        ]
        if not head:
            raise ValueError(f"{path} is empty. Give a table with a header and a row for each run.")
        self.notes: list[str] = []
        self.numbers_above: int | None = None  # the first line of values that is left out
        late = [line for _, line in head[-max(1, len(head) // 2) :]]  # below any title
        late = [line for line in late if not line.startswith("# ")] or late
        known = delimiter or delimiter_of(late, rows=len(late) // 2 + 1)
        found = key and self._by_key(key.casefold(), known)
        if key and not found:
            self._refuse_late_header(key)
        self.delimiter, header, first = found or self._by_shape(known, decimal)
        self._rows = [cells(line, self.delimiter) for _, line in head[first:]]
        for number, line in head[: first if header is None else header]:
            if line.lstrip().startswith(("#", "%")):
                continue
            if not any(map(is_word, cells(line, self.delimiter))):
                self.numbers_above = self.numbers_above or number
            self._note(number, line, "is above the table")
        self._header = [] if header is None else cells(head[header][1], self.delimiter)
        self._repeats = {head[i][1] for i in ([] if header is None else [header])}
        if header is not None and self._has_units():
            self._note(*head[first], "is taken for units")
            self._repeats.add(head[first][1])
            first, self._rows = first + 1, self._rows[1:]
        self._first = first
        self.names = None if header is None else self._names(head[header], key)
        row = cells(head[min(first, len(head) - 1)][1], self.delimiter)
        self.width = len(self.names or _trimmed(row))

    def _note(self, number: int, line: str, reason: str) -> None:
        if len(self.notes) < 5:
            self.notes.append(
                f"{self._path}, line {number} {reason}, and is left out: {line.strip()[:60]!r}."
            )
        elif len(self.notes) == 5:
            self.notes.append(f"{self._path}: more lines are left out, from line {number} on.")

    def _by_key(self, key: str, delimiter: str | None) -> tuple[str, int, int] | None:
        """Return the delimiter, the header's place and that of the first row."""
        for choice in delimiter or ";\t,| ":
            keyed = []
            for i, (_, line) in enumerate(self._head):
                row = cells(line.lstrip("#% "), choice)
                headings = {from_cell(c).casefold() for c in [*row, *cells(line, choice)[:1]]}
                if len(row) > 1 and key in headings:
                    keyed.append(i)
            # A title may hold the key too, so take the first such line that data follows.
            for i in keyed:
                if i + 1 not in keyed:
                    return choice, i, i + 1
        return None

    def _refuse_late_header(self, key: str) -> None:
        cell = re.compile(rf"""(?:^|[\s,;|"]){re.escape(key)}(?:$|[\s,;|"])""", re.IGNORECASE)
        if any(cell.search(line) for _, line in self._head[:2]):
            return
        ahead, size = [], 0
        for number, line in self._rest:
            if cell.search(line) and not line.startswith("#") and not re.search(r"\d\.\d", line):
                raise fault(
                    self._path,
                    number,
                    f"the header comes after more than {_SNIFFED_LINES} other lines, which is the "
                    "limit. Delete the lines above it.",
                )
            ahead.append((number, line))
            if len(ahead) == _SEARCHED_LINES or (size := size + len(line)) > 2**22:
                break
        self._rest = (item for item in itertools.chain(ahead, self._rest))

    def _by_shape(self, known: str | None, decimal: str | None) -> tuple[str, int | None, int]:
        """The same, where the header is the last line before the numbers, if there is one."""
        head = self._head
        late = head[-max(1, len(head) // 2) :]
        # The default is for one column.
        delimiter = known or delimiter_of_words([line for _, line in late]) or ";"
        rows = [cells(line, delimiter) for _, line in head]
        is_comment = [
            line.lstrip().startswith(("#", "%"))
            and not (line.lstrip()[0] == "#" and _is_marked_row(row, delimiter))
            for (_, line), row in zip(head, rows, strict=True)
        ]
        kept = [row for row, comment in zip(rows, is_comment, strict=True) if not comment] or rows
        width = max(len(_trimmed(row)) for row in kept[-max(1, len(kept) // 2) :])
        full = [len(row) >= width and not is_comment[i] for i, row in enumerate(rows)]
        first = next((i for i, row in enumerate(rows) if full[i] and _is_data(row)), None)
        if first is None:  # mostly text
            numbered = (i for i, row in enumerate(rows) if full[i] and any(map(is_number, row)))
            first = next(numbered, len(rows))
        above = [i for i in range(first) if not is_comment[i]]
        while above and all(map(is_number, rows[above[-1]])):  # a short row is no header
            first = above.pop()
        if len(above) > 1 and full[above[-2]] and full[above[-1]]:
            units = all(map(_UNIT.fullmatch, rows[above[-1]]))
            marked = any(re.search(r"^$|[-\[(/%]", cell) for cell in rows[above[-1]][:width])
            if units and (marked or width > 1) and all(rows[above[-2]][1:width]):
                first = above.pop()
        named = len(_trimmed(cells(head[first - 1][1].lstrip("#% "), delimiter))) if first else 0
        data = [head[i][1] for i in range(first, len(head)) if not is_comment[i]]
        if delimiter == "," and decimal != "." and data and all(map(is_one_or_two, data)):
            if decimal is None and named != 1:
                line, text = head[first]
                remedy = 'Give --decimal "," for one number, or --decimal "." for two.'
                raise fault(self._path, line, f"{text.strip()!r} is ambiguous. {remedy}")
            return self._by_shape(";", decimal)  # one column, with decimal commas
        if not first or not is_comment[first - 1]:
            return delimiter, first - 1 if first else None, first
        # A header may be a comment, or have comments under it.
        plain = above[-1] if above and len(_trimmed(rows[above[-1]])) == width else None
        if above and len(rows[above[-1]]) == 1 and all(map(is_number, data)):
            plain = above[-1]  # of one column, if its commas separate thousands
        if plain is None:
            return delimiter, first - 1 if named >= width else None, first
        if named != width or any(map(is_number, rows[first - 1])):
            return delimiter, plain, first
        warn(
            f"{self._path}: the comment {head[first - 1][1][:60]!r} is read as the header, and "
            f"not line {head[plain][0]}. Delete the one that is not the header."
        )
        return delimiter, first - 1, first

    def _holds_numbers(self, j: int) -> bool:
        filled = [row[j] for row in self._rows if j < len(row) and row[j]]
        return 2 * sum(map(is_number, filled)) > len(filled)

    def _has_units(self) -> bool:
        """Whether the first row has no number, and text in columns that otherwise hold numbers."""
        row = self._rows[0] if len(self._rows) > 1 else ["#"]
        numbers = [cell for cell in row if is_number(cell)]
        # 1 is the unit of a ratio.
        if not row or row[0].startswith("#") or set(numbers) - {"1"} or 3 * len(numbers) > len(row):
            return False
        if len(self._rows) == 2:  # where plain words may as well be a failed run
            return all(cell.startswith(("[", "(")) for cell in row)
        return any(is_word(cell) and self._holds_numbers(j) for j, cell in enumerate(row))

    def _names(self, header: Line, key: str | None) -> list[str] | None:
        number, line = header
        rows = [row for row in self._rows if row and not row[0].startswith("#")]
        names = cells(line.lstrip("#% "), self.delimiter)
        mark = line.lstrip()[:1]
        if mark in ("#", "%") and len(names) == len(self._header) and names[0]:
            # The mark either starts a comment or belongs to the name, as in "% fines".
            commented = any(n < number and text.startswith(mark) for n, text in self._head)
            own = names[0].startswith("of ") or (mark == "%" and not commented)
            if own or self._header[0].casefold() == (key or "").casefold():
                names = self._header
            elif mark == "%" or not line.lstrip().startswith("# "):
                self.notes.append(
                    f"{self._path}: the heading {self._header[0]!r} is read as {names[0]!r}."
                )
        used = max((len(_trimmed(row)) for row in rows), default=0)
        named = len(_trimmed(names))
        if named and used == named + 1 and len(names) == named and self._has_row_names(names, rows):
            names, named = ["", *names], used

        width = max(named, used if self._ragged else min(used, len(names)))
        names = [from_cell(name) for name in [*names, *[""] * width][:width]]
        return names if any(names) else None

    def _has_row_names(self, names: list[str], rows: list[list[str]]) -> bool:
        """R's write.table gives its row names no heading."""
        firsts = [row[0] for row in rows]
        if self._ragged or len(set(firsts)) < len(rows) or min(map(len, rows)) <= len(names):
            return False
        if self._head[-1][1].startswith('"') and not self._head[-1][1].endswith('"'):
            return True
        # A decimal comma between commas also makes one cell more.
        if self.delimiter == "," and not any("." in cell for row in rows for cell in row[1:]):
            return False
        counted = firsts == [str(k + 1) for k in range(len(rows))]
        return names[0].casefold() != "id" and (counted or all(map(is_word, firsts)))

    def body(self) -> Iterator[Line]:
        """Yield the runs: no comments, no headers of joined files, and no rows of totals."""
        held: list[tuple[str, Line]] = []  # may be totals, if no run follows
        seen: set[str] = set()  # labels such as "mean" that turned out to be categories
        for item in itertools.chain(self._head[self._first :], self._rest):
            line = item[1].lstrip()
            if line[:1] not in _PLAIN_START or item[1] in self._repeats:
                if self._is_aside(*item):
                    continue
                if (match := _SUMMARY.match(line)) and (label := match[1].lower()) not in seen:
                    row = cells(item[1], self.delimiter)
                    if self._holds_numbers(next(j for j, cell in enumerate(row) if cell)):
                        self._warn_of_summary(*item)
                        continue
                    if all(label != other for other, _ in held):
                        held.append((label, item))
                        continue
            if held:
                seen.update(label for label, _ in held)
                yield from (earlier for _, earlier in held)
                held = []
            yield item
        is_footer = any(is_total(label) for label, _ in held)
        for _, item in held:
            if is_footer:
                self._warn_of_summary(*item)
            else:
                yield item

    def _is_aside(self, number: int, line: str) -> bool:
        row = cells(line, self.delimiter)
        if line in self._repeats or row == self._header or not row:
            return True
        if not line.lstrip().startswith("#"):
            return False
        full = len(row) >= self.width or self._ragged
        if full and _is_marked_row(row, self.delimiter):
            return False
        if is_missing(row[0]) and row[0].strip("#"):
            return False
        rest = cells(line.lstrip("# "), self.delimiter)
        if len(rest) == self.width and _is_data(rest):
            self._note(number, line, "is a comment")
        elif self.width == 1 and len(row[0]) > 1 and is_missing(row[0]):
            return False  # below the header, #### is a number in a narrow column
        return True

    def _warn_of_summary(self, number: int, line: str) -> None:
        warn(f"{self._path}, line {number} sums up other rows, and is left out: {line[:60]!r}.")
