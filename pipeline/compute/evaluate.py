"""Run a stage's kernel over a block of cells."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from cocogrid.compute.backwards import evaluate_backwards
from cocogrid.compute.calling import BoundKernel, bind_kernel, settle
from cocogrid.compute.grid import Block
from cocogrid.compute.records import BATCH_CELLS, blank_records, cell_type, result_type
from cocogrid.core.declaration import Backwards, Model, Split, Stage


def evaluate(model: Model, stage: Stage, block: Block, outputs: Sequence[str]) -> dict[str, np.ndarray]:
    """The named outputs and the stage's status, each in the block's shape."""
    count = math.prod(block.shape)
    order = cheapest_last(stage, block)
    shape = tuple(block.shape[axis] for axis in order)
    # A batch is whole rows of the last axes. What varies only along those is the same in each, and is written once.
    outer = next(axis for axis in range(len(shape) + 1) if math.prod(shape[axis:]) <= BATCH_CELLS)
    row = max(math.prod(shape[outer:]), 1)
    step = BATCH_CELLS // row * row
    cells = blank_records(cell_type(model), min(count, step))
    blank = blank_records(result_type(stage), len(cells))
    scratch = np.empty_like(blank)
    scratch_bytes, blank_bytes = scratch.view(np.uint8), blank.view(np.uint8)
    varying = []
    for name, field in block.fields.items():
        if field.size == 1:
            cells[name] = field.item()
        elif len(rows := _in_rows(field.transpose(order), shape, outer)) == 1:
            cells[name].reshape(-1, row)[:] = rows
        else:
            varying.append((cells[name].reshape(-1, row), rows))

    kernel = _bind(stage, block, outputs)
    columns = {name: np.empty(count, blank.dtype[name]) for name in (*outputs, "status")}
    for start in range(0, count, step):
        batch = cells[: count - start]
        span = slice(start, start + len(batch))
        for in_cells, rows in varying:
            in_cells[: len(batch) // row] = rows[start // row : span.stop // row]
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


def sharing_cells(stage: Stage, block: Block) -> int:
    """How many cells share each one's work."""
    return math.prod(block.shape[axis] for axis in nearly_free_axes(stage, block))


def cheapest_last(stage: Stage, block: Block) -> list[int]:
    """The axes in the order that brings together the cells that share work."""
    return sorted(range(len(block.shape)), key=nearly_free_axes(stage, block).__contains__)


def _in_rows(field: np.ndarray, shape: tuple[int, ...], outer: int) -> np.ndarray:
    """With its first `outer` axes merged, and the others. Either has length 1 where the field does not vary."""
    down, along = (
        field.shape[axes] if math.prod(field.shape[axes]) == 1 else shape[axes]
        for axes in (slice(outer), slice(outer, None))
    )
    return np.broadcast_to(field, down + along).reshape(math.prod(down), math.prod(along))


def _bind(stage: Stage, block: Block, outputs: Sequence[str]) -> BoundKernel:
    if isinstance(stage.kernel, Backwards):
        return partial(evaluate_backwards, stage.kernel, block.tables, outputs)
    if isinstance(split := stage.kernel, Split) and (field := block.fields.get(split.parameter, np.empty(0))).size == 1:
        stage = replace(stage, kernel=split.finite if np.isfinite(field).all() else split.infinite)
    return bind_kernel(stage, block.tables, outputs)
