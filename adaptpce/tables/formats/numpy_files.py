"""NumPy's .npy and .npz files. Nothing is ever unpickled."""

from dataclasses import replace
from functools import cache, partial
from math import prod
from pathlib import Path
from typing import IO, Any
from zipfile import ZipFile

import numpy as np

from adaptpce.common.errors import InputError
from adaptpce.common.limits import check_table
from adaptpce.tables.lines import PARSE_ERRORS
from adaptpce.tables.stored import Contents, Index
from adaptpce.tables.table import Hints

PICKLED = "pickled objects, which are never read"


def npy_contents(path: Path, source: str, hints: Hints) -> Contents:
    def read(index: Index) -> Any:
        return np.array(np.load(path, mmap_mode="r")[index])  # mapped anew each time, so that memory stays flat

    try:
        with path.open("rb") as file:
            shape, dtype = _header(file)
        if not dtype.hasobject:
            np.load(path, mmap_mode="r")
    except PARSE_ERRORS as error:
        raise InputError(f"{source}: not a whole .npy file ({error}). Write or copy it again.") from None
    if dtype.hasobject:
        raise InputError(f"{source}: it holds {PICKLED}. Save an array of numbers.")
    return bare_contents(shape, dtype, read, source, hints)


def bare_contents(shape: tuple[int, ...], dtype: np.dtype[Any], read: Any, source: str, hints: Hints) -> Contents:
    """An array without a name has the columns of a table without a header. It also answers to the file's name."""
    contents = Contents(is_bare=not dtype.names)
    contents.add("/" + hints.prefix, shape, dtype, read, usual_axis=0 if hints.complete else None)
    if contents.is_bare:
        contents.arrays = [replace(array, aliases=("/" + Path(source).stem,)) for array in contents.arrays]
    return contents


def npz_contents(archive: ZipFile, source: str) -> Contents:
    """A member is read whole, when first needed."""

    @cache
    def load(member: str, cells: int) -> Any:
        check_table(source, cells)
        try:
            with archive.open(member) as file:
                return np.lib.format.read_array(file, allow_pickle=False)
        except PARSE_ERRORS as error:
            raise InputError(f"{source}: '{member}' is damaged ({error}). Write the file again.") from None

    def read(member: str, cells: int, index: Index) -> Any:
        return load(member, cells)[index]

    contents = Contents()
    for member in filter(lambda name: name.endswith(".npy"), archive.namelist()):
        with archive.open(member) as file:
            shape, dtype = _header(file)
        if dtype.hasobject:
            contents.skipped["/" + member[:-4]] = PICKLED
        else:
            contents.add("/" + member[:-4], shape, dtype, partial(read, member, prod(shape)))
    return contents.numbers_first()


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    formats: Any = np.lib.format
    read = formats.read_array_header_1_0 if formats.read_magic(file) == (1, 0) else formats.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype
