"""What a run costs before it computes anything: two cells, beside importing the libraries."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.harness import Row
from tests.helpers import write_spec

LIBRARIES, ALLOWED, REPEATS = "distributed, zarr, numba, xarray", 1.4, 7


def _seconds(*arguments: object) -> float:
    # The libraries come with their bytecode, and a checkout must be allowed to keep its own.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    began = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], env=environment, check=True, capture_output=True)
    return time.perf_counter() - began


def measure() -> list[Row]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        spec = write_spec(
            folder / "spec.toml", model="structural", outputs=["coco_spread"], grid={"trigger": [0.05, 0.06]}
        )
        # In turns, so that both meet the same machine. The first turn compiles.
        turns = [
            (
                _seconds("-m", "cocogrid", "run", spec, "--out", folder / str(turn)),
                _seconds("-c", f"import {LIBRARIES}"),
            )
            for turn in range(1 + REPEATS)
        ]
    ours, baseline = map(median, zip(*turns[1:], strict=True))
    return [Row("A two-cell `run`", ours, baseline, "s", f"importing {LIBRARIES}", round(1 / ALLOWED, 3))]
