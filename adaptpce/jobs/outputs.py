"""From a prepared problem to its results, output by output."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from adaptpce.analysis.joint import analyse_jointly
from adaptpce.analysis.output import analyse_outputs
from adaptpce.common.workers import Workers
from adaptpce.model.answers import Answers
from adaptpce.model.fields import OutputField
from adaptpce.model.fitted import FittedOutput, Model
from adaptpce.model.results import Results
from adaptpce.model.task import Task
from adaptpce.preparing.problem import Problem
from adaptpce.selection.output import fit_output

Progress = Callable[[str], None]

FEWEST_SHARING = 16  # outputs; of fewer, most would be fitted in full anyway


@dataclass(frozen=True, eq=False)
class Outcome:
    name: str
    output: FittedOutput | None = None
    answers: Answers | None = None
    failure: str = ""


def may_share(config: dict[str, Any], outputs: int) -> bool:
    """Whether, under that resolved config, the fit of one of so many outputs may depend on the others' runs."""
    return config["model"].get("share", False) is not False and outputs >= FEWEST_SHARING


def fit_outputs(
    problem: Problem, names: list[str], workers: Workers, analyse: bool, progress: Progress = lambda step: None
) -> Iterator[Outcome]:
    """As they finish. Many outputs are shared among the workers whole; a few share out their folds instead."""
    tasks = [(problem.task(name), problem.config if analyse else None, problem.fields) for name in names]
    if len(tasks) == 1 or workers.alone:
        yield from (_one_output(*task, workers, progress) for task in tasks)
    else:
        yield from (outcome for _, outcome in workers.spread(_one_output, tasks))


def assemble(problem: Problem, outcomes: list[Outcome]) -> Model:
    by_name = {outcome.name: outcome for outcome in outcomes}
    ordered = [by_name[name] for name in problem.u]
    outputs = tuple(outcome.output for outcome in ordered if outcome.output is not None)
    failures = problem.refused | {outcome.name: outcome.failure for outcome in ordered if outcome.output is None}
    return Model(
        problem.law,
        problem.x,
        problem.numbers,
        problem.columns,
        outputs,
        problem.config,
        problem.warnings,
        failures,
        problem.groups,
        problem.fields,
        problem.failed_x,
        ties=problem.ties,
    )


def complete(model: Model, outcomes: list[Outcome]) -> Results:
    """With the analyses that `outcomes` do not hold yet."""
    known = {outcome.name: outcome.answers for outcome in outcomes if outcome.answers is not None}
    rest = [output for output in model.outputs if output.name not in known]
    known |= zip([output.name for output in rest], analyse_outputs(rest, model.config, model.fields), strict=True)
    answers = {output.name: known[output.name] for output in model.outputs}
    return Results(model, answers, analyse_jointly(model, answers))


def _one_output(
    task: Task,
    config: dict[str, Any] | None,
    fields: tuple[OutputField, ...],
    workers: Workers | None = None,
    progress: Progress = lambda step: None,
) -> Outcome:
    name = task.name
    try:
        output = fit_output(task, workers or Workers(), lambda step: progress(f"{name}: {step}"))
        if config is None:
            return Outcome(name, output)
        progress(f"{name}: statistics")
        return Outcome(name, replace(output, fold_predictors=()), analyse_outputs([output], config, fields)[0])
    except (ArithmeticError, ValueError, MemoryError, RuntimeError) as error:  # it must not cost the other outputs
        return Outcome(name, failure=f"'{name}' could not be fitted: {type(error).__name__}: {error}")
