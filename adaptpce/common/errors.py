"""The error for a user's mistake, and helpers for wording it."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches


class InputError(ValueError):
    """The config or the data is at fault. The message names the cause and the remedy."""


def listing(items: Iterable[object], most: int = 8, separator: str = ", ") -> str:
    """'a, b, c', or 'a, b and 7 more'."""
    words = [str(item) for item in items]
    return separator.join(words[:most]) + (f" and {len(words) - most} more" if len(words) > most else "")


def quoted(names: Iterable[object], most: int = 8) -> str:
    return listing((f"'{name}'" for name in names), most)


def rows_named(rows: Iterable[int]) -> str:
    """'row 4' or 'rows 4, 11', from positions that count from zero."""
    numbers = [row + 1 for row in rows]
    return f"row{'s' * (len(numbers) > 1)} {listing(numbers, 12)}"


def suggestion(word: str, known: Sequence[str]) -> str:
    """A sentence that offers the nearest known word, or else all of them."""
    by_case = {name.casefold(): name for name in known}
    nearest = get_close_matches(word.casefold(), by_case, n=1)
    return f"Did you mean '{by_case[nearest[0]]}'?" if nearest else f"Choose from {quoted(known, 12)}."
