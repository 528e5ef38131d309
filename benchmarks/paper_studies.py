"""The figures of docs/paper-studies.md: python benchmarks/paper_studies.py"""

from pathlib import Path

import numpy as np
from common import STANDARD, timed

import adaptpce
from adaptpce.examples.functions import ridge

EXACT = [3, 12**0.5 + 0.075 * 12**1.5, 3 * 2**0.5, 0.025 * 6**0.5 * 12**1.5]
TRIALS = 20


def fit(x, u, **settings):
    return adaptpce.fit(x, u, distributions=STANDARD, **{"algorithm": "successive"} | settings)


def runs_of(name):
    table = np.loadtxt(Path(__file__).parents[1] / f"data/{name}.csv", delimiter=",", skiprows=1)
    return table[:, :-1], table[:, -1]


def ridge_study():
    for algorithm, d0 in (("successive", 1), ("successive", 3), ("joint", 3)):
        found = fit(*runs_of("ridge"), Q=3, d0=d0, algorithm=algorithm).expansion()
        further = found.multi_indices[:, 1:].any(axis=1)
        errors = found.W[0] - 12**-0.5, found.c[~further] - EXACT, found.c[further]
        print(
            f"ridge, {algorithm}, d0 = {d0}: first row, c, other c", *(f"{abs(e).max(initial=0):.0e}" for e in errors)
        )
    for runs in (180, 40, 25, 20):
        draws = (np.random.default_rng(seed).normal(size=(runs, 12)) for seed in range(TRIALS))
        exact = sum(abs(fit(x, ridge(x), Q=3, d0=1).expansion().W - 12**-0.5).max() < 1e-6 for x in draws)
        print(f"ridge, {runs} runs: exact in {exact} of {TRIALS} draws")


def burgers_study(case, Q, d0):
    x, u = runs_of(f"burgers-{case}")
    surrogate, seconds = timed(fit, x, u, Q=Q, d0=d0)
    entry = surrogate.report["outputs"]["u"]
    print(f"Burgers {case}: {seconds:.0f} s; a linear fit leaves {entry['validation']['linear_error']:.2g}")
    print(
        "  first row",
        np.round(entry["W"][0][:4], 3),
        "mean",
        entry["statistics"]["mean"],
        "std",
        entry["statistics"]["std"],
    )
    for stage in entry["stages"]:
        terms = f"{np.count_nonzero(stage['c'])} of {len(stage['c'])} terms"
        print(f"  d0 = {stage['d0']}: error {stage['relative_error']:.2g}, epsilon {stage['epsilon']:.2g}, {terms}")
    for runs in (25, 50, 100, 200):
        row = fit(x[:runs], u[:runs], Q=Q, d0=1).expansion().W[0]
        print(f"  {runs} runs: the first row is {np.degrees(np.arccos(abs(row @ entry['W'][0]))):.2g} degrees off")


if __name__ == "__main__":
    ridge_study()
    burgers_study("i", 6, 2)
    burgers_study("ii", 3, 10)
