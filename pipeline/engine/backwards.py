"""Evaluate a stage at the value of one parameter that makes an output meet its target."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from cocogrid.declaration import Model, Stage
from cocogrid.engine.evaluate import BATCH_CELLS, blank_records, cell_type, run_kernel
from cocogrid.kernels.status import Status

if TYPE_CHECKING:
    from cocogrid.solving import Solve

# How far the residual must fall at a root. A simulated output moves in small steps, as single paths change sides.
_SLACK, _SIMULATED_SLACK = 1e-4, 0.2


def evaluate_backwards(
    model: Model,
    solve: "Solve",
    stage: Stage,
    cells: np.ndarray,
    out: np.ndarray,
    tables: Mapping[str, np.ndarray],
    outputs: Sequence[str],
) -> None:
    forward = blank_records(cell_type(model), len(cells))
    for name in model.by_name.keys() & set(cells.dtype.names or ()):
        forward[name] = cells[name]

    solved = np.ones(len(cells), bool)
    if solve.parameter not in stage.ignores:
        lowest, highest, out["status"] = _search(model, solve, forward, cells[solve.target], tables)
        solved = out["status"] == Status.OK
        forward[solve.parameter] = lowest
        for name, values in zip(solve.root_names, (lowest, lowest, highest), strict=True):
            if name in outputs:
                out[name] = values

    wanted = [name for name in outputs if name in stage.variables]
    results = run_kernel(stage, forward[solved], tables, wanted) if solved.any() else None
    if results is not None:
        for name in (*wanted, "status"):
            out[name][solved] = results[name]


def _search(
    model: Model, solve: "Solve", cells: np.ndarray, targets: np.ndarray, tables: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's lowest and highest root, and its status."""
    from cocogrid.kernels.inverse import find_roots

    stage = model.stage_of(solve.output)

    def forward(values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        trials = cells[owners]
        trials[solve.parameter] = values
        return run_kernel(stage, trials, tables, [solve.output])

    def residual(values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        owners = owners.astype(int)
        batches = (slice(start, start + BATCH_CELLS) for start in range(0, values.size, BATCH_CELLS))
        return np.concatenate([forward(values[at], owners[at])[solve.output] for at in batches]) - targets[owners]

    slack = _SIMULATED_SLACK if stage.variables[solve.output].simulated else _SLACK
    roots = find_roots(residual, len(cells), solve.low, solve.high, solve.points, slack)
    lowest, highest = np.full((2, len(cells)), np.nan)
    np.fmin.at(lowest, roots.owner, roots.argument)
    np.fmax.at(highest, roots.owner, roots.argument)
    distinct = highest - lowest > 1e-9 * np.abs(lowest)
    status = np.select([np.isnan(lowest), distinct], [Status.NO_ROOT, Status.SEVERAL_ROOTS], Status.OK).astype(np.uint8)

    # A cell that has no answer at any value keeps the model's own cause.
    if (hopeless := np.flatnonzero(~roots.defined)).size:
        cause = forward(np.full(hopeless.size, 0.5 * (solve.low + solve.high)), hopeless)["status"]
        status[hopeless] = np.where(cause == Status.OK, Status.NO_ROOT, cause)
    return lowest, highest, status
