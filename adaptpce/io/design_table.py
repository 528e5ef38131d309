"""Runs to simulate, as a table."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.inputs.law import InputLaw
from adaptpce.io.table_writer import write_table
from adaptpce.model.ties import Tie


def write_design(
    path: Path | None, law: InputLaw, ties: Sequence[Tie], columns: Sequence[str], blocks: Iterable[Array]
) -> None:
    """`blocks` hold the law's inputs. Those that follow from them are added, all in the order of `columns`."""
    derived = [tie for tie in ties if tie.weights]
    position = {name: j for j, name in enumerate([*law.names, *(tie.name for tie in derived)])}
    names = [name for name in columns if name in position]
    order = [position[name] for name in names]
    whole = {name for name, marginal in zip(law.names, law.marginals, strict=True) if marginal.whole} - set(law.labels)
    for tie in derived:
        numbers = np.array([tie.offset, *tie.weights.values()])
        if whole >= set(tie.weights) and np.allclose(numbers, np.round(numbers), rtol=0, atol=1e-9):
            whole.add(tie.name)
    completed = (np.column_stack([x, *(tie.values(x, law.names) for tie in derived)])[:, order] for x in blocks)
    write_table(path, names, completed, law.labels, whole)
