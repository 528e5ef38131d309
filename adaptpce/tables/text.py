"""Delimited text, in blocks. NumPy's compiled parser takes each block that is regular; Python takes the rest."""

import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TextIO

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError, listing
from adaptpce.common.limits import MAX_LINE_LENGTH
from adaptpce.common.names import Names, tidy
from adaptpce.tables.cells import SPACES, is_comment, is_number, number, split, without_remark
from adaptpce.tables.layout import find_layout
from adaptpce.tables.table import Block, Format, Hints, Table

BLOCK_CHARACTERS = 2**20
HEAD_LINES, HEAD_CHARACTERS = 300, 100_000  # of lines with numbers, to find the layout
SUMMARY = re.compile(r"(grand )?totals?|sum|summe|mean|average|avg|median|std|stdev|min|max", re.IGNORECASE)
READ_ERRORS = EOFError, OSError, zlib.error
_COMMA_AS_POINT = str.maketrans({",": ".", ".": "!"})  # so that a point is refused, not misread
_D_AS_E = str.maketrans("dD", "eE")


class TextTable(Table):
    def __init__(self, chunks: Iterator[list[str]], source: str, given: Format, hints: Hints, size: int = 0) -> None:
        self.source, self._certain = source, given.decimal is not None
        head = next(chunks, [])
        while _sample_size(head) == len(head) and len(head) < 20_000 and (more := next(chunks, None)):
            head += more
        sample = _rejoined(head[: _sample_size(head)])
        self._layout = layout = find_layout(sample, source, given, hints)
        self._chunks = chain([(sample + head[len(sample) :])[layout.first :]], chunks)
        self._size = size * len(head) / max(sum(map(len, head)) + len(head), 1)
        self.columns, self.has_header = Names(layout.names), layout.has_header
        self.notes = [
            f"{source}, line {k + 1} is no run and was skipped: {sample[k].strip()!r:.60}" for k in layout.preamble[:5]
        ]
        if layout.preamble[5:]:
            self.notes.append(f"{source}: so were lines {listing(k + 1 for k in layout.preamble[5:])}.")
        self._footer: tuple[int, str] | None = None

    def expected_rows(self) -> float:
        return self._size

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        line, row = self._layout.first + 1, 0
        for lines in self._chunks:
            values = self._compiled(lines, columns)
            block = Block(row, values) if values is not None else self._by_cell(lines, columns, line, row)
            line, row = line + len(lines), row + len(block.values)
            if len(block.values):
                yield block
        if self._footer:
            self.notes.append(
                f"{self.source}, line {self._footer[0]} is no run and was skipped: {self._footer[1]!r:.60}"
            )

    def _compiled(self, lines: list[str], columns: Sequence[int]) -> Array | None:
        layout, text = self._layout, "\n".join(lines)
        if self._footer or any(j >= layout.cells for j in columns):
            return None
        if any(mark in text for mark in "#%!") or "//" in text:
            text = "\n".join(without_remark(line) for line in lines if not is_comment(line))
        if layout.decimal == "," and layout.delimiter != ",":
            text = text.translate(_COMMA_AS_POINT)
        elif layout.decimal == ",":
            return None
        # Every cell has a field, so that a row with too few or too many cannot shift the others.
        wanted = set(columns)
        kinds = [(str(j), "f8" if j in wanted else "U12" if j == 0 else "U1") for j in range(layout.cells)]
        delimiter = None if layout.delimiter == SPACES else layout.delimiter
        for translation in (None, _D_AS_E):
            try:
                with warnings.catch_warnings(action="ignore"):  # about a block with no rows
                    rows = (text.translate(translation) if translation else text).split("\n")
                    table = np.loadtxt(rows, kinds, comments=None, delimiter=delimiter, quotechar='"', ndmin=1)
            except ValueError:
                continue
            if 0 not in wanted and any(SUMMARY.fullmatch(label.strip(" :")) for label in table["0"][-5:]):
                return None
            if any(np.char.strip(table[str(j)]).any() for j in range(len(layout.names), layout.cells)):
                return None
            if len(table) == sum(map(bool, rows)) or delimiter is None:  # else a stray quote joined lines
                return np.column_stack([table[str(j)] for j in columns])
        return None

    def _by_cell(self, lines: list[str], columns: Sequence[int], first_line: int, start: int) -> Block:
        layout, width = self._layout, len(self._layout.names)
        header = [name for name in layout.names if name]
        rows: list[list[float]] = []
        words: dict[int, dict[int, str]] = {}
        for line_number, line in enumerate(_rejoined(lines), first_line):
            cells = [] if is_comment(line) else split(without_remark(line.rstrip("\x1a")), layout.delimiter)
            if not any(cells):
                continue
            if [tidy(cell) for cell in cells if cell] == header:
                self.notes.append(f"{self.source}, line {line_number} repeats the header and was skipped.")
                continue
            if self._is_prose(cells):
                self._footer = self._footer or (line_number, line.strip())
                continue
            if self._footer:
                raise InputError(
                    f"{self.source}, line {self._footer[0]}: {self._footer[1]!r:.60} stands among the runs. "
                    "Remove it, or start it with #."
                )
            if len(cells) < width or any(cells[width:]):
                raise InputError(
                    f"{self.source}, line {line_number} (row {start + len(rows) + 1}): {len(cells)} values where the "
                    f"table has {width} columns. Complete or remove the row, or set data.delimiter and data.decimal."
                )
            if SUMMARY.fullmatch(cells[0].strip(":")):
                raise InputError(f"{self.source}, line {line_number}: '{cells[0]}' is a summary, not a run. Remove it.")
            values = [number(cells[j], layout.decimal, self._certain) for j in columns]
            for j, value in zip(columns, values, strict=True):
                if value is None or (value != value and cells[j]):
                    words.setdefault(j, {})[start + len(rows)] = cells[j]
            rows.append([np.nan if value is None else value for value in values])
        return Block(start, np.array(rows).reshape(len(rows), len(columns)), words)

    def _is_prose(self, cells: list[str]) -> bool:
        """Words that do not fill the columns, such as `End of run`."""
        filled = [cell for cell in cells if cell]
        if number(filled[0], self._layout.decimal) is not None or is_number(filled[0]):
            return False
        if self._layout.delimiter == SPACES:
            words = sum(number(cell, self._layout.decimal) is None for cell in filled)
            return 2 * words > len(filled) and len(filled) != len(self._layout.names)
        return len(filled) == 1 and len(self._layout.names) > 1 and (len(cells) == 1 or " " in filled[0])


