"""Opening a table. Its kind is told from its first bytes, not from its name."""

import gzip
import io
import shutil
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from adaptpce.common.errors import InputError
from adaptpce.tables.arrays import ArrayTable
from adaptpce.tables.containers import archive_arrays, hdf5_arrays
from adaptpce.tables.decoding import decoded, open_bytes
from adaptpce.tables.lines import READ_ERRORS, cut_short, line_chunks
from adaptpce.tables.table import Format, Hints, Table
from adaptpce.tables.text import TextTable
from adaptpce.tables.workbook import sheet_chunks

HDF5, ZIP, GZIP = b"\x89HDF", b"PK\x03\x04", b"\x1f\x8b"
FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or locked Excel file. Save it as .xlsx or CSV.",
    b"MATLAB 5.0": "an old MATLAB file. Save it with -v7.3.",
    b"\x93NUMPY": "a bare NumPy array. Save it with numpy.savez, which gives it a name.",
    b"PAR1": "a Parquet file. Save it as CSV or HDF5.",
}


@contextmanager
def open_table(path: str, given: Format, hints: Hints) -> Iterator[Table]:
    """`path` is `-` for standard input."""
    source = "standard input" if path == "-" else path
    with ExitStack() as stack:
        file: Any
        if path == "-":
            file = io.BufferedReader(sys.stdin.buffer)
        else:
            file = stack.enter_context(
                open_bytes(Path(path), "Correct the path; in a config it is relative to the config.")
            )
        head = file.peek(2048)
        for mark, remedy in FOREIGN.items():
            if head.startswith(mark):
                raise InputError(f"{source}: this is {remedy}")
        is_hdf5 = any(head[offset:].startswith(HDF5) for offset in (0, 512, 1024))
        if (is_hdf5 or head.startswith(ZIP)) and not file.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(file, copy)
            file = copy
        if is_hdf5:
            yield _hdf5(file, source, given, hints, stack)
        elif head.startswith(ZIP):
            yield _zipped(file, source, given, hints)
        else:
            size = Path(path).stat().st_size if path != "-" else 0
            text = decoded(_unzipped(file, source) if head.startswith(GZIP) else file, given.encoding)
            yield TextTable(line_chunks(text, source), source, given, hints, size)


def _unzipped(file: Any, source: str) -> Any:
    inner = io.BufferedReader(gzip.GzipFile(fileobj=file))
    try:
        inner.peek(1)
    except READ_ERRORS as error:
        raise cut_short(source, error) from None
    return inner


def _hdf5(file: Any, source: str, given: Format, hints: Hints, stack: ExitStack) -> Table:
    import h5py

    try:
        found = hdf5_arrays(stack.enter_context(h5py.File(file, "r")))
    except (OSError, RuntimeError, KeyError) as error:
        raise InputError(f"{source}: not a whole HDF5 file ({error}). Write or copy it again.") from None
    return ArrayTable(*found, source, given, hints)


def _zipped(file: Any, source: str, given: Format, hints: Hints) -> Table:
    try:
        archive = ZipFile(file)
        found = None if "xl/workbook.xml" in archive.namelist() else archive_arrays(archive, source)
    except (BadZipFile, ValueError, EOFError) as error:
        raise InputError(f"{source}: not a whole .npz or .xlsx file ({error}). Write or copy it again.") from None
    if found is None:
        return TextTable(sheet_chunks(file, source, given.sheet), source, replace(given, delimiter="\t"), hints)
    return ArrayTable(*found, source, given, hints)
