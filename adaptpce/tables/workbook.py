"""An Excel sheet, as lines of text for the text reader, which finds its header in the usual way."""

from collections.abc import Iterator
from itertools import islice
from typing import IO, Any
from xml.etree.ElementTree import ParseError
from zipfile import BadZipFile

from adaptpce.common.errors import InputError, quoted
from adaptpce.common.limits import MAX_COLUMNS
from adaptpce.common.names import Names, tidy


def sheet_chunks(file: IO[bytes], source: str, sheet: int | str | None) -> Iterator[list[str]]:
    try:
        import openpyxl
    except ImportError:
        raise InputError(f"{source}: install adaptpce with its `excel` extra, or save the sheet as CSV.") from None
    try:
        chosen = _choose(openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets, source, sheet)
        chosen.reset_dimensions()  # some writers state them wrongly, which would cut the table short
        rows, width = chosen.iter_rows(values_only=True), 0
        while chunk := list(islice(rows, 2000)):
            width = min(max(width, *map(len, chunk)), MAX_COLUMNS + 1)
            yield ["\t".join([*map(_text, row), *[""] * (width - len(row))]) for row in chunk]
    except (BadZipFile, KeyError, ParseError, OSError) as error:
        raise InputError(f"{source}: not a whole Excel workbook ({error}). Save it again as .xlsx or CSV.") from None


def _choose(sheets: list[Any], source: str, wanted: int | str | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    if wanted is None:
        filled = [
            sheet
            for sheet in sheets
            if any(isinstance(cell, int | float) for row in islice(sheet.values, 100) for cell in row)
        ]
        if len(filled) > 1:
            raise InputError(
                f"{source}: the sheets {quoted(s.title for s in filled)} all hold numbers. Set data.sheet."
            )
        return (filled or sheets)[0]
    found = Names(titles).named(wanted) if isinstance(wanted, str) else [wanted - 1][: wanted <= len(sheets)]
    if not found:
        raise InputError(f"{source}: there is no sheet {wanted!r}. Set data.sheet to one of {quoted(titles)}.")
    return sheets[found[0]]


def _text(cell: Any) -> str:
    text = "" if cell is None else tidy(str(cell))
    return '"' + text.replace('"', '""') + '"' if '"' in text else text
