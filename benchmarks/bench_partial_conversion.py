"""The partial-conversion bank: time to a par spread with a 1 bp standard error, and a surface with both SCRs."""

import tempfile
import time
from pathlib import Path

import numpy as np

import cocogrid
from benchmarks.harness import Row, against_budget, cpu_seconds
from tests.helpers import surface
from tests.partial_conversion.plain_simulation import Terms, par_spread, spread_deviation

MODEL = "partial-conversion"
BASIS_POINT = 1e-4
BONDS = {
    "straight": {"bond": "straight"},
    "sold": {"bond": "sold"},
    "held": {"bond": "held"},
    "write-down": {"writedown": 1.0},
}
# NumPy is timed on arrays that fit the processor's cache and scaled up, which favours it.
BASELINE_PATHS = 2**14
SEEDS = 12
SURFACE_SECONDS = 120.0


def _coupons(terms: dict, paths: int) -> dict[str, np.ndarray]:
    return surface(MODEL, {"seed": list(range(SEEDS))}, ["coco_yield"], paths=paths, **terms)


def _time_to_a_basis_point(name: str, terms: dict) -> Row:
    """Both sides draw fresh random numbers within the time, although the cells of a real sweep share theirs."""
    for paths in (2**power for power in range(10, 21)):
        coupons = _coupons(terms, paths)
        if np.mean(coupons["coco_yield_se"] ** 2) <= BASIS_POINT**2:
            break
    ours = cpu_seconds(lambda: _coupons(terms, paths)) / SEEDS
    plain = Terms(**terms)
    plain_paths = (spread_deviation(plain, coupons["coco_yield"].mean(), 2**16) / BASIS_POINT) ** 2
    baseline = cpu_seconds(lambda: par_spread(plain, BASELINE_PATHS)) * plain_paths / BASELINE_PATHS
    return Row(f"Par spread to 1 bp, {name}", ours, baseline, "s", "NumPy with brentq", target=20)


def _surface() -> Row:
    """Wall time of 1,000 different bonds into a cube, on two workers."""
    spec = {
        "model": MODEL,
        "outputs": ["coco_spread", "scr_standard", "scr_internal"],
        "grid": {
            "bond": ["sold", "held"],
            "trigger": {"start": "4.125%", "stop": "6.125%", "num": 5},
            "writedown": {"start": 0, "stop": 0.8, "num": 5},
            "volatility": {"start": "1.25%", "stop": "6%", "num": 20},
        },
    }
    cocogrid.price(MODEL)  # compiles
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        cocogrid.sweep(spec, Path(folder) / "surface.zarr", workers=2)
        seconds = time.perf_counter() - start
    return against_budget("1,000 cells with both SCRs", seconds, SURFACE_SECONDS)


def measure() -> list[Row]:
    return [*(_time_to_a_basis_point(name, terms) for name, terms in BONDS.items()), _surface()]
