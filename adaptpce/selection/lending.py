"""What an output that was fitted in full has to lend, fold by fold."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from adaptpce.candidates.adapted import ShrunkFit
from adaptpce.candidates.constants import EXACT_ERROR
from adaptpce.candidates.sparsified import Ordered, Sparsified
from adaptpce.candidates.unrotated import LINEAR, MEAN
from adaptpce.common.arrays import Indices, distinct_rows
from adaptpce.expansions.kernel_sum import KernelSum
from adaptpce.expansions.unrotated import Unrotated
from adaptpce.model.record import Validation
from adaptpce.model.task import Task
from adaptpce.selection.members import Entry, choose_members
from adaptpce.selection.output import Searched
from adaptpce.selection.standardised import StandardisedRuns
from adaptpce.solvers.gauss_newton import DirectionsFit

Part = TypeVar("Part")


@dataclass(frozen=True, eq=False)
class Lent(Generic[Part]):
    label: str
    logarithmic: bool  # it was fitted to the output's logarithm
    by_fold: Sequence[Part]  # without each fold, and last from all runs
    behind: float  # its error over that of the lender's best candidate


@dataclass(frozen=True, eq=False)
class Loan:
    lender: str
    germ: str
    validation: Validation
    wild: Indices  # positions in the task of the runs that the lender left out
    kernels: list[Lent[KernelSum]]
    terms: list[Lent[Indices]]
    directions: list[Lent[DirectionsFit]]  # first those of its adapted expansion


def common_folds(tasks: Sequence[Task]) -> Indices:
    """The fold of each run, for all who lend and borrow: that of an output for which no run has failed."""
    _, number = distinct_rows(np.column_stack([tasks[0].x, *(np.nan_to_num(task.u) for task in tasks)]))
    runs = StandardisedRuns.of(replace(tasks[0], u=1.0 + number))
    return runs.fold[runs.place]


def on_folds(task: Task, fold: Indices) -> StandardisedRuns:
    runs = StandardisedRuns.of(task)
    return replace(runs, fold=fold[runs.order])


def loan_of(found: Searched, validation: Validation) -> Loan:
    """From the adapted expansion and the members of the blend."""
    runs, pool = found.runs, found.pool
    errors = {entry: pool[0].trials.error_of(entry.out_of_fold) + EXACT_ERROR for entry in pool}
    members = [entry for entry in choose_members(pool)[0] if entry.recipe not in (MEAN, LINEAR)]
    wild = runs.order[pool[0].trials.wild]
    loan = Loan(runs.task.name, found.germ.kind, validation, wild, [], [], [])

    def lent(entry: Entry, parts: list[Any]) -> Lent[Any]:
        label, logarithmic = f"{entry.recipe.label}, from {loan.lender}", runs.logarithmic or entry.scale is not None
        return Lent(label, logarithmic, parts, errors[entry] / min(errors.values()))

    for entry in dict.fromkeys([pool[0], *members]):
        recipe = entry.recipe.ordered if isinstance(entry.recipe, Sparsified) else entry.recipe
        recipe = recipe.parent if isinstance(recipe, Ordered) else recipe
        fits: list[Any] = [entry.trials.fit(recipe, k) for k in range(entry.trials.whole + 1)]
        if isinstance(fits[0], ShrunkFit):
            loan.directions.append(lent(entry, [fit.solved for fit in fits]))
        elif isinstance(fits[0].expansion, KernelSum):
            loan.kernels.append(lent(entry, [fit.expansion for fit in fits]))
        elif isinstance(fits[0].expansion, Unrotated):
            loan.terms.append(lent(entry, [fit.expansion.multi_indices for fit in fits]))
    return loan
