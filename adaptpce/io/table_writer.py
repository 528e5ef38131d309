"""Tables of numbers, written block by block at full precision."""

import csv
import io
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError
from adaptpce.io.atomic import written_whole
from adaptpce.tables.cells import is_number


def write_table(path: Path | None, names: Sequence[str], blocks: Iterable[Array]) -> None:
    """HDF5 for a path that ends in .h5 or .hdf5, otherwise CSV; to standard output without a path."""
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"two columns of the result would be named '{name}'. Rename that output and fit again.")
    if path is None or str(path) == "-":
        _write_csv(sys.stdout.buffer, names, blocks)
        return
    with written_whole(path) as temporary:
        if path.suffix.lower() in (".h5", ".hdf5"):
            _write_hdf5(temporary, names, blocks)
        else:
            with temporary.open("wb") as file:
                _write_csv(file, names, blocks)


def _write_csv(file: BinaryIO, names: Sequence[str], blocks: Iterable[Array]) -> None:
    header = io.StringIO()
    # A spreadsheet runs a cell that starts with one of these signs, unless an apostrophe comes first.
    safe = ["'" + name if name.lstrip().startswith(tuple("=+-@")) and not is_number(name) else name for name in names]
    risky = any(sign in name for name in names for sign in ";\t") or names[0].startswith(("#", "%", "!"))
    csv.writer(header, lineterminator="\n", quoting=csv.QUOTE_ALL if risky else csv.QUOTE_MINIMAL).writerow(safe)
    line = ",".join(["%r"] * len(names)) + "\n"
    texts = (line * len(block) % tuple(block.ravel().tolist()) for block in blocks)
    # The first block comes before the header is written, so that most faults leave no output at all.
    for text in chain([header.getvalue() + next(texts, "")], texts):
        file.write(text.encode())
    file.flush()


def _write_hdf5(path: Path, names: Sequence[str], blocks: Iterable[Array]) -> None:
    import h5py

    from adaptpce.io.tree import group_name

    chunk = int(np.clip(2**17 // len(names), 64, 2**13))
    with h5py.File(path, "w", locking=False, track_order=True, rdcc_nbytes=0) as file:
        columns = [
            file.create_dataset(group_name(name), (0,), "f8", maxshape=(None,), chunks=(chunk,)) for name in names
        ]
        for block in blocks:
            for column, values in zip(columns, block.T, strict=True):
                column.resize((len(column) + len(values),))
                column[len(column) - len(values) :] = values
