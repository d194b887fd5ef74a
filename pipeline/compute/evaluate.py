"""Run a stage's kernel over a block of cells."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from cocogrid.compute.backwards import evaluate_backwards
from cocogrid.compute.calling import BoundKernel, bind_kernel, settle
from cocogrid.compute.grid import Block
from cocogrid.compute.records import BATCH_CELLS, blank_records, cell_type, result_type
from cocogrid.core.declaration import Backwards, Model, Stage


def evaluate(model: Model, stage: Stage, block: Block, outputs: Sequence[str]) -> dict[str, np.ndarray]:
    """The named outputs and the stage's status, each in the block's shape."""
    count = math.prod(block.shape)
    order = cheapest_last(stage, block)
    shape = tuple(block.shape[axis] for axis in order)
    cells = blank_records(cell_type(model), min(count, BATCH_CELLS))
    blank = blank_records(result_type(stage), len(cells))
    scratch = np.empty_like(blank)
    scratch_bytes, blank_bytes = scratch.view(np.uint8), blank.view(np.uint8)
    varying = {}
    for name, field in block.fields.items():
        if field.size == 1:
            cells[name] = field.item()
        else:
            varying[name] = np.broadcast_to(field, block.shape).transpose(order).reshape(-1)

    kernel = _bind(stage, block.tables, outputs)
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
    settle(stage, columns, outputs)
    columns[stage.status_name] = columns.pop("status")
    return {name: column.reshape(shape).transpose(np.argsort(order)) for name, column in columns.items()}


def nearly_free_axes(stage: Stage, block: Block) -> list[int]:
    dear = [field.shape for name, field in block.fields.items() if field.ndim and name not in stage.nearly_free]
    axes = range(len(block.shape) if stage.nearly_free else 0)
    return [axis for axis in axes if all(shape[axis] == 1 for shape in dear)]


def cheapest_last(stage: Stage, block: Block) -> list[int]:
    """The axes in the order that brings together the cells that share work."""
    return sorted(range(len(block.shape)), key=nearly_free_axes(stage, block).__contains__)


def _bind(stage: Stage, tables: Mapping[str, np.ndarray], outputs: Sequence[str]) -> BoundKernel:
    if isinstance(stage.kernel, Backwards):
        return partial(evaluate_backwards, stage.kernel, tables, outputs)
    return bind_kernel(stage, tables, outputs)
