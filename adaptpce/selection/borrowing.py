"""The fit of outputs from loans. Nothing is searched for, but each has its own weights, W, c, blend and validation."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from adaptpce.candidates import constants
from adaptpce.candidates.borrowed import BorrowedDirections, BorrowedKernel, BorrowedTerms, kernel_fits
from adaptpce.candidates.recipe import Candidate
from adaptpce.candidates.runs import Runs
from adaptpce.candidates.unrotated import LINEAR, MEAN
from adaptpce.common.arrays import Indices, rms
from adaptpce.common.workers import Workers
from adaptpce.expansions.kernel_sum import KernelSum
from adaptpce.inputs.germ import Germ
from adaptpce.model.fitted import FittedOutput
from adaptpce.model.record import Evidence
from adaptpce.model.task import Task
from adaptpce.selection.lending import Lent, Loan, on_folds
from adaptpce.selection.local_scale import with_local_scales
from adaptpce.selection.members import Entry
from adaptpce.selection.output import Searched, concluded
from adaptpce.selection.scales import Scale, other_scale
from adaptpce.selection.search import Finalists, Search
from adaptpce.selection.standardised import StandardisedRuns
from adaptpce.selection.tails import Tails
from adaptpce.selection.trials import Trials
from adaptpce.solvers.gauss_newton import DirectionsFit
from adaptpce.solvers.outcome import Stop

IN_CONTENTION = 1.25  # directions this near their lender's best are refined to the end; the others only for the report
STEPS, FEW_STEPS = 8, 2  # of Gauss-Newton, for each of those; the start is near, and more gain under 1%
DIRECTION_LENDERS = 2  # of the nearest: unlike a kernel, directions cost each borrower a fit of its own


def borrow(tasks: Sequence[Task], loans: Sequence[Sequence[Loan]], fold: Indices) -> list[FittedOutput]:
    """Each task comes with its loans, the nearest first. They are all in one germ, and on these folds."""
    germ, seed = Germ(tasks[0].law, loans[0][0].germ), tasks[0].settings.seed
    tails, xi, recurrences = Tails(germ, seed), germ(tasks[0].x), germ.recurrences(constants.MAX_DEGREE)
    borrowers = []
    for runs, own in zip((on_folds(task, fold) for task in tasks), loans, strict=True):
        given, wild = Runs(xi[runs.order], runs.u, recurrences, (seed,)), np.isin(runs.order, own[0].wild)
        borrowers.append(Borrower(runs, own, Trials(given, runs.fold, Workers(), lambda _: None, tails, True, wild)))
    outputs = _fitted(borrowers)
    # A run that is wild for the lender may be sound for this output.
    again = {k: other for k, borrower in enumerate(borrowers) if (other := borrower.with_fewer_wild(outputs[k]))}
    for k, output in zip(again, _fitted(list(again.values())), strict=True):
        outputs[k] = output
    return with_local_scales(outputs, tasks[0].x)


@dataclass(frozen=True, eq=False)
class Borrower:
    runs: StandardisedRuns
    loans: Sequence[Loan]
    trials: Trials

    def trials_for(self, lent: Lent[Any]) -> Trials:
        """On the lender's scale, if this output has it too."""
        return self._on_other_scale if lent.logarithmic and self._scale is not None else self.trials

    def fitted(self, kernels: list[tuple[Lent[KernelSum], Candidate]]) -> FittedOutput:
        output, lenders = concluded(self._searched(kernels)), tuple(loan.lender for loan in self.loans)
        return replace(output, record=replace(output.record, borrowed_from=lenders))

    def _searched(self, kernels: list[tuple[Lent[KernelSum], Candidate]]) -> Searched:
        trials, settings = self.trials, self.runs.task.settings
        lent: list[tuple[Lent[Any], Candidate]] = [*kernels, *self._directions()]
        lent += [(each, BorrowedTerms(each.label, each.by_fold)) for loan in self.loans for each in loan.terms]
        own = [recipe for each, recipe in lent if self.trials_for(each) is trials]
        other = [recipe for _, recipe in lent if recipe not in own]
        trials.validate([MEAN, LINEAR, *own])
        adapted = trials.best(recipe for recipe in own if isinstance(recipe, BorrowedDirections))
        fit = trials.fit(adapted)
        residual = rms(trials.runs.u - fit.expansion.predict(trials.runs.xi))
        history: tuple[dict[str, float | str], ...] = tuple({"residual": value} for value in fit.solved.history)
        evidence = Evidence("shrinkage", residual, Stop.CONVERGED, fit.solved.stop, history)
        rivals = [MEAN, LINEAR, *(recipe for recipe in own if recipe is not adapted)]
        on_other = [Entry(recipe, self._on_other_scale, self._scale) for recipe in ([LINEAR, *other] if other else [])]
        return Searched(self.runs, Search(trials, settings), Finalists(adapted, evidence, [adapted], rivals), on_other)

    def with_fewer_wild(self, output: FittedOutput) -> "Borrower | None":
        """Unless that fit misses all the runs that it left out."""
        trials, misses = self.trials, np.empty(len(self.runs.u))
        misses[self.runs.place] = np.abs(output.residuals) / self.runs.scale
        bar = max(constants.WILD * np.quantile(misses, constants.FULL_SAY), constants.LEAST_WILD)
        wild = trials.wild & (misses > bar)
        return None if np.array_equal(wild, trials.wild) else replace(self, trials=trials.again(trials.given, wild))

    def _directions(self) -> list[tuple[Lent[DirectionsFit], Candidate]]:
        """Those in contention; and in any case the nearest lender's adapted expansion, on this output's own scale."""
        found: list[tuple[Lent[DirectionsFit], Candidate]] = []
        for loan in self.loans[:DIRECTION_LENDERS]:
            for lent in loan.directions:
                if lent.behind < IN_CONTENTION or not found:
                    start, steps = lent.by_fold[-1], STEPS if lent.behind < IN_CONTENTION else FEW_STEPS
                    recipe = BorrowedDirections(len(start.W), start.order, loan.lender, lent.by_fold, steps)
                    found.append((lent if found else replace(lent, logarithmic=False), recipe))
        return found

    @cached_property
    def _scale(self) -> Scale | None:
        runs = self.runs
        return None if runs.logarithmic else other_scale(runs.task.u[runs.order], runs.shift, runs.scale)

    @cached_property
    def _on_other_scale(self) -> Trials:
        assert self._scale is not None
        return self.trials.again(self._scale.of(self.trials.given), self.trials.wild)


def _fitted(borrowers: list[Borrower]) -> list[FittedOutput]:
    """Those that see the same runs share each kernel's factorisation."""
    alike: dict[tuple[Lent[KernelSum], Hashable], list[Borrower]] = {}
    for borrower in borrowers:
        seen = borrower.runs.order.tobytes(), borrower.trials.wild.tobytes()
        for lent in (lent for loan in borrower.loans for lent in loan.kernels):
            alike.setdefault((lent, seen), []).append(borrower)
    recipes: dict[tuple[Borrower, Lent[KernelSum]], Candidate] = {}
    for (lent, _), group in alike.items():
        fits = [kernel_fits(each, [b.trials_for(lent).seen[k] for b in group]) for k, each in enumerate(lent.by_fold)]
        for borrower, own in zip(group, zip(*fits, strict=True), strict=True):
            recipes[borrower, lent] = BorrowedKernel(lent.label, own)
    return [b.fitted([(lent, recipes[b, lent]) for loan in b.loans for lent in loan.kernels]) for b in borrowers]