def line_chunks(file: TextIO, source: str) -> Iterator[list[str]]:
    """Whole lines, about a block's worth at a time."""
    try:
        while text := file.read(BLOCK_CHARACTERS):
            rest = file.readline(MAX_LINE_LENGTH)
            if "\0" in text:
                raise InputError(
                    f"{source}: not a text table, HDF5, .npz or .xlsx. Save it as CSV, or set data.encoding."
                )
            if len(rest) == MAX_LINE_LENGTH:
                raise InputError(
                    f"{source}: a line is above the limit of {MAX_LINE_LENGTH:,} characters. A row is one run."
                )
            yield (text + rest).removesuffix("\n").split("\n")
    except UnicodeError as error:
        raise InputError(
            f"{source}: its text cannot be decoded ({error}). Set data.encoding, or save it as UTF-8."
        ) from None
    except READ_ERRORS as error:
        raise cut_short(source, error) from None


def cut_short(source: str, error: Exception) -> InputError:
    return InputError(f"{source}: it cannot be read to its end ({error}). Copy it again.")


def _sample_size(lines: list[str]) -> int:
    count = characters = 0
    for k, line in enumerate(lines):
        if not is_comment(line) and re.search(r"\d", line):
            count, characters = count + 1, characters + len(line)
        if count > HEAD_LINES or (characters > HEAD_CHARACTERS and count > 12):
            return k
    return len(lines)


def _rejoined(lines: list[str]) -> list[str]:
    """Mend the rows in which a spreadsheet has broken a quoted cell over lines; line numbers stay."""
    lines = list(lines)
    for k, line in enumerate(lines):
        if line.count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', line) and not is_comment(line):
            end = next((j for j in range(k + 1, min(k + 9, len(lines))) if '"' in lines[j]), None)
            if end is not None and re.match(r'[^"]*(?<![,;\t])"([,;\t]|$)', lines[end]):
                lines[k : end + 1] = [""] * (end - k) + [" ".join(lines[k : end + 1])]
    return lines
