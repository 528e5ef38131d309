"""A data set and a config, checked and made ready to fit."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adaptpce.basis.indices import basis_size
from adaptpce.common import limits
from adaptpce.common.arrays import Array, Indices
from adaptpce.common.errors import InputError, quoted, rows_named, suggestion
from adaptpce.common.names import Names
from adaptpce.config.schema import Config
from adaptpce.inputs.germ import Germ
from adaptpce.inputs.inference import empirical, infer
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import marginal
from adaptpce.model.caution import Caution
from adaptpce.model.fields import OutputField
from adaptpce.model.settings import Settings
from adaptpce.model.task import Task
from adaptpce.paper.options import Options
from adaptpce.preparing.cleaning import count_distinct, refuse_collinear, usable_rows, varying_columns
from adaptpce.preparing.dataset import Dataset
from adaptpce.preparing.declared import assign, correlation_matrix
from adaptpce.preparing.doubts import doubts, doubts_about_gaussian_germ

FARTHEST = 1e3  # standard deviations from a declared mean, beyond which polynomials are useless


@dataclass(frozen=True, eq=False)
class Problem:
    law: InputLaw
    x: Array  # (runs, d)
    u: dict[str, Array]  # by output; NaN for a failed run
    numbers: Indices  # each run's position in the user's table
    columns: tuple[str, ...]  # the inputs as given
    settings: Settings
    config: dict[str, Any]  # resolved
    warnings: tuple[str, ...]
    refused: dict[str, str]  # outputs whose data cannot be fitted, and why
    groups: Indices | None = None  # (runs,): equal for runs that vouch for each other, and so share a fold
    gradients: dict[str, Array] = field(default_factory=dict)  # by output, (runs, d) in physical units; NaN if missing
    fields: tuple[OutputField, ...] = ()
    failed_x: Array | None = None  # (failed runs, d): runs of the table that gave no output at all
    cautions: dict[str, tuple[Caution, ...]] = field(default_factory=dict)  # by output

    def task(self, name: str) -> Task:
        gradients, cautions = self.gradients.get(name), self.cautions.get(name, ())
        return Task(name, self.x, self.u[name], self.law, self.settings, self.groups, gradients, cautions)


def prepare(data: Dataset, config: Config) -> Problem:
    try:
        return _prepare(data, config)
    except InputError as error:
        raise InputError(f"{data.source}: {error}" if data.source else str(error)) from None


def _prepare(data: Dataset, config: Config) -> Problem:
    if len(data.inputs) > limits.MAX_INPUTS:
        raise InputError(f"{len(data.inputs):,} inputs, above the limit of {limits.MAX_INPUTS:,}. Narrow data.inputs.")
    warnings: list[str] = []
    rows = usable_rows(data, config.data.missing == "drop", warnings)
    if len(rows) < limits.MIN_RUNS:
        raise InputError(f"only {len(rows)} usable runs; a fit needs at least {limits.MIN_RUNS}. Add runs.")
    _refuse_extremes(data, rows)
    columns = varying_columns(data.x[rows], data.inputs, warnings)
    x = np.ascontiguousarray(data.x[rows][:, columns])
    refuse_collinear(x, [data.inputs[j] for j in columns])
    law = input_law(data, config, x, columns)
    law.check_support(x, numbers=rows)
    _refuse_remote(law, x)
    settings = _settings(config)
    _check_size(settings, *x.shape)

    u = {name: np.where(np.isfinite(c), c, np.nan) for name, c in zip(data.outputs, data.u[rows].T, strict=True)}
    refused = {name: reason for name in u if (reason := _unfit(name, x, u[name], rows, settings))}
    if len(refused) == len(u):
        raise InputError(next(iter(refused.values())))
    u = {name: column for name, column in u.items() if name not in refused}
    fitted = np.column_stack(list(u.values()))
    warnings += doubts(law, x, np.log(fitted) if settings.logarithmic else fitted, list(u), rows)
    if settings.germ == "gaussian":
        warnings += doubts_about_gaussian_germ(law, x, rows)

    resolved = config.resolved()
    resolved["distributions"] = {name: m.as_config() for name, m in zip(law.names, law.marginals, strict=True)}
    resolved["statistics"]["events"] = _events(resolved["statistics"]["events"], data.outputs)
    return Problem(law, x, u, rows, tuple(data.inputs), settings, resolved, tuple(warnings), refused)


def input_law(data: Dataset, config: Config, x: Array, columns: list[int]) -> InputLaw:
    declared = assign(config.distributions, data.inputs, data.unused)
    names = tuple(data.inputs[j] for j in columns)
    inferred = iter(infer(x[:, [name not in declared for name in names]]))
    marginals = []
    for name, column in zip(names, x.T, strict=True):
        if name not in declared:
            marginals.append(next(inferred))
        elif declared[name].parameters:
            marginals.append(marginal(declared[name].type, **declared[name].parameters))
        else:
            marginals.append(empirical(column, inferred=False))
    return InputLaw(names, tuple(marginals), correlation_matrix(config.correlation, data.inputs, columns))


def _settings(config: Config) -> Settings:
    model, solver = config.model, config.solver
    epsilon = None if solver.epsilon is None else tuple(sorted(set(solver.epsilon)))
    return Settings(
        Q=model.Q,
        d0=model.d0,
        germ=model.germ,
        logarithmic=model.transform == "log",
        blend=model.blend,
        algorithm=solver.algorithm or ("successive" if solver.start == "random" else None),
        solver=Options(
            epsilon, solver.epsilon_folds, solver.tau, solver.least_squares, solver.tolerance, solver.max_iterations
        ),
        random_start=solver.start == "random",
        restarts=solver.restarts,
        folds=config.validation.folds,
        seed=config.seed,
    )


def _check_size(settings: Settings, runs: int, d: int) -> None:
    d0, Q = settings.d0 or 1, settings.Q or 1
    if d0 > d:
        raise InputError(f"model.d0 is {d0}, but only {d} inputs vary. Set it to {d} or less, or to auto.")
    most = min(limits.MAX_TERMS, limits.MAX_MATRIX_ENTRIES // runs)
    if basis_size(d0, Q) > most:
        raise InputError(
            f"model.Q = {Q} and model.d0 = {d0} give a basis of {basis_size(d0, Q):,} terms, above the limit of "
            f"{most:,} for {runs:,} runs. Lower one of them."
        )
    if d0 * d > limits.MAX_DIRECTION_ENTRIES:
        raise InputError(
            f"W would have {d0 * d:,} entries, above the limit of {limits.MAX_DIRECTION_ENTRIES:,}. Lower model.d0."
        )


def _refuse_extremes(data: Dataset, rows: Indices) -> None:
    for name, column in zip([*data.inputs, *data.outputs], [*data.x[rows].T, *data.u[rows].T], strict=True):
        size = np.abs(np.where(np.isfinite(column), column, 0))
        if size.max() > limits.MAX_MAGNITUDE:
            raise InputError(
                f"'{name}' is above the limit of {limits.MAX_MAGNITUDE:g} in "
                f"{rows_named(rows[size > limits.MAX_MAGNITUDE])}. Write NaN for a failed run, or change its units."
            )
        if 0 < size.max() < 1 / limits.MAX_MAGNITUDE:
            raise InputError(f"all of '{name}' is below the limit of {1 / limits.MAX_MAGNITUDE:g}. Change its units.")


def _refuse_remote(law: InputLaw, x: Array) -> None:
    distance = np.abs(Germ(InputLaw(law.names, law.marginals), "affine")(x)).max(axis=0)
    for j in np.flatnonzero(~(distance <= FARTHEST)):
        raise InputError(
            f"input '{law.names[j]}' spans {x[:, j].min():.6g} to {x[:, j].max():.6g}, {distance[j]:.3g} standard "
            f"deviations from the mean of its {law.marginals[j].type} distribution. Correct its entry under "
            "`distributions`."
        )


def _unfit(name: str, x: Array, column: Array, numbers: Indices, settings: Settings) -> str | None:
    usable = np.isfinite(column)
    if (runs := count_distinct(x[usable])) < limits.MIN_RUNS:
        return f"'{name}' has only {runs} usable runs with different inputs; a fit needs {limits.MIN_RUNS}. Add runs."
    if settings.logarithmic and column[usable].min() <= 0:
        return (
            f"model.transform: log needs a positive output, but '{name}' is zero or less in "
            f"{rows_named(numbers[column <= 0])}. Set model.transform to none."
        )
    return None


def _events(events: dict[str, dict[str, Any]], outputs: list[str]) -> dict[str, dict[str, Any]]:
    """With each condition under its output's exact name."""
    names = Names(outputs)
    for event, conditions in events.items():
        if unknown := [key for key in conditions if len(names.named(key)) != 1]:
            raise InputError(
                f"statistics.events.{event}: {quoted(unknown)} is not an output. {suggestion(unknown[0], outputs)}"
            )
    return {
        event: {outputs[names.named(key)[0]]: bounds for key, bounds in conditions.items()}
        for event, conditions in events.items()
    }
