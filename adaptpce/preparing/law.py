"""The inputs' joint distribution: as the config declares it, and for the rest as the runs show it."""

from dataclasses import replace

import numpy as np

from adaptpce.common import limits
from adaptpce.common.arrays import Array
from adaptpce.common.errors import InputError, quoted
from adaptpce.common.labels import as_label
from adaptpce.config.distributions import Distribution
from adaptpce.config.schema import Config
from adaptpce.inputs.discrete import Categorical
from adaptpce.inputs.inference import empirical, infer
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import Marginal, marginal
from adaptpce.preparing.dataset import Dataset
from adaptpce.preparing.declared import assign, correlation_matrix, refuse_correlated_labels


def with_declared_labels(data: Dataset, config: Config) -> Dataset:
    """With each categorical input as positions in its declared `values`, or else in the labels that occur."""
    declared = _declared(data, config)
    x, labels = data.x.copy(), {}
    for j, name in enumerate(data.inputs):
        entry = declared.get(name)
        if name not in data.labels and (entry is None or entry.type != "categorical"):
            continue
        rows = np.isfinite(x[:, j])
        values, position = np.unique(x[rows, j], return_inverse=True)
        seen = [data.labels[name][int(value)] if name in data.labels else as_label(value) for value in values]
        if entry is not None and entry.values:
            law = Categorical(entry.type, entry.parameters)
            try:
                x[rows, j], labels[name] = law.encode(seen, name)[position], law.texts
            except InputError as error:
                raise InputError(f"{error} Correct the table, or the input's `values`.") from None
        elif len(seen) > limits.MAX_LABELS:
            raise InputError(
                f"input '{name}' has {len(seen):,} different labels, above the limit of {limits.MAX_LABELS}. "
                "List it under data.ignore."
            )
        else:
            x[rows, j], labels[name] = position, tuple(seen)
    return replace(data, x=x, labels=labels)


def input_law(data: Dataset, config: Config, x: Array, columns: list[int], warnings: list[str]) -> InputLaw:
    """Of the inputs at `columns`, whose usable runs are x. `data` comes from `with_declared_labels`."""
    declared = _declared(data, config)
    names = tuple(data.inputs[j] for j in columns)
    inferred = iter(infer(x[:, [name not in declared and name not in data.labels for name in names]]))
    marginals = []
    for j, name, column in zip(columns, names, x.T, strict=True):
        entry = declared.get(name)
        if entry is not None and entry.parameters:
            marginals.append(marginal(entry.type, **entry.parameters))
        elif name in data.labels:
            marginals.append(_as_frequent(data.labels[name], data.x[:, j], inferred=entry is None))
        else:
            marginals.append(next(inferred) if entry is None else empirical(column, inferred=False))
        _check_runs(name, marginals[-1], column, warnings)
    law = InputLaw(names, tuple(marginals), correlation_matrix(config.correlation, data.inputs, columns))
    refuse_correlated_labels(law)
    return law


def _declared(data: Dataset, config: Config) -> dict[str, Distribution]:
    return assign(config.distributions, data.inputs, data.unused, data.labels)


def _as_frequent(labels: tuple[str, ...], positions: Array, inferred: bool) -> Marginal:
    counts = np.bincount(positions[np.isfinite(positions)].astype(int))
    return marginal("categorical", inferred, values=list(labels), weights=counts.tolist())


def _check_runs(name: str, law: Marginal, column: Array, warnings: list[str]) -> None:
    if law.type == "integer" and (column % 1).any():
        raise InputError(
            f"input '{name}' is declared an integer, but a run has {column[column % 1 > 0][0]:.9g}. "
            "Correct the table, or the input's entry under `distributions`."
        )
    if isinstance(law, Categorical) and (unseen := [text for k, text in enumerate(law.texts) if k not in column]):
        warnings.append(
            f"No usable run has {quoted(unseen)} for '{name}', so predictions there are a guess, and so is that part "
            "of the statistics. Add such runs."
        )
