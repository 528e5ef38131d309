"""The default fit beside its peers, on one core each: python benchmarks/accuracy.py [CASES]

CASES is a folder with cases.json and, for each case, NAME.csv with a header and the output last. cases.json
gives each case's `distributions`, its number of training runs as `train`, and perhaps `peers`, the recorded
errors of other tools. Without it, the project's examples are used.
"""

import json
import sys
from pathlib import Path

import numpy as np
from common import relative_error, timed
from peers import gaussian_process, openturns_degree_search

import adaptpce
from adaptpce.common.workers import one_blas_thread
from adaptpce.examples.catalogue import EXAMPLES

FLOOR = 1e-3  # smaller errors count as this
SPLITS = 3


def own_cases():
    for name, train in {"ridge": 40, "borehole": 60, "burgers-i": 200, "burgers-ii": 100}.items():
        rows = np.loadtxt(Path(__file__).parents[1] / f"data/{name}.csv", delimiter=",", skiprows=1)
        yield name, {"distributions": EXAMPLES[name].inputs, "train": train}, rows


def cases_in(folder):
    for name, case in json.loads((folder / "cases.json").read_text()).items():
        yield name, case, np.loadtxt(folder / f"{name}.csv", delimiter=",", skiprows=1)


def one_split(case, rows, seed):
    train, test = np.split(rows[np.random.default_rng(seed).permutation(len(rows))], [case["train"]])
    laws = case["distributions"]
    ours, seconds = timed(adaptpce.fit, train[:, :-1], train[:, -1], inputs=list(laws), distributions=laws)
    turns, turns_seconds = timed(openturns_degree_search, train[:, :-1], train[:, -1], list(laws.values()))
    peers = {"openturns": turns}
    if "peers" not in case:
        peers["gp"] = gaussian_process(train[:, :-1], train[:, -1], list(laws.values()))
    x, u = test[:, :-1], test[:, -1]
    lower, upper = ours.interval(x, 0.9)
    return {name: relative_error(predict(x), u) for name, predict in peers.items()} | {
        "error": relative_error(ours.predict(x), u),
        "claimed": ours.report["outputs"]["u"]["validation"]["relative_error"],
        "covered": np.mean((lower <= u) & (u <= upper)),
        "seconds": seconds,
        "turns_seconds": turns_seconds,
    }


def main(cases):
    print("| case | runs | inputs | error | best peer | ratio | claimed/true | covered | s | OpenTURNS s |")
    print("| --- " * 10 + "|")
    table = []
    for name, case, rows in cases:
        splits = [one_split(case, rows, seed) for seed in range(SPLITS)]
        found = {key: np.median([split[key] for split in splits]) for key in splits[0]}
        peers = case.get("peers") or {peer: found[peer] for peer in ("openturns", "gp")}
        peer, error = min(peers, key=peers.get), max(found["error"], FLOOR)
        figures = [error / max(peers[peer], FLOOR), max(found["claimed"], FLOOR) / error, found["covered"]]
        table.append([*figures, found["seconds"], found["turns_seconds"]])
        cells = [name, case["train"], rows.shape[1] - 1, f"{found['error']:.2g}", f"{peer} {peers[peer]:.2g}"]
        print("|", " | ".join([*map(str, cells), *(f"{value:.2f}" for value in table[-1])]), "|", flush=True)
    ratio, honesty, covered, seconds, turns_seconds = np.array(table).T
    print(f"\nratio {np.exp(np.log(ratio).mean()):.2f}, worst {ratio.max():.2f}")
    print(
        f"claimed/true {np.median(honesty):.2f}, most optimistic {honesty.min():.2f}, covered {np.median(covered):.2f}"
    )
    print(
        f"time {seconds.sum():.1f} s, {seconds.sum() / turns_seconds.sum():.2f} of OpenTURNS's "
        f"{turns_seconds.sum():.1f} s"
    )


if __name__ == "__main__":
    with one_blas_thread():
        main(cases_in(Path(sys.argv[1])) if sys.argv[1:] else own_cases())
