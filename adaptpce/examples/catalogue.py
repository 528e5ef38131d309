"""The examples that `adaptpce example` writes: their runs and their configs."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from adaptpce.common.arrays import Array
from adaptpce.examples.burgers import MODES, burgers
from adaptpce.examples.functions import BOREHOLE_INPUTS, borehole, ridge
from adaptpce.inputs.design import design
from adaptpce.inputs.law import InputLaw
from adaptpce.inputs.marginals import marginal
from adaptpce.preparing.config_text import distribution_lines

STANDARD = {"type": "normal", "mean": 0, "std": 1}


@dataclass(frozen=True)
class Example:
    summary: str
    inputs: dict[str, Any]  # their distributions, by name
    output: str
    simulate: Callable[[Array], Array]
    runs: int
    sampling: str
    settings: str

    def table(self, runs: int | None = None, seed: int = 0) -> Array:
        """The inputs, then the output."""
        law = InputLaw(tuple(self.inputs), tuple(marginal(**entry) for entry in self.inputs.values()))
        x = np.vstack(list(design(law, runs or self.runs, self.sampling, np.random.default_rng(seed))))
        return np.column_stack([x, self.simulate(x)])

    def config(self, path: str) -> str:
        entries = {"default": STANDARD} if all(entry == STANDARD for entry in self.inputs.values()) else self.inputs
        lines = [f"# {self.summary}", "data:", f"  path: {path}", f"  outputs: [{self.output}]", ""]
        return "\n".join([*lines, *distribution_lines(entries), "", self.settings])


def _germ(d: int) -> dict[str, Any]:
    return {f"xi{j + 1}": STANDARD for j in range(d)}


def _successive(Q: int, d0: int) -> str:
    return f"model:\n  Q: {Q}\n  d0: {d0}\n  germ: gaussian\n\nsolver:\n  algorithm: successive\n"


EXAMPLES = {
    "ridge": Example(
        "The paper's ridge: s + s^2 / 4 + s^3 / 40, where s is the sum of 12 inputs.",
        _germ(12), "u", ridge, 180, "random", _successive(3, 1),
    ),
    "burgers-i": Example(
        "Burgers' equation with a source of 20 random modes that decay: the paper's case i.",
        _germ(MODES), "u", partial(burgers, case="i"), 1000, "random", _successive(6, 2),
    ),
    "burgers-ii": Example(
        "Burgers' equation with a source of 20 random modes of one size: the paper's case ii.",
        _germ(MODES), "u", partial(burgers, case="ii"), 700, "random", _successive(3, 10),
    ),
    "borehole": Example(
        "Water flow through a borehole, in m^3/yr, with every setting of the fit left on auto.",
        BOREHOLE_INPUTS, "flow", borehole, 120, "lhs", "statistics:\n  events:\n    high_flow: {flow: {above: 140}}\n",
    ),
}  # fmt: skip
