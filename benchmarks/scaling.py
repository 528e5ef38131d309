"""Time and memory of the default fit as runs and inputs grow, on one core: python benchmarks/scaling.py"""

import sys

from common import STANDARD, in_own_process, relative_error, timed, two_directions

SIZES = [(2_000, 20), (20_000, 20), (200_000, 20), (1_000, 50), (1_000, 500)]


def measure(runs, d):
    from adaptpce import fit

    surrogate, seconds = timed(fit, *two_directions(runs, d), distributions=STANDARD)
    x, u = two_directions(5_000, d, seed=1)
    print(seconds, relative_error(surrogate.predict(x), u))


def main():
    print("| runs | inputs | s | time over the first row's | MB | error |\n" + "| --- " * 6 + "|")
    first = None
    for runs, d in SIZES:
        output, _, megabytes = in_own_process([sys.executable, __file__, runs, d])
        seconds, error = map(float, output.split())
        first = first or seconds
        print(f"| {runs:,} | {d} | {seconds:.0f} | {seconds / first:.1f} | {megabytes:.0f} | {error:.2g} |", flush=True)


if __name__ == "__main__":
    measure(*map(int, sys.argv[1:])) if sys.argv[1:] else main()
