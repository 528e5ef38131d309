"""Tables made of named arrays: HDF5 data sets and the members of a NumPy archive."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np

from adaptpce.common.arrays import Array, blocks
from adaptpce.common.errors import InputError, quoted
from adaptpce.common.limits import MAX_COLUMNS
from adaptpce.common.names import Names
from adaptpce.tables.table import Block, Format, Hints, Table


@dataclass(frozen=True, eq=False)
class Stored:
    path: str  # from the root, with a leading slash
    shape: tuple[int, ...]  # one or two axes
    read: Callable[[tuple[slice, ...]], Any]
    whole: str | None = None  # the path of the compound data set of which this is a field
    column_major: bool = False  # marked as MATLAB's


class ArrayTable(Table):
    def __init__(self, arrays: list[Stored], skipped: list[str], source: str, given: Format, hints: Hints) -> None:
        self.source, self.has_header = source, True
        if not arrays:
            raise InputError(f"{source}: it holds no array of numbers with one or two axes. Store the runs as one.")
        self._arrays = arrays
        grids = {name.casefold().lstrip("/") for name in hints.grids}
        arrays = [a for a in arrays if not {a.path[1:].casefold(), _leaf(a).casefold()} & grids]
        leaves = Counter(_leaf(array) for array in arrays)
        self._stem = {array: _leaf(array) if leaves[_leaf(array)] == 1 else array.path[1:] for array in arrays}
        self._runs = self._count_runs(arrays, given, hints)
        self._places: list[tuple[Stored, int, int]] = []  # the array, its axis of runs and its column
        names: list[str] = []
        aliases = []
        for array in arrays:
            axis = self._axis_of_runs(array, given, hints)
            if axis is None:
                skipped.append(array.path)
                continue
            width = array.shape[1 - axis] if len(array.shape) == 2 else 1
            if len(names) + width > MAX_COLUMNS:
                raise InputError(f"{source}: more than the limit of {MAX_COLUMNS:,} columns. Check data.transpose.")
            stem = self._stem[array]
            for j in range(width):
                self._places.append((array, axis, j))
                names.append(f"{stem}{j + 1}" if width > 1 else stem)
                own = [f"{name}{j + 1}" for name in (stem, array.path, array.path[1:]) if len(array.shape) == 2]
                aliases.append(tuple({*_spellings(array, stem), *own}))
        self.columns = Names(names, aliases)
        self.notes = [f"{source}: {quoted(skipped)} left out, as no numbers for {self._runs} runs."] * bool(skipped)

    def expected_rows(self) -> float:
        return self._runs

    def vector(self, path: str) -> Array | None:
        for array in self._arrays:
            if path.lstrip("/") in (array.path[1:], _leaf(array)):
                return np.asarray(array.read((slice(None),)), dtype=float).ravel()
        return None

    def blocks(self, columns: Sequence[int]) -> Iterator[Block]:
        places = [self._places[j] for j in columns]
        arrays = {array: axis for array, axis, _ in places}
        width = sum(prod(array.shape) for array in arrays) // max(self._runs, 1)
        for rows in blocks(self._runs, width, 2**19):
            parts = {array: self._read(array, axis, rows) for array, axis in arrays.items()}
            yield Block(rows.start, np.column_stack([parts[array][:, j] for array, _, j in places]))

    def _read(self, array: Stored, axis: int, rows: slice) -> Array:
        try:
            values = np.asarray(array.read((slice(None), rows) if axis else (rows,)), dtype=float)
        except OSError as error:
            raise InputError(f"{self.source}: {array.path} is damaged ({error}). Write the file again.") from None
        return (values.T if axis else values).reshape(rows.stop - rows.start, -1)

    def _count_runs(self, arrays: list[Stored], given: Format, hints: Hints) -> int:
        """The length that the wanted arrays share; of several, the one that the most other arrays share."""
        wanted = [array for array in arrays if self._wanted(array, hints)] or arrays
        options = {array: self._lengths(array, given, hints) for array in arrays}
        votes = {
            n: (sum(n in options[array] for array in wanted), n == hints.runs, sum(n in options[a] for a in arrays))
            for array in wanted
            for n in options[array]
        }
        best = [n for n in votes if votes[n] == max(votes.values())]
        if votes[best[0]][0] < len(wanted) and wanted is not arrays:
            shapes = ", ".join(f"{array.path} {array.shape}" for array in wanted[:8])
            raise InputError(
                f"{self.source}: {shapes} differ in their number of runs. Correct them, or data.transpose."
            )
        if len(best) > 1 and best[0] != max(best):
            raise self._ambiguous(wanted[0])
        return best[0]

    def _lengths(self, array: Stored, given: Format, hints: Hints) -> list[int]:
        """The numbers of runs that the array may hold."""
        shape = array.shape
        if len(shape) == 1:
            return [shape[0]]
        if hints.complete:  # the model knows the width
            stem, known = self._stem[array].casefold(), {name.casefold() for name in hints.names}
            width = max(
                (int(name[len(stem) :]) for name in known if name.startswith(stem) and name[len(stem) :].isdecimal()),
                default=0,
            )
            if width in shape and given.transpose is None:
                return [shape[1 - shape.index(width)]]
        if 1 in shape:
            return [max(shape), 1] if hints.complete else [max(shape)]
        if given.transpose is not None or array.column_major:
            return [shape[given.transpose is not False]]
        return list(shape)

    def _axis_of_runs(self, array: Stored, given: Format, hints: Hints) -> int | None:
        if self._runs not in self._lengths(array, given, hints):
            return None
        if array.shape != (self._runs, self._runs) or self._runs == 1:
            return array.shape.index(self._runs)
        if given.transpose is None and not array.column_major:
            raise self._ambiguous(array)
        return int(given.transpose is not False)

    def _wanted(self, array: Stored, hints: Hints) -> bool:
        spellings = {name.casefold() for name in _spellings(array, self._stem[array])}
        return any({name.casefold(), name.casefold().rstrip("0123456789*")} & spellings for name in hints.names)

    def _ambiguous(self, array: Stored) -> InputError:
        return InputError(
            f"{self.source}: either axis of {array.path}, of shape {array.shape}, could be the runs. "
            "Set data.transpose to false if each row is a run, or to true if each column is."
        )


def _leaf(array: Stored) -> str:
    return array.path[len(array.whole) + 1 :] if array.whole else array.path.rsplit("/", 1)[1]


def _spellings(array: Stored, stem: str) -> list[str]:
    return [stem, array.path, array.path[1:], *([array.whole, array.whole[1:]] if array.whole else [])]
