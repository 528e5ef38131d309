"""The points at which to predict, streamed from any table."""

from collections.abc import Iterator, Sequence

import numpy as np

from adaptpce.common.errors import InputError, quoted, rows_named, suggestion
from adaptpce.tables.sheet import not_a_number
from adaptpce.tables.table import Block, Table


def point_blocks(table: Table, inputs: Sequence[str], columns_fitted: Sequence[str]) -> Iterator[Block]:
    """Finite values of `inputs`, in that order. `columns_fitted` also holds the inputs that were constant."""
    columns = _find_columns(table, inputs, columns_fitted)
    for block in table.blocks(columns):
        for j, cells in block.words.items():
            raise not_a_number(table, j, cells)
        if not np.isfinite(block.values).all():
            missing = ~np.isfinite(block.values)
            j = int(np.argmax(missing.any(axis=0)))
            rows = rows_named(block.start + np.flatnonzero(missing[:, j]))
            raise InputError(f"{table.source}: input '{inputs[j]}' is missing in {rows}. Fill in or remove those rows.")
        yield block


def _find_columns(table: Table, inputs: Sequence[str], columns_fitted: Sequence[str]) -> list[int]:
    names = table.columns.names
    found = [table.columns.named(name) for name in inputs]
    if not table.has_header and all(name in names for name in inputs):
        if len(names) > len(columns_fitted):
            table.notes.append(f"{table.source} has no header, so its columns are named {quoted(names)} by position.")
    elif not table.has_header:
        for order in (columns_fitted, inputs):
            if len(names) == len(order):
                table.notes.append(f"{table.source} has no header, so its columns are taken as {quoted(order)}.")
                return [order.index(name) for name in inputs]
        raise InputError(
            f"{table.source}: it has no header and {len(names)} columns, but the model has {len(inputs)} inputs. Add "
            f"a header that names {quoted(inputs)}."
        )
    if absent := [name for name, columns in zip(inputs, found, strict=True) if not columns]:
        spare = [name for j, name in enumerate(names) if [j] not in found]
        hint = suggestion(absent[0], spare) if spare else ""
        hint = hint if hint.startswith("Did") else f"Its columns are {quoted(names)}."
        raise InputError(f"{table.source}: there is no column for the input {quoted(absent)}. Add or rename it. {hint}")
    for name, columns in zip(inputs, found, strict=True):
        if len(columns) > 1:
            raise InputError(f"{table.source}: more than one column is named '{name}'. Rename or remove one.")
        if found.count(columns) > 1:
            raise InputError(
                f"{table.source}: '{names[columns[0]]}' would serve for two inputs. Give each its own column."
            )
    return [columns[0] for columns in found]
