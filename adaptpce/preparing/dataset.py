"""The inputs and outputs that a config's `data` section picks from one table or two."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from adaptpce.common.arrays import Array, Indices
from adaptpce.common.errors import InputError, quoted
from adaptpce.config.schema import Data
from adaptpce.model.fields import OutputField
from adaptpce.tables.sheet import Sheet
from adaptpce.tables.table import Hints


@dataclass(frozen=True, eq=False)
class Dataset:
    x: Array  # (rows, inputs); not finite where a value is missing
    u: Array  # (rows, outputs), likewise
    inputs: list[str]
    outputs: list[str]
    source: str
    unused: list[str] = field(default_factory=list)  # the names of the other columns
    notes: list[str] = field(default_factory=list)  # on how the files were read
    warnings: list[str] = field(default_factory=list)  # on the same, but they reach the report
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # by input of labels; x holds positions in these
    tentative: dict[str, str] = field(default_factory=dict)  # "counter" or "labels": inputs only if an output follows
    groups: Indices | None = None  # (rows,): equal for the rows of one simulation
    gradients: dict[str, Array] = field(default_factory=dict)  # by output, (rows, inputs); NaN where missing
    fields: tuple[OutputField, ...] = ()


def read_dataset(data: Data, known_inputs: Sequence[str] = ()) -> Dataset:
    """`known_inputs` holds names or globs that help to find the header."""
    wanted = [name for name in (*(data.inputs or ()), *data.ignore, *known_inputs) if isinstance(name, str)]
    results = [name for name in data.outputs if isinstance(name, str)]
    if data.outputs_path is None:
        first = second = Sheet.read(str(data.path), data.format, Hints(wanted + results))
        ignored = first.select(data.ignore, "data.ignore")
        outputs = taken = first.select(data.outputs, "data.outputs", ignored)
    else:
        first = Sheet.read(str(data.path), data.format, Hints(wanted))
        second = Sheet.read(data.outputs_path, data.format, Hints(results, "u", len(first.values)))
        _check_rows_agree(first, second)
        there = [name for name in data.ignore if isinstance(name, str) and second.table.columns.matching(name)]
        here = [name for name in data.ignore if name not in there or first.table.columns.matching(str(name))]
        ignored, taken = first.select(here, "data.ignore"), []
        outputs = second.select(data.outputs, "data.outputs", second.select(there, "data.ignore"))

    notes = list(dict.fromkeys(first.table.notes + second.table.notes))
    if data.inputs is None:
        inputs = _other_columns(first, ignored + taken, notes)
    else:
        inputs = [j for j in first.select(data.inputs, "data.inputs", taken) if j not in ignored]
    if both := [first.names[j] for j in inputs if j in taken]:
        raise InputError(f"{quoted(both)} stands under both data.inputs and data.outputs. Remove it from one.")
    if not inputs:
        raise InputError(f"{data.path}: no column is left as an input. Check data.inputs and data.delimiter.")

    source = " and ".join(dict.fromkeys([first.table.source, second.table.source]))
    unused = [first.names[j] for j in sorted(set(range(len(first.names))) - set(inputs))]
    names = _distinct_names(first, inputs), _distinct_names(second, outputs)
    return Dataset(first.numbers(inputs), second.numbers(outputs), *names, source, unused, notes)


def _other_columns(sheet: Sheet, taken: list[int], notes: list[str]) -> list[int]:
    inputs = []
    for j in sorted(set(range(len(sheet.names))) - set(taken)):
        if j in sheet.ids or sheet.is_text(j):
            reason = "as a row id; data.inputs overrides that" if j in sheet.ids else "since it holds no numbers"
            notes.append(f"{sheet.table.source}: column {j + 1} ('{sheet.names[j]}') is left out {reason}.")
        else:
            inputs.append(j)
    return inputs


def _distinct_names(sheet: Sheet, columns: list[int]) -> list[str]:
    counts = Counter(sheet.names)
    for j in columns:
        if not sheet.names[j]:
            raise InputError(
                f"{sheet.table.source}: column {j + 1} has no name. Name it, or list {j + 1} under data.ignore."
            )
        if counts[sheet.names[j]] > 1:
            raise InputError(
                f"{sheet.table.source}: more than one column is named '{sheet.names[j]}'. Rename or remove one."
            )
    return [sheet.names[j] for j in columns]


def _check_rows_agree(first: Sheet, second: Sheet) -> None:
    one, other = first.table.source, second.table.source
    if len(first.values) != len(second.values):
        raise InputError(
            f"{one} has {len(first.values)} runs but {other} has {len(second.values)}; they must match row for row. "
            "Write NaN for a failed run, and set data.header if a header was taken for a run."
        )
    pairs = [(i, j) for i in first.ids for j in second.ids]
    alike = [(i, j) for i, j in pairs if first.names[i].casefold() == second.names[j].casefold()]
    for i, j in alike or pairs[:1]:
        if first.is_text(i) != second.is_text(j):
            continue
        differing = np.array(first.labels(i)) != np.array(second.labels(j))
        shift = first.values[:, i] - second.values[:, j]
        if differing.any() and (alike or not (abs(shift[0]) == 1 and np.all(shift == shift[0]))):
            row = int(np.argmax(differing))
            raise InputError(
                f"the run ids differ in row {row + 1}: '{first.labels(i)[row]}' in {one}, '{second.labels(j)[row]}' "
                f"in {other}. Sort both files by id, so that they match row for row."
            )
