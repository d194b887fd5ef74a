"""Run a stage's kernel over a block of cells."""

import importlib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np

from cocogrid.declaration import Model, Split, Stage
from cocogrid.engine.grid import Block, field_type
from cocogrid.kernels.status import ANSWERED, Status
from cocogrid.units import Unit

# Few enough cells to stay in the processor's cache while they are built, priced and copied out.
BATCH_CELLS = 2048

BoundKernel = Callable[[np.ndarray, np.ndarray], None]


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


def bind_kernel(stage: Stage, tables: Mapping[str, np.ndarray], outputs: Sequence[str]) -> BoundKernel:
    """The stage's kernel as a function of cells and their blank results."""
    chosen = stage.kernel
    if isinstance(chosen, str):
        return _bind_compiled(chosen, stage, tables, outputs)
    if isinstance(chosen, Split):
        return partial(_call_split, chosen, cache(lambda name: _bind_compiled(name, stage, tables, outputs)))
    return lambda cells, out: chosen(cells, out, tables, outputs)


def _call_split(split: Split, bound: Callable[[str], BoundKernel], cells: np.ndarray, out: np.ndarray) -> None:
    finite = np.isfinite(cells[split.parameter])
    for part, name in ((finite, split.finite), (~finite, split.infinite)):
        if not part.any():
            continue
        if part.all():
            bound(name)(cells, out)
            return
        results = out[part]
        bound(name)(cells[part], results)
        out[part] = results


def _bind_compiled(entry: str, stage: Stage, tables: Mapping[str, np.ndarray], outputs: Sequence[str]) -> BoundKernel:
    kernel, extra_names = _load_kernel(entry)
    flags = _record_type(*((name, np.bool_) for name in stage.variables))
    wanted = np.array([tuple(name in outputs for name in stage.variables)], flags)[0]
    # Fresh copies, since numba compiles anew for the read-only arrays that can arrive over a network.
    extras = [wanted if name == "wanted" else tables[name].copy() for name in extra_names]
    return lambda cells, out: kernel(cells, out, *extras)


def _settle(stage: Stage, results: np.ndarray | Mapping[str, np.ndarray], outputs: Sequence[str]) -> None:
    """Whatever a kernel did, make every answer finite and every non-answer NaN."""
    status = results["status"]
    answered = (status == ANSWERED[0].value) | (status == ANSWERED[1].value)
    broken = status == Status.PENDING.value
    for name in outputs:
        broken |= answered & ~np.isfinite(results[name])
    status[broken] = Status.NUMERICAL_FAILURE
    if (lacking := broken | ~answered).any():
        for name in outputs:
            output = stage.variables[name]
            results[name][broken if output.always_kept else lacking] = False if output.unit is Unit.FLAG else math.nan


def run_kernel(stage: Stage, cells: np.ndarray, tables: Mapping[str, np.ndarray], outputs: Sequence[str]) -> np.ndarray:
    """One result record per cell."""
    results = blank_records(result_type(stage), len(cells))
    bind_kernel(stage, tables, outputs)(cells, results)
    _settle(stage, results, outputs)
    return results


def evaluate(model: Model, stage: Stage, block: Block, outputs: Sequence[str]) -> dict[str, np.ndarray]:
    """The named outputs and the stage's status, each in the block's shape."""
    count = math.prod(block.shape)
    cells = blank_records(cell_type(model), min(count, BATCH_CELLS))
    blank = blank_records(result_type(stage), len(cells))
    scratch = np.empty_like(blank)
    scratch_bytes, blank_bytes = scratch.view(np.uint8), blank.view(np.uint8)
    varying = {}
    for name, field in block.fields.items():
        if field.size == 1:
            cells[name] = field.item()
        else:
            varying[name] = np.broadcast_to(field, block.shape).reshape(-1)

    kernel = bind_kernel(stage, block.tables, outputs)
    columns = {name: np.empty(count, blank.dtype[name]) for name in (*outputs, "status")}
    for start in range(0, count, BATCH_CELLS):
        batch = cells[: count - start]
        span = slice(start, start + len(batch))
        for name, values in varying.items():
            batch[name] = values[span]
        scratch_bytes[:] = blank_bytes
        results = scratch[: len(batch)]
        kernel(batch, results)
        for name, column in columns.items():
            column[span] = results[name]
    _settle(stage, columns, outputs)
    columns[stage.status_name] = columns.pop("status")
    return {name: column.reshape(block.shape) for name, column in columns.items()}
