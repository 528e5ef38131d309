"""A reason to believe a fit less than its validation error suggests."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Caution:
    """It holds the grade below good, and stands in the verdict and among the warnings."""

    reason: str  # a clause for the verdict, such as "no run tests an interaction"
    advice: str  # whole sentences: what was found, and what to do
