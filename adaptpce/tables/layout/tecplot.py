"""Tecplot's text files of points, as the lines of a plain table."""

import re
from collections.abc import Sequence
from itertools import chain

from adaptpce.common.errors import InputError
from adaptpce.tables.lines import Chunks

VARIABLES = re.compile(r"\s*variables\s*=(.*)", re.IGNORECASE)
KEYWORD = re.compile(r"\s*(zone\b|\w*auxdata\b|[a-z]+\s*=)", re.IGNORECASE)
TITLE_OR_ZONE = re.compile(r'\s*(title\s*=\s*"|zone\b)', re.IGNORECASE)
NO_POINTS = re.compile(r"\b(f|datapacking|zonetype)\s*=\s*(block|fe\w*)", re.IGNORECASE)
NAME = re.compile(r'"([^"]*)"|\'([^\']*)\'|([^\s,]+)')


def variables_line(lines: Sequence[str]) -> int | None:
    """Its position, if the file is Tecplot's."""
    for k, line in enumerate(lines):
        if VARIABLES.match(line):
            return k if any(map(TITLE_OR_ZONE.match, lines)) else None
        if line.strip() and not KEYWORD.match(line) and not line.lstrip().startswith("#"):
            break
    return None


def as_table(lines: list[str], start: int, rest: Chunks, source: str) -> Chunks:
    """The names as one comment in the line `start`, and then the points of all zones. Each line keeps its number."""
    ends = (k for k in range(start + 1, len(lines)) if KEYWORD.match(lines[k]) or re.match(r"\s*[-+.\d#]", lines[k]))
    end = next(ends, len(lines))
    names = ["".join(groups) for groups in NAME.findall(" ".join(lines[start:end]).split("=", 1)[1])]
    header = "# " + " ".join(f'"{name}"' for name in names)
    for chunk in chain([[*lines[:start], header, *[""] * (end - start - 1), *lines[end:]]], rest):
        for line in filter(KEYWORD.match, chunk):
            if found := NO_POINTS.search(re.sub(r'"[^"]*"', "", line)):
                raise InputError(
                    f"{source}: this Tecplot zone has {found[0]}, so its lines are no runs. Write it as an ordered "
                    "zone with DATAPACKING=POINT."
                )
        yield ["" if KEYWORD.match(line) else line for line in chunk]
