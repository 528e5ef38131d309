"""Nested dictionaries as HDF5: a dictionary is a group, an array a data set, a scalar an attribute."""

import hashlib
import io
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from adaptpce.expansions.base import Tree


def tree_bytes(tree: Tree) -> bytes:
    """Built in memory, since HDF5 does not recover cleanly from a full disk. Equal arrays are stored once."""
    stored: dict[tuple[Any, ...], Any] = {}

    def write(group: Any, tree: Tree) -> None:
        for key, value in tree.items():
            if isinstance(value, dict):
                write(group.create_group(key, track_order=True), value)
            elif not isinstance(value, np.ndarray):
                group.attrs[key] = value
            elif value.size < 256:
                group[key] = value
            else:
                identity = value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).digest()
                if identity in stored:
                    group[key] = stored[identity]
                else:
                    stored[identity] = group.create_dataset(key, data=value, chunks=value.shape, fletcher32=True)

    buffer = io.BytesIO()
    with h5py.File(buffer, "w") as file:
        write(file, tree)
    return buffer.getvalue()


def open_hdf5(path: Path) -> Any:
    # Many cluster file systems refuse locks, and none is needed: these files are replaced, never changed.
    return h5py.File(path, "r", locking=False)


def read_tree(group: Any) -> Tree:
    known: dict[Any, Any] = {}

    def read(node: Any) -> Any:
        if isinstance(node, h5py.Dataset):
            return known[node.id] if node.id in known else known.setdefault(node.id, node[()])
        scalars = {key: value.item() if isinstance(value, np.generic) else value for key, value in node.attrs.items()}
        return scalars | {key: read(node[key]) for key in node}

    tree: Tree = read(group)
    return tree


def group_name(name: str) -> str:
    """A slash, as in `L/D`, would start a subgroup, and a lone dot means the group itself."""
    return "%2E" if name == "." else name.replace("%2", "%252").replace("/", "%2F")
