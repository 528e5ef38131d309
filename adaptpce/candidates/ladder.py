"""The recipe for an adapted expansion of each size, under one of the three algorithms."""

from adaptpce.basis.indices import basis_size
from adaptpce.candidates.adapted import AdaptedRecipe, Refined, Start
from adaptpce.candidates.alternated import Alternated
from adaptpce.model.settings import Settings
from adaptpce.selection.trials import Recipe

START_ORDER = 3  # W is sought at no higher order: a low one has fewer false minima
MOST_TERMS = 300  # of a basis whose size was left to the search
RESTARTS, GUIDED_RESTARTS = 5, 3


class Family:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        small = (Q for Q in range(START_ORDER, 1, -1) if basis_size(settings.d0 or 1, Q) <= MOST_TERMS)
        self.start_order = min(settings.Q, START_ORDER) if settings.Q else next(small, 1)
        self.guide: Recipe | None = None  # a soft fit, whose active subspace serves as a start
        self._refined: dict[tuple[int, int], Refined] = {}
        self._alternated: dict[tuple[int, int], Alternated] = {}

    def at(self, d0: int, Q: int) -> AdaptedRecipe:
        return self._refined_at(d0, Q) if self.settings.algorithm is None else self._alternated_at(d0, Q)

    def _refined_at(self, d0: int, Q: int) -> Refined:
        if (d0, Q) not in self._refined:
            low = self.start_order
            if low == Q:
                parent = self._refined_at(d0 - 1, low) if d0 > 1 else None
                starts: tuple[AdaptedRecipe, ...] = self._starts(d0, low, 0, parent)
            else:
                nearest = min(
                    (q for rows, q in self._refined if rows == d0), key=lambda q: abs(q - Q - 0.1), default=low
                )
                starts = (self._refined_at(d0, nearest),)
            self._refined[d0, Q] = Refined(d0, Q, 0, starts, from_folds=True)
        return self._refined[d0, Q]

    def _alternated_at(self, d0: int, Q: int) -> Alternated:
        if (d0, Q) not in self._alternated:
            if self.settings.algorithm == "joint":
                fixed, previous, start = 0, None, self._refined_at(d0, Q)
            else:
                fixed, previous = d0 - 1, self._alternated_at(d0 - 1, Q) if d0 > 1 else None
                starts = self._starts(d0, min(Q, START_ORDER), fixed, previous)
                start = Refined(d0, Q, fixed, starts, from_folds=False)
            self._alternated[d0, Q] = Alternated(d0, Q, fixed, start, previous, self.settings)
        return self._alternated[d0, Q]

    def _starts(self, d0: int, Q: int, fixed: int, parent: Recipe | None) -> tuple[Start, ...]:
        guided = [Start(d0, Q, fixed, parent, 0, self.guide)] if self.guide is not None and d0 > 1 else []
        count = (self.settings.restarts or (GUIDED_RESTARTS if guided else RESTARTS)) - len(guided)
        return (*guided, *(Start(d0, Q, fixed, parent, number) for number in range(count)))
