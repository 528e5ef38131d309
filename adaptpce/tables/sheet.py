"""A whole table in memory, and what each of its columns is."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError, rows_named, suggestion
from adaptpce.common.limits import check_table
from adaptpce.common.names import is_glob
from adaptpce.tables.cells import is_number
from adaptpce.tables.opening import open_table
from adaptpce.tables.table import Format, Hints, Table

ID_NAME = re.compile(
    r"|#|unnamed: 0|(row|run|case|sample|sim|simulation|job|eval|design|trial|point|exp|experiment)?"
    r"[ ._-]?(id|idx|index|no\.?|nr\.?|num|number|name|#)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Sheet:
    table: Table
    values: Array  # (rows, columns)
    words: dict[int, dict[int, str]]

    @classmethod
    def read(cls, path: str, given: Format, hints: Hints) -> "Sheet":
        with open_table(path, given, hints) as table:
            width = len(table.columns.names)
            check_table(table.source, table.expected_rows() * width)
            parts = []
            words: dict[int, dict[int, str]] = {}
            for block in table.blocks(range(width)):
                check_table(table.source, (block.start + len(block.values)) * width)
                parts.append(block.values)
                for j, cells in block.words.items():
                    words.setdefault(j, {}).update(cells)
        if not parts:
            raise InputError(f"{table.source}: it has a header but no runs. Add a row for each run.")
        return cls(table, np.vstack(parts), words)

    @property
    def names(self) -> list[str]:
        return self.table.columns.names

    def select(self, selectors: Sequence[int | str], key: str, unless: Sequence[int] = ()) -> list[int]:
        """The columns that the config's `key` asks for. A glob passes over row ids, and over `unless`."""
        chosen: list[int] = []
        for selector in selectors:
            if isinstance(selector, int):
                found = [selector - 1] * (selector <= len(self.names))
                problem = f'it has {len(self.names)} columns. For a column named {selector}, write "{selector}".'
            else:
                found, problem = self.table.columns.matching(selector), ""
                if is_glob(selector) and not self.table.columns.named(selector) and key != "data.ignore":
                    found = [j for j in found if j not in self.ids and j not in unless]
            if not found:
                remarks = self.table.notes + ["It has no header; data.header overrides that."] * (
                    not self.table.has_header
                )
                problem = problem or " ".join([suggestion(str(selector), self.names), *remarks])
                raise InputError(
                    f"{self.table.source}: {key} asks for {selector!r}, but there is no such column: {problem}"
                )
            chosen += found
        return list(dict.fromkeys(chosen))

    def numbers(self, columns: list[int]) -> Array:
        """Not finite where a value is missing."""
        for j in columns:
            if j in self.words:
                raise not_a_number(self.table, j, self.words[j])
        return self.values[:, columns]

    def is_text(self, j: int) -> bool:
        """Words and no numbers; not numbers with a unit or in another notation, which must not be passed over."""
        cells = self.words.get(j, {}).values()
        numeric = any(
            is_number(cell) or re.fullmatch(r"[$€£]?\s?[-+]?\d[\d.,]*\s?[^\d\s_]{1,6}|[$€£].*\d", cell)
            for cell in cells
        )
        return not np.isfinite(self.values[:, j]).any() and not numeric

    def labels(self, j: int) -> list[str]:
        return [self.words.get(j, {}).get(row, f"{value:.17g}") for row, value in enumerate(self.values[:, j])]

    @cached_property
    def ids(self) -> list[int]:
        """The columns that number or name the runs."""
        found = []
        for j, name in enumerate(self.names):
            column = self.values[:, j]
            counts = j == 0 and len(column) > 4 and column[0] in (0, 1) and bool(np.all(column[1:] == column[:-1] + 1))
            if counts or (ID_NAME.fullmatch(name) and name != "NO" and self._could_be_ids(j)):
                found.append(j)
        return found

    def _could_be_ids(self, j: int) -> bool:
        column = self.values[np.isfinite(self.values[:, j]), j]
        # Ids repeat where batches were joined, or a run was pasted twice.
        return bool(np.all(column == np.round(column))) and len(set(self.labels(j))) > min(len(self.values) / 3, 10)


def not_a_number(table: Table, column: int, cells: dict[int, str]) -> InputError:
    word = next(iter(cells.values()))
    remedy = "Correct it, leave the cell empty for a failed run, or list the column under data.ignore."
    if is_number(word):
        remedy = "The file mixes points and commas: use one decimal mark throughout, or set data.decimal."
    return InputError(
        f"{table.source}: column '{table.columns.names[column]}' holds {word!r:.40}, which is not a number, "
        f"in {rows_named(cells)}. {remedy}"
    )
