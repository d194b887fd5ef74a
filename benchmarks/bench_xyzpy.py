"""The engine against xyzpy's runner: the same cheap compiled kernel, the same grid, each stored as Zarr on one core."""

import time
import warnings
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import xyzpy

import cocogrid
from benchmarks.harness import Row
from cocogrid.compute.grid import build_grid
from cocogrid.compute.records import blank_records, cell_type, result_type
from cocogrid.kernels.credit_derivative import price
from cocogrid.spec.document import read_spec

GRID = {
    "trigger_price": np.linspace(5, 30, 100).tolist(),
    "volatility": np.linspace(0.1, 0.6, 100).tolist(),
    "rate": np.linspace(0, 0.05, 100).tolist(),
}
SPEC = {"model": "credit-derivative", "outputs": ["coco_spread"]}


def _runner() -> xyzpy.Runner:
    spec = read_spec(SPEC)
    [stage] = spec.stages
    cells, out = blank_records(cell_type(spec.model), 1), blank_records(result_type(stage), 1)
    for name, field in build_grid(spec).block(stage).fields.items():
        cells[name] = field
    triggers, volatilities, rates = (cells[name] for name in GRID)
    spreads = out["coco_spread"]

    def spread(trigger_price: float, volatility: float, rate: float) -> float:
        triggers[0], volatilities[0], rates[0] = trigger_price, volatility, rate
        price(cells, out)
        return spreads[0]

    spread(15, 0.45, 0.03)  # compiles
    return xyzpy.Runner(spread, "coco_spread")


def measure() -> list[Row]:
    runner = _runner()
    with TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        cocogrid.sweep(SPEC, Path(folder, "imports.zarr"), workers=1)
        began = time.perf_counter()
        ours = cocogrid.sweep(SPEC | {"grid": GRID}, Path(folder, "ours.zarr"), workers=1)
        halfway = time.perf_counter()
        theirs = runner.run_combos(GRID, verbosity=0)
        theirs.to_zarr(Path(folder, "theirs.zarr"))
        ended = time.perf_counter()
        np.testing.assert_array_equal(ours["coco_spread"], theirs["coco_spread"])
    return [Row("A sweep of a million closed-form cells", halfway - began, ended - halfway, "s", "xyzpy's runner")]
