"""From a path to bytes, and from bytes to text."""

import codecs
import io
from pathlib import Path

from adaptpce.common.errors import InputError

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def open_bytes(path: Path, remedy: str) -> io.BufferedReader:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {(error.strerror or 'cannot be read').lower()}. {remedy}") from None


def decoded(file: io.BufferedReader, encoding: str | None = None) -> io.TextIOWrapper:
    """Text with every kind of line end as a newline. Bytes that are no UTF-8 are read as Windows-1252."""
    head = file.peek(256)[:256]
    marked = next((name for mark, name in MARKS.items() if head.startswith(mark)), None)
    if encoding is None and marked is None:
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) > len(head) / 4 > 2 * min(even, odd):
            marked = "utf-16-le" if odd > even else "utf-16-be"
    chosen = marked or encoding or "utf-8"
    lenient = encoding is None and chosen.startswith("utf-8")
    return io.TextIOWrapper(file, chosen, errors="adaptpce-cp1252" if lenient else "strict", newline=None)


def _as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error("adaptpce-cp1252", _as_cp1252)
