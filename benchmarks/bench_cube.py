"""Every default output of `structural`, against the same model with the scalar twins of its vector kernels."""

import importlib
import math
import multiprocessing
import os
import sys
import tempfile
import warnings
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np

from benchmarks.harness import Row, cpu_seconds
from cocogrid import Caution
from tests.helpers import surface

TWINS = {
    "pde": ("graded_nodes", "log_drift", "discretise", "march"),
    "dated": ("convolve",),
    "insurer": ("ranked_scenarios", "internal_capital"),
    "perpetual": ("dense_excesses", "reasonable_interval"),
}
ROUNDS = 8

PERPETUAL = {
    "trigger": [0.045, 0.06],
    "conversion_price": np.linspace(0.41, 0.63, 32).tolist(),
    "volatility": [0.01, 0.02, 0.05, 0.1],
    "writedown": np.linspace(0, 0.1, 16).tolist(),
}
FEW = {"volatility": [0.02, 0.05], "conversion_price": [0.5, 0.55, 0.6], "writedown": np.linspace(0, 0.1, 8).tolist()}
DATED = {"maturity": [1, 10], **FEW}
MOVING_MARKETS = {"sale_discount": 0.3, "spread_volatility": 0.01, "rate_volatility": 0.007, "asset_premium": 0}
CASES = (
    ("Perpetuals, every default output", PERPETUAL, None, {}, 4),
    ("The same, with moving rates and spreads", {"trigger": [0.045, 0.05, 0.06], **FEW}, None, MOVING_MARKETS, None),
    ("Dated bonds, every default output", DATED, None, {}, 3),
    ("Dated par yields", DATED, ["coco_spread"], {}, 3),
)


def _use_scalar_twins(cache: str) -> None:
    """For a new process. Its kernels must stay out of the usual cache, which knows them by their source alone."""
    assert "cocogrid.kernels.structural.stages" not in sys.modules
    os.environ["COCOGRID_CACHE_DIR"] = cache
    for stage in ("stages", "capital", "dated.stages", "dated.capital"):
        importlib.import_module(f"cocogrid.kernels.structural.{stage}")
    twins = {
        name: getattr(importlib.import_module(f"tests.scalar.{module}"), name)
        for module, names in TWINS.items()
        for name in names
    }
    for name, module in list(sys.modules.items()):
        if name.startswith("cocogrid.kernels."):
            vars(module).update({each: twin for each, twin in twins.items() if each in vars(module)})


def _timed(grid: dict[str, Any], outputs: list[str] | None, fixed: dict[str, Any]) -> tuple[float, dict[str, Any]]:
    found: dict[str, Any] = {}
    with warnings.catch_warnings(action="ignore", category=Caution):
        seconds = cpu_seconds(lambda: found.update(surface("structural", grid, outputs, **fixed)), repeats=1)
    return seconds / math.prod(map(len, grid.values())), found


def measure() -> list[Row]:
    rows, fresh = [], multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as cache, ProcessPoolExecutor(1, fresh, _use_scalar_twins, (cache,)) as scalar:
        for name, *sweep, target in CASES:
            ours, baseline = math.inf, math.inf
            for _ in range(ROUNDS):  # in turns, so that both see the same machine; the first compiles
                (seconds, found), (scalar_seconds, expected) = _timed(*sweep), scalar.submit(_timed, *sweep).result()
                ours, baseline = min(ours, seconds), min(baseline, scalar_seconds)
            for output, values in expected.items():
                np.testing.assert_allclose(found[output], values, rtol=0, atol=3e-6, err_msg=output)
            rows.append(Row(name, ours, baseline, "s/cell", "the scalar kernels", target))
    return rows
