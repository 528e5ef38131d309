"""The arrays of numbers within an HDF5 file or a NumPy archive."""

from collections.abc import Callable
from functools import cache, partial
from math import prod
from typing import IO, Any
from zipfile import BadZipFile, ZipFile
from zlib import error as ZlibError

import numpy as np

from adaptpce.common.errors import InputError
from adaptpce.common.limits import check_table
from adaptpce.tables.arrays import Stored

Found = tuple[list[Stored], list[str]]  # and the paths of what is no table of numbers


def hdf5_arrays(file: Any) -> Found:
    import h5py

    found: Found = [], []

    def visit(name: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and not name.startswith("#"):  # MATLAB's own bookkeeping
            _add(found, "/" + name, node.shape or (), node.dtype, lambda: node, "MATLAB_class" in node.attrs)

    file.visititems(visit)
    return found


def archive_arrays(archive: ZipFile, source: str) -> Found:
    """A member is read whole, when first needed, and never unpickled."""
    found: Found = [], []

    @cache
    def load(member: str, cells: int) -> Any:
        check_table(source, cells)
        try:
            with archive.open(member) as file:
                return np.lib.format.read_array(file, allow_pickle=False)
        except (ValueError, EOFError, BadZipFile, ZlibError) as error:
            raise InputError(f"{source}: '{member}' is damaged ({error}). Write the file again.") from None

    for member in filter(lambda name: name.endswith(".npy"), archive.namelist()):
        with archive.open(member) as file:
            shape, dtype = _array_header(file)
        if dtype.hasobject:
            found[1].append(f"/{member[:-4]} (pickled objects, which are never read)")
        else:
            _add(found, "/" + member[:-4], shape, dtype, partial(load, member, prod(shape)), False)
    return found


def _array_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats: Any = np.lib.format
    read = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def _add(
    found: Found, path: str, shape: tuple[int, ...], dtype: np.dtype[Any], data: Callable[[], Any], column_major: bool
) -> None:
    arrays, skipped = found
    if dtype.names and len(shape) == 1:
        for name in dtype.names:
            field = dtype[name]
            if field.base.kind in "fiub" and len(field.shape) < 2:
                read = partial(_read_field, data, name)
                arrays.append(Stored(f"{path}/{name}", shape + field.shape, read, whole=path))
            else:
                skipped.append(f"{path}/{name}")
    elif dtype.kind in "fiub" and len(shape) in (1, 2):
        arrays.append(Stored(path, shape, lambda index: data()[index], column_major=column_major))
    else:
        skipped.append(path)


def _read_field(data: Callable[[], Any], name: str, index: tuple[slice, ...]) -> Any:
    return data()[index[0]][name][(slice(None), *index[1:])]
