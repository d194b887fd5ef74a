"""Evaluate a stage at the value of one parameter that makes an output meet its target."""

from collections.abc import Mapping, Sequence

import numpy as np

from cocogrid.compute.calling import run_kernel
from cocogrid.compute.records import BATCH_CELLS, blank_records, cell_type
from cocogrid.core.declaration import Backwards, Model, Stage
from cocogrid.core.solve import Solve
from cocogrid.kernels.status import Status

# A rough estimate this many of its standard errors from the target shows on which side the full one lies.
_CLEAR_ERRORS = 8.0


def evaluate_backwards(
    backwards: Backwards, tables: Mapping[str, np.ndarray], outputs: Sequence[str], cells: np.ndarray, out: np.ndarray
) -> None:
    model, solve, stage = backwards.model, backwards.solve, backwards.stage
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
    if solved.any():
        results = run_kernel(stage, forward[solved], tables, wanted)
        for name in (*wanted, "status"):
            out[name][solved] = results[name]


def _misses(
    stage: Stage, output: str, trials: np.ndarray, targets: np.ndarray, tables: Mapping[str, np.ndarray]
) -> np.ndarray:
    """The output less its targets. A simulation runs in full only where a few paths leave the sign in doubt."""
    misses, doubtful = np.empty(len(trials)), np.ones(len(trials), bool)
    if stage.rough_caps and stage.variables[output].simulated:
        capped = trials.copy()
        for name, cap in stage.rough_caps.items():
            capped[name] = np.minimum(capped[name], cap)
        rough = run_kernel(stage, capped, tables, [output])
        misses, error = rough[output] - targets, rough[f"{output}_se"]
        doubtful = ~((error > 0.0) & (np.abs(misses) > _CLEAR_ERRORS * error))
    misses[doubtful] = run_kernel(stage, trials[doubtful], tables, [output])[output] - targets[doubtful]
    return misses


def _search(
    model: Model, solve: Solve, cells: np.ndarray, targets: np.ndarray, tables: Mapping[str, np.ndarray]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each cell's lowest and highest root, and its status."""
    from cocogrid.kernels.numerics.all_roots import EXACT, SAMPLED, find_roots

    stage = model.stage_of(solve.output)

    def trials(values: np.ndarray | float, owners: np.ndarray) -> np.ndarray:
        chosen = cells[owners]
        chosen[solve.parameter] = values
        return chosen

    def residual(values: np.ndarray, owners: np.ndarray) -> np.ndarray:
        owners, misses = owners.astype(int), np.empty(values.size)
        for start in range(0, values.size, BATCH_CELLS):
            at = slice(start, start + BATCH_CELLS)
            misses[at] = _misses(stage, solve.output, trials(values[at], owners[at]), targets[owners[at]], tables)
        return misses

    effort = SAMPLED if stage.variables[solve.output].simulated else EXACT
    roots = find_roots(residual, len(cells), solve.low, solve.high, solve.points, effort)
    lowest, highest = np.full((2, len(cells)), np.nan)
    np.fmin.at(lowest, roots.owner, roots.argument)
    np.fmax.at(highest, roots.owner, roots.argument)
    distinct = highest - lowest > 1e-9 * np.abs(lowest)
    status = np.select([np.isnan(lowest), distinct], [Status.NO_ROOT, Status.SEVERAL_ROOTS], Status.OK).astype(np.uint8)

    # A cell that has no answer at any value keeps the model's own cause.
    if (hopeless := np.flatnonzero(~roots.defined)).size:
        cause = run_kernel(stage, trials(0.5 * (solve.low + solve.high), hopeless), tables, [solve.output])["status"]
        status[hopeless] = np.where(cause == Status.OK, Status.NO_ROOT, cause)
    return lowest, highest, status
