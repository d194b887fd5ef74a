"""Run a stage's kernel over a block of cells."""

import importlib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache

import numpy as np

from cocogrid.declaration import Model, Split, Stage
from cocogrid.engine.grid import Block, field_type
from cocogrid.kernels.status import ANSWERED, Status
from cocogrid.units import Unit

# Few enough cells to stay in the processor's cache while they are built, priced and copied out.
BATCH_CELLS = 2048


@cache
def _record_type(*fields: tuple[str, type]) -> np.dtype:
    """One object per layout, because numba's fast dispatch goes by identity."""
    return np.dtype(list(fields), align=True)


def cell_type(model: Model) -> np.dtype:
    kinds = ((parameter.name, field_type(parameter)) for parameter in model.parameters)
    return _record_type(*((name, kind) for name, kind in kinds if kind))


def result_type(stage: Stage) -> np.dtype:
    outputs = ((name, np.bool_ if output.unit is Unit.FLAG else np.float64) for name, output in stage.variables.items())
    return _record_type(*outputs, ("status", np.uint8))


def blank_records(dtype: np.dtype, count: int) -> np.ndarray:
    record = tuple({"f": math.nan, "i": -1}.get(dtype[name].kind, 0) for name in dtype.names or ())
    # Repeated as bytes, because NumPy copies records field by field.
    return np.tile(np.array([record], dtype).view(np.uint8), count).view(dtype)


@cache
def _load_kernel(name: str) -> tuple[Callable[..., None], list[str]]:
    module, function = name.split(":")
    kernel = getattr(importlib.import_module(f"cocogrid.kernels.{module}"), function)
    return kernel, list(inspect.signature(kernel).parameters)[2:]


def call_kernel(
    stage: Stage, cells: np.ndarray, out: np.ndarray, tables: Mapping[str, np.ndarray], outputs: Sequence[str]
) -> None:
    chosen = stage.kernel
    if isinstance(chosen, Split):
        finite = np.isfinite(cells[chosen.parameter])
        if 0 < np.count_nonzero(finite) < len(cells):
            for part in (finite, ~finite):
                results = out[part]
                _call(stage, cells[part], results, tables, outputs)
                out[part] = results
            return
        chosen = chosen.finite if finite[:1].any() else chosen.infinite
    if not isinstance(chosen, str):
        chosen(cells, out, tables, outputs)
        return
    kernel, extra_names = _load_kernel(chosen)
    flags = _record_type(*((name, np.bool_) for name in stage.variables))
    wanted = np.array([tuple(name in outputs for name in stage.variables)], flags)[0]
    # Fresh copies, since numba compiles anew for the read-only arrays that can arrive over a network.
    kernel(cells, out, *(wanted if name == "wanted" else tables[name].copy() for name in extra_names))


def run_kernel(stage: Stage, cells: np.ndarray, tables: Mapping[str, np.ndarray], outputs: Sequence[str]) -> np.ndarray:
    """One result record per cell, in which an answer is always finite and a non-answer always NaN."""
    results = blank_records(result_type(stage), len(cells))
    call_kernel(stage, cells, results, tables, outputs)

    status = results["status"]
    answered = (status == ANSWERED[0]) | (status == ANSWERED[1])
    broken = status == Status.PENDING
    for name in outputs:
        broken |= answered & ~np.isfinite(results[name])
    status[broken] = Status.NUMERICAL_FAILURE
    if (lacking := broken | ~answered).any():
        for name in outputs:
            output = stage.variables[name]
            results[name][broken if output.always_kept else lacking] = False if output.unit is Unit.FLAG else math.nan
    return results


def evaluate(model: Model, stage: Stage, block: Block, outputs: Sequence[str]) -> dict[str, np.ndarray]:
    """The named outputs and the stage's status, each in the block's shape."""
    count = math.prod(block.shape)
    cells = blank_records(cell_type(model), min(count, BATCH_CELLS))
    varying = {}
    for name, field in block.fields.items():
        if field.size == 1:
            cells[name] = field.item()
        else:
            varying[name] = np.broadcast_to(field, block.shape).reshape(-1)

    columns = {name: np.empty(count, result_type(stage)[name]) for name in (*outputs, "status")}
    for start in range(0, count, BATCH_CELLS):
        batch = cells[: count - start]
        span = slice(start, start + len(batch))
        for name, values in varying.items():
            batch[name] = values[span]
        results = run_kernel(stage, batch, block.tables, outputs)
        for name, column in columns.items():
            column[span] = results[name]
    columns[stage.status_name] = columns.pop("status")
    return {name: column.reshape(block.shape) for name, column in columns.items()}
