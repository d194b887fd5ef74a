"""Queries as a user runs them, start-up included, against the same questions put to xarray."""

import subprocess
import sys
import tempfile
from pathlib import Path

import cocogrid
from benchmarks.harness import Row, against_budget, wall_seconds

ONE_CELL_SECONDS = 1.5

SPEC = {
    "model": "structural",
    "outputs": ["coco_spread", "senior_spread", "reasonable"],
    "grid": {
        "trigger": {"start": "4.5%", "stop": "7.5%", "num": 61},
        "volatility": {"start": "1%", "stop": "10%", "num": 46},
        "writedown": {"start": 0, "stop": "10%", "num": 11},
        "conversion_price": {"start": 0.38, "stop": 0.72, "num": 171},
    },
}

_OPEN = "import sys, xarray; cube = xarray.open_zarr(sys.argv[1]); "

# Each question's name, its arguments, and a script that answers it with xarray.
QUESTIONS = (
    (
        "One cell",
        "--sel trigger=5% --sel volatility=5% --sel writedown=0 --sel conversion_price=0.5",
        "print(cube.sel(trigger=0.05, volatility=0.05, writedown=0, conversion_price=0.5).compute())",
    ),
    (
        "The cheapest reasonable design of 5 million",
        "--where reasonable --sort coco_spread --limit 1",
        "best = cube.coco_spread.where(cube.reasonable).compute().argmin(...); print(cube.isel(best).compute())",
    ),
    (
        "260,000 rows as CSV",
        "--sel trigger=5%:5.1% --format csv",
        "cube.sel(trigger=slice(0.05, 0.051)).to_dataframe().to_csv(sys.stdout)",
    ),
)


def _child_seconds(*arguments: str) -> float:
    return wall_seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL))


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder:
        cube = str(Path(folder) / "cube.zarr")
        cocogrid.sweep(SPEC, cube)
        rows = [
            Row(
                name,
                _child_seconds("-m", "cocogrid", "query", cube, *arguments.split()),
                _child_seconds("-c", _OPEN + script, cube),
                "s",
                "xarray script",
            )
            for name, arguments, script in QUESTIONS
        ]
    return [against_budget(rows[0].name, rows[0].ours, ONE_CELL_SECONDS), *rows]
