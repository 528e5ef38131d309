"""`adaptpce.fit`."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from adaptpce.common.errors import InputError, suggestion
from adaptpce.common.names import tidy
from adaptpce.common.workers import one_blas_thread, open_workers
from adaptpce.config.schema import SECTION_OF, Config
from adaptpce.config.section import validated
from adaptpce.jobs.outputs import assemble, complete, fit_outputs
from adaptpce.model.fitted import Model
from adaptpce.model.results import Results
from adaptpce.preparing.dataset import Dataset
from adaptpce.preparing.problem import prepare
from adaptpce.surrogate import Surrogate, as_numbers, frame_columns

KEYWORDS = {key: name for key, name in SECTION_OF.items() if name not in ("data", "output") or key == "missing"}
WHOLE = ("distributions", "correlation", "seed", "model", "solver", "validation", "statistics")


def fit(
    x: ArrayLike,
    u: ArrayLike,
    *,
    inputs: Sequence[str] | None = None,
    outputs: Sequence[str] | str | None = None,
    jobs: int | None = 1,
    **settings: Any,
) -> Surrogate:
    """Fit a surrogate to the runs x, (N, d), and their outputs u, (N,) or (N, outputs).

    `inputs` and `outputs` name the columns; by default they are x1, x2, ... and u, or u1, u2, ...
    `settings` are the config's keys, such as Q=3, algorithm="joint" or distributions={...}, or its
    sections, such as model={"Q": 3}. `jobs=None` uses all the cores that the job was given.
    """
    if jobs is not None and (not isinstance(jobs, int | np.integer) or jobs < 1):
        raise InputError(f"jobs is a number of processes from 1, or None for all cores; got {jobs!r}.")
    with one_blas_thread():
        problem = prepare(_dataset(x, u, inputs, outputs), _config(settings))
    if problem.refused:
        raise InputError(" ".join(problem.refused.values()))
    with open_workers(jobs) as workers:
        model = assemble(problem, list(fit_outputs(problem, list(problem.u), workers, analyse=False)))
    if model.failures:
        raise RuntimeError(" ".join(model.failures.values()))
    return Surrogate(model, partial(_analysed, model))


def _analysed(model: Model) -> Results:
    with one_blas_thread():
        return complete(model, [])


def _dataset(x: ArrayLike, u: ArrayLike, inputs: Sequence[str] | None, outputs: Sequence[str] | str | None) -> Dataset:
    tables, names = [], []
    for letter, given, labels in (("x", x, inputs), ("u", u, outputs)):
        table = as_numbers(given, letter)
        if table.ndim not in (1, 2) or not table.size:
            raise InputError(f"{letter} has the shape {table.shape}; give one row for each run.")
        numbered = ["u"] if table.ndim == 1 and letter == "u" else [f"{letter}{j + 1}" for j in range(table[0].size)]
        if labels is None:
            chosen = frame_columns(given) or numbered
        else:
            chosen = [labels] if isinstance(labels, str) else list(labels)
        if len({tidy(str(name)) for name in chosen} - {""}) != len(chosen) or len(chosen) != len(numbered):
            raise InputError(f"{letter} has {len(numbered)} columns; give as many different names.")
        tables.append(table.reshape(len(table), -1))
        names.append([str(name) for name in chosen])
    if len(tables[0]) != len(tables[1]):
        raise InputError(f"x has {len(tables[0])} rows but u has {len(tables[1])}; give one row for each run.")
    return Dataset(tables[0], tables[1], names[0], names[1], source="")


def _config(settings: dict[str, Any]) -> Config:
    tree = {key: _plain(value) for key, value in settings.items() if key in WHOLE}
    for key in sorted(settings.keys() - tree.keys()):
        if key not in KEYWORDS:
            raise InputError(f"unknown keyword '{key}'. {suggestion(key, [*KEYWORDS, *WHOLE])}")
        section = tree.setdefault(KEYWORDS[key], {})
        if not isinstance(section, dict) or key in section:
            raise InputError(f"'{key}' is given both as a keyword and through `{KEYWORDS[key]}`. Keep one.")
        section[key] = _plain(settings[key])
    return validated(Config, tree)


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
