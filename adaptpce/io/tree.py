"""Nested dictionaries as HDF5: a dictionary is a group, an array a data set, a scalar an attribute."""

import hashlib
import io
from collections.abc import Container
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from adaptpce.expansions.base import Tree

LARGE = 256  # numbers in an array that is worth a checksum, and worth storing only once


def tree_bytes(tree: Tree) -> bytes:
    """Built in memory, since HDF5 does not recover cleanly from a full disk. Equal arrays are stored once.

    An entry that is None is left out.
    """
    stored: dict[tuple[Any, ...], str] = {}

    def write(group: Any, tree: Tree) -> None:
        for key, value in tree.items():
            if value is None:
                continue
            if isinstance(value, dict):
                write(group.create_group(key, track_order=True), value)
            elif not isinstance(value, np.ndarray):
                group.attrs[key] = value
            elif value.size < LARGE:
                group[key] = value
            else:
                identity = value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
                if identity in stored:
                    group[key] = group[stored[identity]]
                else:
                    stored[identity] = group.create_dataset(key, data=value, chunks=value.shape, fletcher32=True).name

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        write(file, tree)
    return buffer.getvalue()


def open_hdf5(path: Path) -> Any:
    # Many cluster file systems refuse locks, and none is needed: these files are replaced, never changed.
    return h5py.File(path, "r", locking=False)


def read_tree(group: Any, without: Container[str] = ()) -> Tree:
    """All but the entries of those names, at any depth. What was stored once is read once."""
    known: dict[int, Any] = {}  # by address, since a data set that stays open holds much memory

    def read(node: Any) -> Any:
        if isinstance(node, h5py.Dataset):
            address = h5py.h5o.get_info(node.id).addr
            return known[address] if address in known else known.setdefault(address, node[()])
        scalars = {key: node.attrs[key] for key in node.attrs if key not in without}
        plain = {key: value.item() if isinstance(value, np.generic) else value for key, value in scalars.items()}
        return plain | {key: read(node[key]) for key in node if key not in without or node.name == "/outputs"}

    tree: Tree = read(group)
    return tree


def group_name(name: str) -> str:
    """A slash, as in `L/D`, would start a subgroup, and a lone dot means the group itself."""
    return "%2E" if name == "." else name.replace("%2", "%252").replace("/", "%2F")
