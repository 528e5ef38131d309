"""The inputs and outputs that a config's `data` section picks from one table or two."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from adaptpce.arrays import Array
from adaptpce.config.schema import Data
from adaptpce.errors import InputError, quoted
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


def read_dataset(data: Data, known_inputs: list[str] | None = None) -> Dataset:
    wanted = [name for name in (*(data.inputs or ()), *data.ignore) if isinstance(name, str)]
    wanted += [name for name in known_inputs or () if name != "default"]
    results = [name for name in data.outputs if isinstance(name, str)]
    first = second = Sheet.read(str(data.path), data.format, Hints(wanted + results * (data.outputs_path is None)))
    if data.outputs_path is not None:
        second = Sheet.read(data.outputs_path, data.format, Hints(results, "u", len(first.values)))
        _check_rows_agree(first, second)

    elsewhere = [
        name
        for name in data.ignore
        if second is not first and isinstance(name, str) and second.table.columns.matching(name)
    ]
    ignored = first.select(
        [s for s in data.ignore if s not in elsewhere or first.table.columns.matching(str(s))], "data.ignore"
    )
    outputs = second.select(
        data.outputs, "data.outputs", ignored if second is first else second.select(elsewhere, "data.ignore")
    )
    taken = ignored + outputs * (second is first)
    notes = list(dict.fromkeys(first.table.notes + second.table.notes))
    if data.inputs is not None:
        inputs = first.select(data.inputs, "data.inputs", taken)
        if both := [first.names[j] for j in inputs if j in outputs and second is first]:
            raise InputError(f"{quoted(both)} stands under both data.inputs and data.outputs. Remove it from one.")
        inputs = [j for j in inputs if j not in ignored]
    else:
        rest = [j for j in range(len(first.names)) if j not in taken]
        ids = [j for j in rest if j in first.ids]
        text = [j for j in rest if j not in ids and first.is_text(j)]
        inputs = [j for j in rest if j not in ids + text]
        for columns, reason in ((ids, "as a row id; data.inputs overrides that"), (text, "since it holds no numbers")):
            notes += [f"{data.path}: column {j + 1} ('{first.names[j]}') is left out {reason}." for j in columns]
    if not inputs:
        raise InputError(
            f"{data.path}: no column is left as an input. Check data.inputs, data.ignore and data.delimiter."
        )

    source = " and ".join(dict.fromkeys([first.table.source, second.table.source]))
    unused = [name for j, name in enumerate(first.names) if j not in set(inputs)]
    names = _distinct_names(first, inputs), _distinct_names(second, outputs)
    return Dataset(first.numbers(inputs), second.numbers(outputs), *names, source, unused, notes)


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
