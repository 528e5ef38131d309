"""The memory of `adaptpce predict` as its table grows: python benchmarks/streaming.py (writes 1 GB)"""

import tempfile
from pathlib import Path

from common import COMMAND, in_own_process

ROOT = Path(__file__).parents[1]
BLOCK = 10_000

with tempfile.TemporaryDirectory() as scratch:
    config, table = ROOT / "configs/borehole.yaml", Path(scratch) / "points.csv"
    in_own_process([*COMMAND, "fit", config, "--out", scratch, "--quiet", "--set", "model.blend=false"])
    header, *rows = in_own_process([*COMMAND, "sample", config, "-n", BLOCK])[0].splitlines()
    block = "".join(",".join(f"{float(cell):.8g}" for cell in row.split(",")) + "\n" for row in rows)
    first = None
    for count in (10**5, 10**6, 10**7):
        with table.open("w") as file:
            file.writelines([header + "\n", *[block] * (count // BLOCK)])
        _, seconds, megabytes = in_own_process([*COMMAND, "predict", scratch, table, "-o", Path(scratch) / "u.csv"])
        first = first or megabytes
        print(
            f"{count:,} rows: {seconds:.1f} s, {megabytes:.0f} MB, {megabytes / first:.2f} times the first", flush=True
        )
