"""Finished outputs, kept until the whole fit is published, so that `--resume` can go on from them."""

import hashlib
import json
import shutil
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

import numpy as np

from adaptpce.common.errors import InputError
from adaptpce.io.atomic import written_whole
from adaptpce.io.model_file import output_from_tree, output_tree, read_results
from adaptpce.io.tree import open_hdf5, read_tree, tree_bytes
from adaptpce.jobs.outputs import Outcome
from adaptpce.model.fitted import Model
from adaptpce.preparing.problem import Problem

FOLDER = ".unfinished"


class Checkpoints:
    """Each is named for all that its output depends on, so one from other data or settings is never found."""

    def __init__(self, directory: Path, problem: Problem) -> None:
        self.directory, self.problem = directory, problem
        self.folder = directory / FOLDER
        self._shared = hashlib.sha256(version("adaptpce").encode() + _basis(problem))

    def save(self, outcome: Outcome) -> None:
        if outcome.output is not None and outcome.answers is not None:
            with written_whole(self._path(outcome.name)) as temporary:
                temporary.write_bytes(tree_bytes(output_tree(outcome.output, outcome.answers, self.problem.x)))

    def load(self) -> list[Outcome]:
        """From the checkpoints, and from published results of the same data and settings."""
        found = {outcome.name: outcome for outcome in self._published()}
        for name in self.problem.u.keys() - found.keys():
            with suppress(OSError, KeyError, ValueError), open_hdf5(self._path(name)) as file:
                found[name] = Outcome(name, *output_from_tree(read_tree(file), self.problem.law))
        return list(found.values())

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _path(self, name: str) -> Path:
        digest = self._shared.copy()
        digest.update(name.encode() + self.problem.u[name].tobytes())
        return self.folder / f"{digest.hexdigest()[:32]}.h5"

    def _published(self) -> list[Outcome]:
        try:
            results = read_results(self.directory)
        except InputError:
            return []
        outcomes = []
        for output in results.model.outputs if _basis(results.model) == _basis(self.problem) else ():
            column = np.full(len(self.problem.x), np.nan)
            column[output.rows] = output.observed
            if np.array_equal(column, self.problem.u.get(output.name, []), equal_nan=True):
                outcomes.append(Outcome(output.name, output, results.answers[output.name]))
        return outcomes


def _basis(fit: Problem | Model) -> bytes:
    """The inputs and the settings. What the `data` section did shows in the arrays."""
    settings = {key: value for key, value in fit.config.items() if key not in ("data", "output")}
    inferred = [marginal.inferred for marginal in fit.law.marginals]
    return json.dumps([settings, fit.law.names, inferred], sort_keys=True).encode() + fit.x.tobytes()
