"""Columns that only number or name the runs."""

import re

import numpy as np

from adaptpce.tables.column import Column

ID_NAME = re.compile(
    r"|#|unnamed: 0|(row|run|case|sample|sim|simulation|job|eval|design|trial|point|exp|experiment)?"
    r"[ ._-]?(id|idx|index|no\.?|nr\.?|num|number|name|#)?",
    re.IGNORECASE,
)
FEWEST_COUNTED = 5  # fewer whole numbers follow each other by chance
SPARSEST = 0.7  # the least share of its range that a counter fills, when failed runs were taken out


def has_id_name(name: str) -> bool:
    return ID_NAME.fullmatch(name) is not None and name != "NO"  # nitric oxide


def holds_ids(column: Column) -> bool:
    """Whole numbers or words, of which many differ. Ids repeat where batches were joined, or a run was pasted twice."""
    return is_whole(column) and len(set(column.cells())) > min(len(column.values) / 3, 10)


def numbers_rows(column: Column) -> bool:
    """0, 1, 2... or 1, 2, 3..., which says no more than the order of the rows does."""
    values = column.values
    return len(values) >= FEWEST_COUNTED and values[0] in (0, 1) and bool(np.all(values[1:] == values[:-1] + 1))


def is_counter(column: Column) -> bool:
    """Whole numbers that count the runs: in any order, perhaps with gaps; or in order, anew in each batch."""
    values = column.values
    if column.is_index and len(np.unique(values)) == len(values):
        return True
    if len(values) < FEWEST_COUNTED or not np.isfinite(values).all() or not is_whole(column):
        return False
    distinct = np.unique(values)
    if has_id_name(column.name):
        return len(distinct) > 1
    if len(distinct) == len(values):
        return bool(len(values) >= SPARSEST * (distinct[-1] - distinct[0] + 1))
    follows = np.diff(values) == 1
    # A factorial's fastest input also starts anew, but far more often.
    return bool(
        np.all(follows | (values[1:] == values[0])) and 3 * len(distinct) >= len(values) and follows.mean() > 0.9
    )


def is_whole(column: Column) -> bool:
    numbers = column.values[np.isfinite(column.values)]
    return bool(np.all(numbers == np.round(numbers)))
