"""Which of many outputs are fitted in full, and from which of those each of the others borrows.

The lenders are taken farthest first. After the first few, each is also fitted as a borrower, and the choice ends
when even these, the least like any lender, borrow about as well as they are fitted in full.
"""

from collections.abc import Sequence
from math import sqrt
from statistics import geometric_mean

import numpy as np

from adaptpce.candidates.constants import TRUE_POLYNOMIAL
from adaptpce.common.arrays import Array, Indices, is_constant
from adaptpce.model.record import Validation
from adaptpce.model.task import Task
from adaptpce.selection.kinship import Kinship
from adaptpce.selection.lending import Loan

NEAREST = 3  # lenders for each borrower: one on either side of it along a curve, and one more
FIRST_SHARE = 1 / 3  # of the square root of the number of outputs: lenders that are taken without a trial
ROUND_SHARE = 1 / 3  # of the lenders so far: those that are tried in the next round, two at least
TOLERATED_LOSS = 1.3  # of the farthest outputs, by borrowing; a typical one then loses a few per cent
TOO_FAR = 1.3  # a distance from every lender at which an output belongs to another family
NEGLIGIBLE = 3e-4  # an error that is not worth a full fit
BADLY = 2.0  # times the error that its nearest lender leads one to expect: such a borrower is fitted in full


def may_borrow(task: Task, fold: Indices) -> bool:
    """Not one whose method is fixed, or that has gradients: they would go unused. Nor one that lacks half a fold."""
    runs_by_fold = np.bincount(fold[task.rows], minlength=fold.max() + 1)
    complete = bool((2 * runs_by_fold >= np.bincount(fold)).all())
    return complete and task.settings.may_blend and task.gradients is None and not is_constant(task.u[task.rows])


def loss(borrowed: Validation, in_full: Validation) -> float:
    """The ratio of the errors, in which all that are negligible are alike."""
    least = in_full.relative_error or 0
    return ((borrowed.relative_error or 0) + _slack(least)) / (least + _slack(least))


def borrowed_badly(borrowed: Validation, lender: Validation) -> bool:
    """Whether its error is well above the lender's, both as it is and as a share of a linear fit's."""
    error, linear, expected = borrowed.relative_error or 0, borrowed.linear_error or 0, lender.relative_error or 0
    more_bent = linear / max(lender.linear_error or 0, TRUE_POLYNOMIAL)
    return error > BADLY * expected * max(1, more_bent) + _slack(expected)


def _slack(error: float) -> float:
    """Where a full fit is exact, a borrowed one must be too."""
    return TRUE_POLYNOMIAL if error < TRUE_POLYNOMIAL else NEGLIGIBLE


class Lenders:
    """Outputs are known by their positions among the tasks."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._kinship = Kinship.of(tasks)
        self.waiting = self._kinship.has_kin()  # those that will borrow, unless they are chosen
        self.loans: dict[int, Loan] = {}
        self._distances: dict[int, Array] = {}  # from each that was chosen
        self._to_nearest = np.full(len(tasks), np.inf)
        self._losses: list[float] = []  # in the latest round

    def next_round(self) -> list[int]:
        """The outputs to fit in full and to `enter`; none once the lenders suffice."""
        if self._suffice():
            return []
        first = round(FIRST_SHARE * sqrt(self.waiting.sum()))
        count = max(2, round(ROUND_SHARE * len(self.loans)) if self._distances else first)
        chosen, self._losses = [], []
        for _ in range(min(count, self.waiting.sum())):
            farthest = int(np.argmax(np.where(self.waiting, self._to_nearest, -np.inf)))
            chosen.append(k := farthest if self._distances else self._kinship.most_typical(self.waiting))
            self.waiting[k], self._distances[k] = False, self._kinship.distances(k)
            self._to_nearest = np.minimum(self._to_nearest, self._distances[k])
        return chosen

    def enter(self, output: int, loan: Loan, loss: float | None) -> None:
        """`loss` is what it would have lost by borrowing from the earlier rounds, if there were any."""
        self.loans[output] = loan
        self._losses += [] if loss is None else [loss]

    def loans_for(self, output: int) -> list[Loan]:
        return [self.loans[k] for k in self.nearest(output)]

    def nearest(self, output: int) -> list[int]:
        """The lenders that it borrows from: the nearest, and the next ones in the same germ."""
        ranked = sorted(self.loans, key=lambda k: (self._distances[k][output], k))
        return [k for k in ranked if self.loans[k].germ == self.loans[ranked[0]].germ][:NEAREST]

    def _suffice(self) -> bool:
        """A gain on one output does not make up for a loss on another."""
        if not self._losses or (self._to_nearest[self.waiting] > TOO_FAR).any():
            return False
        return geometric_mean(sorted(max(each, 1.0) for each in self._losses)) <= TOLERATED_LOSS
