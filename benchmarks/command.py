"""The whole command against another installation's: python benchmarks/command.py PATH_OF_ITS_ADAPTPCE [CONFIG]

Both fit CONFIG, by default the borehole, and draw the page. They take turns, and each one's least time counts.
"""

import compileall
import os
import sys
import tempfile
from pathlib import Path

from common import COMMAND, in_own_process

ROOT = Path(__file__).parents[1]
REPEATS = 5


def compile_sources():
    """As an installation does, or each run of a checkout might compile it again."""
    for folder in ("adaptpce", "cli"):
        compileall.compile_dir(ROOT / folder, quiet=1)


def fit(command, config, *options, **process):
    """Seconds, and report.json."""
    with tempfile.TemporaryDirectory() as scratch:
        seconds = in_own_process([*command, "fit", config, "--out", scratch, "--quiet", *options], **process)[1]
        return seconds, (Path(scratch) / "report.json").read_bytes()


if __name__ == "__main__":
    other, config = sys.argv[1], sys.argv[2] if sys.argv[2:] else ROOT / "configs/borehole.yaml"
    its_own = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    compile_sources()
    for options in ((), ("--jobs", 1)):
        turns = [
            (fit(COMMAND, config, *options)[0], fit([other], config, *options, env=its_own)[0]) for _ in range(REPEATS)
        ]
        ours, theirs = map(min, zip(*turns, strict=True))
        label = "one core" if options else "default"
        print(f"{label}: {ours:.2f} s against {theirs:.2f} s, a ratio of {ours / theirs:.2f}")
