"""Where a text table's header and its runs begin, from its first lines."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from statistics import median_high

from adaptpce.common.errors import InputError
from adaptpce.common.limits import MAX_COLUMNS
from adaptpce.common.names import tidy
from adaptpce.tables.cells import MISSING, SPACES, is_comment, is_number, split, without_remark
from adaptpce.tables.dialect import find_decimal, find_delimiter, is_one_column
from adaptpce.tables.table import Format, Hints

UNIT = re.compile(r"[\[(].*[\])]|-?")
DAMAGED = re.compile(r"[-+]?\d*[.,]\d")  # how a number with a slip in it starts, and hardly any name


@dataclass(frozen=True)
class Layout:
    delimiter: str
    decimal: str
    names: list[str]  # one for each column
    has_header: bool
    cells: int  # in a usual line, with the empty ones that trailing delimiters make
    first: int  # the position of the first run's line
    preamble: list[int]  # of the lines above it that are neither header, comment nor empty


def find_layout(lines: Sequence[str], source: str, given: Format, hints: Hints) -> Layout:
    return _Head(lines, source, given, hints).layout()


class _Head:
    """The first lines. `rows` holds their cells by line, without comments; `filled` is the number of columns."""

    def __init__(self, lines: Sequence[str], source: str, given: Format, hints: Hints) -> None:
        self.lines, self.source, self.given, self.hints = lines, source, given, hints
        skipped = 0 if isinstance(given.header, bool) else given.header or 0
        plain = {k: line for k, line in enumerate(lines) if k >= skipped and line.strip() and not is_comment(line)}
        declared = re.fullmatch(r'"?sep=(.)"?\W*', lines[0].rstrip("\n")) if lines else None
        if declared:
            plain.pop(0, None)
        numeric = [without_remark(line) for line in plain.values() if re.search(r"\d", line)]
        self.delimiter = given.delimiter or (
            declared[1] if declared else find_delimiter(numeric or list(plain.values()))
        )
        first_plain = min(plain, default=0)
        headed = [line for k, line in enumerate(lines) if line.strip() and (k in plain or k < first_plain)]
        if self.delimiter == "," and not given.delimiter and is_one_column(headed, given.decimal, source):
            self.delimiter = ";"
        self.rows = {k: row for k, line in plain.items() if any(row := split(without_remark(line), self.delimiter))}

        self.body = _usual_rows(list(self.rows.values()))
        self.cells = len((self.body or [[], *self.rows.values()])[-1])
        if self.cells > MAX_COLUMNS:
            raise InputError(f"{source}: {self.cells:,} columns, above the limit of {MAX_COLUMNS:,}. A row is one run.")
        last = self.body[-9:]
        self.numeric = [j for j in range(self.cells) if 2 * sum(is_number(row[j]) for row in last) > len(last)]
        self.filled = max((len(_trimmed(row)) for row in self.body), default=self.cells)

    def layout(self) -> Layout:
        if not self.rows or (not self.body and len(self.rows) > 2):
            raise InputError(
                f"{self.source}: no rows of numbers were found. Give a table with one row for each run, "
                "or set data.delimiter and data.encoding."
            )
        first = next((k for k, row in self.rows.items() if self._is_run(row)), len(self.lines))
        header = self._header_line(first)
        if header is not None:
            # Below the header only units may be skipped: a run with a slip in it must give an error.
            first = next((k for k, row in self.rows.items() if k > header and not self._is_units(row)), len(self.lines))
            names = self._names(header)
            if names is None:
                raise self._mismatch(header)
        else:
            only_values = (k for k, row in self.rows.items() if all(map(_is_value, row)) and len(row) > 1)
            first, names = min(first, next(only_values, first)), self._by_position()
        runs = [row for k, row in self.rows.items() if k >= first]
        decimal = self.given.decimal or find_decimal(runs, self.source)
        preamble = [k for k in self.rows if k < first and k != header]
        return Layout(self.delimiter, decimal, names, header is not None, self.cells, first, preamble)

    def _header_line(self, first: int) -> int | None:
        """By falling certainty: as configured, with names that are looked for, numbers as names, words, a comment."""
        choice = self.given.header
        if choice is False:
            return None
        if choice is not None and choice is not True:
            if choice > len(self.lines):
                raise InputError(f"{self.source}: there is no line {choice} among its first. Correct data.header.")
            return choice - 1
        above = [k for k in range(first) if self.lines[k].strip()]
        fitting = {k: names for k in above if (names := self._names(k)) and not all(map(_is_value, names))}
        hits = {k: self._hits(names) for k, names in fitting.items()}
        if any(hits.values()):
            return max(hits, key=lambda k: (hits[k], k in self.rows))
        wordy = [k for k, names in fitting.items() if 2 * sum(bool(UNIT.fullmatch(n)) for n in names) <= len(names)]
        if first in self.rows and self._numbers_are_names(first, bool(wordy)):
            return first
        if plain := [k for k in wordy if k in self.rows]:
            if not choice and 2 * sum(bool(DAMAGED.match(name)) for name in fitting[plain[0]]) > self.filled:
                raise self._ambiguous(plain[0])
            return plain[0]
        for k in above:
            if self._is_meant_as_header(_trimmed(self.rows.get(k, []))):
                raise self._mismatch(k)
        if wordy and not self._hits(self._by_position()):
            return wordy[-1]
        return first if choice and first in self.rows else None

    def _by_position(self) -> list[str]:
        return [f"{self.hints.prefix}{j + 1}" for j in range(self.filled)]

    def _is_meant_as_header(self, row: list[str]) -> bool:
        """Though it does not fit. Spaces divide a title too, so there it takes two names that are looked for."""
        if self.delimiter == SPACES:
            return self._hits(row) >= min(2, max(len(row), 1))
        return self._hits(row) > 0 or len(row) > max(1, self.filled / 2)

    def _numbers_are_names(self, line: int, other_header: bool) -> bool:
        """Whether the first line of numbers is a header, such as the 0, 1, 2... that pandas writes."""
        row = _trimmed(self.rows[line])
        if other_header:
            return False
        if self.given.header or any(name in row for name in self.hints.names):
            return True
        later = [other for k, other in self.rows.items() if k > line]
        numbered = [str(j) for j in range(len(row) + 1)]
        if not row[0] and all(other[0] for other in later):  # an index column has no name
            return row[1:] == numbered[:-2] or all(other[0].isdecimal() for other in later)
        whole = all(cell.lstrip("-").isdecimal() for other in later for cell in other[1:] if cell)
        if row in (numbered[:-1], numbered[1:]) and len(row) > 2 and not whole:
            return True
        words = not all(_is_value(row[j]) for j in self.numeric if j < len(row))
        if words or (row == ["0", "1"] and not whole):
            raise self._ambiguous(line)
        return False

    def _names(self, line: int) -> list[str] | None:
        """The line as one name for each column, if it can be read so."""
        text = self.lines[line].strip("\n")
        if is_comment(text):
            text = text.lstrip().lstrip("#%!/")
        readings = [split(text, self.delimiter)]
        if self.delimiter == SPACES:
            readings += [re.split(r"\s{2,}|\t", text.strip()), re.split(r"\s+(?![\[(])", text.strip())]
            readings += [split(self.lines[line], SPACES), split(text, ","), split(text, ";")]
        elif is_comment(self.lines[line]):
            readings.append(split(text, SPACES))
        fitting = [cells for cells in map(_trimmed, readings) if cells and self.filled <= len(cells) <= self.cells]
        if fitting:
            return max(([_name(cell) for cell in cells] for cells in fitting), key=self._hits)
        if len(_trimmed(readings[0])) == self.filled - 1 > 0 and self._has_row_names():
            return ["", *map(_name, _trimmed(readings[0]))]
        return None

    def _has_row_names(self) -> bool:
        """R writes a name before each row, and no heading above them."""
        labels = [row[0] for row in self.body]
        counted = labels == [str(k + 1) for k in range(len(labels))]
        in_quotes = self.lines[max(self.rows)].lstrip().startswith('"')
        return len(set(labels)) == len(labels) and (
            counted or 0 not in self.numeric or (in_quotes and labels[0].isdecimal())
        )

    def _hits(self, names: Sequence[str]) -> int:
        wanted = {tidy(name).casefold() for name in (*self.hints.names, *self.hints.others) if not is_number(name)}
        globs = [name for name in wanted if "*" in name.strip("*") or (name.endswith("*") and name.strip("*"))]
        folded = [name.casefold() for name in names]
        return sum(name in wanted or any(fnmatchcase(name, glob) for glob in globs) for name in folded)

    def _is_run(self, row: list[str]) -> bool:
        cells = [row[j] for j in self.numeric if j < len(row)]
        numbers = sum(map(is_number, cells))
        words = len(cells) - sum(map(_is_value, cells))
        if words and self._hits(row):
            return False
        return len(row) >= self.filled and (numbers > words or (not words and all(cells) and bool(cells)))

    def _is_units(self, row: list[str]) -> bool:
        cells = [row[j] for j in self.numeric if j < len(row)]
        words = [cell for cell in cells if not _is_value(cell)]
        if all(re.fullmatch(r"-*", cell) for cell in row):  # no dimension anywhere, or a rule under the names
            return True
        return bool(words) and all(cell == "1" or not re.match(r"[-+]?\.?\d+(?![\d/])", cell) for cell in cells)

    def _ambiguous(self, line: int) -> InputError:
        return InputError(
            f"{self.source}, line {line + 1}: this could be a header or a run. "
            "Set data.header to true, false or the header's line number."
        )

    def _mismatch(self, line: int) -> InputError:
        count = len(_trimmed(split(self.lines[line], self.delimiter)))
        return InputError(
            f"{self.source}, line {line + 1}: {count} names stand above rows of {self.filled} values. Give each "
            "column one name, in quotes if it holds the delimiter; or set data.delimiter, data.decimal or "
            "data.header."
        )


def _usual_rows(rows: list[list[str]]) -> list[list[str]]:
    """Those that are surely runs: as wide as most numbers' rows are, and with over half the usual count of numbers."""
    counted = [(row, count) for row in rows if (count := sum(map(is_number, row)))]
    if not counted:
        return []
    widths = Counter[int]()
    for row, count in counted:
        widths[len(row)] += count
    width = widths.most_common(1)[0][0]
    usual = median_high(count for row, count in counted if len(row) == width)
    return [row for row, count in counted if len(row) == width and 2 * count > usual]


def _is_value(cell: str) -> bool:
    return is_number(cell) or MISSING.fullmatch(cell) is not None


def _trimmed(row: list[str]) -> list[str]:
    return row[: max((j + 1 for j, cell in enumerate(row) if cell), default=0)]


def _name(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from running it as a formula."""
    return tidy(cell[1:] if re.match(r"'[-=+@]", cell) else cell)
