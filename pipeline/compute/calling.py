"""Call a stage's kernel on records, and hold what it returns to the rules of statuses."""

import importlib
import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

import numpy as np

from cocogrid.compute.records import blank_records, record_type, result_type
from cocogrid.core.declaration import Split, Stage
from cocogrid.core.units import Unit
from cocogrid.kernels.status import ANSWERED, Status

BoundKernel = Callable[[np.ndarray, np.ndarray], None]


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
    assert callable(chosen), "a search has no kernel of its own"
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
    flags = record_type(*((name, np.bool_) for name in stage.variables))
    wanted = np.array([tuple(name in outputs for name in stage.variables)], flags)[0]
    # Fresh copies, since numba compiles anew for the read-only arrays that can arrive over a network.
    extras = [wanted if name == "wanted" else tables[name].copy() for name in extra_names]
    return lambda cells, out: kernel(cells, out, *extras)


def settle(stage: Stage, results: np.ndarray | Mapping[str, np.ndarray], outputs: Sequence[str]) -> None:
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
    settle(stage, results, outputs)
    return results
