"""A par solve of the discretionary bank, against central differences with SciPy's `solve_banded`."""

import itertools
from functools import partial
from typing import Any

import numpy as np

from benchmarks.harness import Row, against_budget, cpu_seconds
from cocogrid.models import find_model
from tests.discretionary.finite_differences import build_mesh, par_spreads
from tests.helpers import surface
from tests.structural.perpetual_twin import scaled

ACCURACY = 1e-6  # in the spreads, which is what the model's page states
GRID = {"uncertainty": [0.05, 0.25, 0.5, 0.75], "volatility": [0.03, 0.05, 0.1]}
DEFAULTS = {parameter.name: parameter.default for parameter in find_model("discretionary").parameters}


def _scipy_seconds(bank: Any, ours: np.ndarray) -> float:
    """On the coarsest mesh that is accurate enough, the search for which is not charged."""

    def solve(steps: int) -> np.ndarray:
        return par_spreads(bank, build_mesh(bank, steps, lowest=1e-7, highest=100))

    exact = (4 * solve(1000) - solve(500)) / 3
    np.testing.assert_allclose(ours, exact, rtol=0, atol=ACCURACY)
    meshes = np.geomspace(10, 2000, 24).astype(int)
    steps = next(steps for steps in meshes if np.abs(solve(steps) - exact).max() < ACCURACY)
    return cpu_seconds(partial(solve, steps))


def _row(regulator: str) -> Row:
    ours = partial(surface, "discretionary", GRID, ["senior_spread", "coco_spread"], regulator=regulator)
    spreads = np.column_stack([ours()[f"{bond}_spread"].ravel() for bond in ("senior", "coco")])
    cells = [dict(zip(GRID, values, strict=True)) for values in itertools.product(*GRID.values())]
    banks = [scaled(DEFAULTS | cell | {"regulator": regulator}) for cell in cells]
    baseline = float(np.mean(list(map(_scipy_seconds, banks, spreads))))
    name = f"Par solve to 0.01 bp, `{regulator}`"
    return Row(name, cpu_seconds(ours) / len(cells), baseline, "s/cell", "fsolve over solve_banded")


def measure() -> list[Row]:
    rows = [_row("nsi"), _row("tbtf")]
    slowest = max(row.ours for row in rows)
    return [*rows, against_budget("The slower of them", slowest, 1e-3, "s/cell")]
