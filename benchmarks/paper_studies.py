"""The figures of docs/paper-studies.md: python benchmarks/paper_studies.py [informed | random]"""

import sys
from pathlib import Path

import numpy as np
from common import STANDARD

import adaptpce
from adaptpce.examples.functions import ridge

EXACT = [3, 12**0.5 + 0.075 * 12**1.5, 3 * 2**0.5, 0.025 * 6**0.5 * 12**1.5]
DRAWS = 10


def fit(x, u, **settings):
    return adaptpce.fit(x, u, distributions=STANDARD, **{"algorithm": "successive"} | settings)


def runs_of(name):
    table = np.loadtxt(Path(__file__).parents[1] / f"data/{name}.csv", delimiter=",", skiprows=1)
    return table[:, :-1], table[:, -1]


def ridge_study(start):
    for algorithm, d0 in (("successive", 1), ("successive", 3), ("joint", 3)):
        found = fit(*runs_of("ridge"), Q=3, d0=d0, algorithm=algorithm, start=start).expansion()
        further = found.multi_indices[:, 1:].any(axis=1)
        errors = found.W[0] - 12**-0.5, found.c[~further] - EXACT, found.c[further]
        print(
            f"ridge, {algorithm}, d0 = {d0}: first row, c, other c", *(f"{abs(e).max(initial=0):.0e}" for e in errors)
        )
    for runs in (180, 40, 25, 20):
        draws = (np.random.default_rng(seed).normal(size=(runs, 12)) for seed in range(DRAWS))
        # Only the fit to all runs is wanted, and it does not depend on the folds.
        misses = np.array(
            [abs(fit(x, ridge(x), Q=3, d0=1, start=start, folds=2).expansion().W - 12**-0.5).max() for x in draws]
        )
        print(f"ridge, {runs} runs: of {DRAWS} draws, {sum(misses < 1e-2)} to 1e-2 and {sum(misses < 1e-6)} to 1e-6")


def burgers_study(start, case, Q, d0):
    x, u = runs_of(f"burgers-{case}")
    entry = fit(x, u, Q=Q, d0=d0, start=start, restarts=2 if start == "random" else "auto").report["outputs"]["u"]
    mean, std = entry["statistics"]["mean"], entry["statistics"]["std"]
    print(f"Burgers {case}: a linear fit leaves {entry['validation']['linear_error']:.2g}")
    print(f"  first row {np.round(entry['W'][0][:3], 3)}, mean {mean:.6g}, std {std:.3g}")
    for stage in entry["stages"]:
        terms = f"{np.count_nonzero(stage['c'])} of {len(stage['c'])} terms"
        print(f"  d0 = {stage['d0']}: error {stage['relative_error']:.2g}, epsilon {stage['epsilon']:.2g}, {terms}")
    for runs in (25, 200):
        row = fit(x[:runs], u[:runs], Q=Q, d0=1, start=start, folds=2).expansion().W[0]
        print(f"  {runs} runs: the first row is {np.degrees(np.arccos(abs(row @ entry['W'][0]))):.2g} degrees off")


if __name__ == "__main__":
    for start in sys.argv[1:] or ("informed", "random"):
        print(f"start: {start}")
        ridge_study(start)
        burgers_study(start, "i", 6, 2)
        burgers_study(start, "ii", 3, 10 if start == "informed" else 5)
