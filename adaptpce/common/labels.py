"""Labels: how they are spelled, when two are the same, and how they differ from free text."""

from collections.abc import Sequence
from math import isfinite

from adaptpce.common.names import tidy

MOST_LABELS = 50  # each label needs runs of its own, so more different words than this are ids or free text
TRUTH = {"true": 1.0, ".true.": 1.0, "false": 0.0, ".false.": 0.0}


def are_labels(distinct: int, rows: int) -> bool:
    """Whether a column's words repeat as labels do, where ids and free text do not."""
    return distinct <= min(MOST_LABELS, max(2, rows // 2))


def as_label(value: object) -> str:
    """A word as it is; a number without a needless fraction, so that 2.0 is 2."""
    return repr(float(value) + 0.0).removesuffix(".0") if isinstance(value, float) else tidy(str(value))


def position_of(label: str, known: Sequence[str]) -> int | None:
    """Of that very label, or else of the only one that differs just in spelling: `TRUE`, `true` and 1; 2.0 and 2."""
    if label in known:
        return known.index(label)
    alike = [k for k, other in enumerate(known) if meaning(other) == meaning(label)]
    return alike[0] if len(alike) == 1 else None


def meaning(label: str) -> str | float:
    """The number that a label spells, or else the word without its case."""
    folded = tidy(label).casefold()
    try:
        return number if isfinite(number := float(folded)) and "_" not in folded else folded
    except ValueError:
        return TRUTH.get(folded, folded)
