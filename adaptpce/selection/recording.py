"""The record of a search."""

from adaptpce.candidates.adapted import AdaptedCandidate, AdaptedRecipe
from adaptpce.candidates.unrotated import LINEAR
from adaptpce.common.arrays import Array, Mask
from adaptpce.common.errors import rows_named
from adaptpce.expansions.adapted import Adapted
from adaptpce.model.caution import Caution
from adaptpce.model.grades import CONSTANT_VALIDATION
from adaptpce.model.record import Evidence, FitRecord, Member, StageRecord, Trial
from adaptpce.selection.members import Entry
from adaptpce.selection.search import Finalists, Search
from adaptpce.selection.standardised import StandardisedRuns
from adaptpce.selection.trials import Trials
from adaptpce.selection.verdict import assess
from adaptpce.solvers.outcome import Stop


def search_record(
    runs: StandardisedRuns,
    search: Search,
    finalists: Finalists,
    pool: list[Entry],
    members: dict[Entry, float],
    out_of_fold: Array,
    germs: dict[str, float],
) -> FitRecord:
    trials = search.trials
    linear, adapted = (runs.as_observed(trials.out_of_fold[recipe].free) for recipe in (LINEAR, finalists.adapted))
    alone = list(members) == pool[:1] and isinstance(pool[0].expansion(trials.whole), Adapted)
    return FitRecord(
        algorithm=search.settings.algorithm or "auto",
        evidence=finalists.evidence,
        validation=assess(runs, out_of_fold, linear, adapted),
        predictor_kind="adapted" if alone else "blend" if len(members) > 1 else "other",
        members=tuple(Member(entry.label, weight) for entry, weight in members.items()),
        stages=tuple(_stage(runs, trials, stage) for stage in finalists.stages),
        candidates=_candidates(runs, search, pool),
        germs=germs,
    )


def constant_record(algorithm: str, d0: int, Q: int) -> FitRecord:
    evidence = Evidence("least_squares", 0.0, Stop.CONVERGED, Stop.CONVERGED)
    members, stages = (Member("constant", 1.0),), (StageRecord(d0, Q, None),)
    return FitRecord(algorithm, evidence, CONSTANT_VALIDATION, "adapted", members, stages)


def wild_cautions(runs: StandardisedRuns, wild: Mask) -> tuple[Caution, ...]:
    if not wild.any():
        return ()
    rows, numbers = runs.task.rows[wild[runs.place]], runs.task.numbers
    advice = (
        f"Nothing in the other runs explains {rows_named(rows if numbers is None else numbers[rows])}. The surrogate "
        "and its statistics leave them out, but its error counts them. If they did not converge, mark them as "
        "failed; if they are sound, add runs near them."
    )
    return (Caution("a few runs contradict all the others", advice),)


def _stage(runs: StandardisedRuns, trials: Trials, stage: AdaptedCandidate) -> StageRecord:
    evidence = trials.fit(stage).evidence
    if stage in trials.validated:
        return StageRecord(stage.d0, stage.Q, runs.error(trials.out_of_fold[stage].free), None, evidence)
    return StageRecord(stage.d0, stage.Q, None, "its validation was stopped early", evidence)


def _candidates(runs: StandardisedRuns, search: Search, pool: list[Entry]) -> tuple[Trial, ...]:
    """The best of each label. A pruned recipe's error is that on the folds it was given, in the fitted scale."""
    validated, pruned = search.trials.validated, search.trials.pruned
    errors = {recipe: runs.error(validated[recipe]) for recipe in validated if recipe not in search.unlisted}
    entries: dict[str, Trial] = {}
    for recipe, error in sorted((errors | pruned).items(), key=lambda item: (item[0] in pruned, item[1])):
        size = (recipe.Q, recipe.d0) if isinstance(recipe, AdaptedRecipe) else (None, None)
        entries.setdefault(recipe.label, Trial(recipe.label, error, recipe in pruned, *size))
    entries |= {entry.label: Trial(entry.label, runs.error(entry.out_of_fold), False) for entry in pool if entry.scale}
    return tuple(sorted(entries.values(), key=lambda trial: (trial.pruned, trial.relative_error)))
