"""Compute in this process, with no cluster and no cube."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import Grid, build_grid
from cocogrid.core.cautions import Tally
from cocogrid.core.notices import caution
from cocogrid.kernels.status import Status
from cocogrid.spec.resolve import Spec


def compute(spec: Spec) -> dict[str, np.ndarray]:
    """Every requested output and status, each over its stage's axes."""
    grid = build_grid(spec)
    results: dict[str, np.ndarray] = {}
    for stage in spec.stages:
        results |= evaluate(spec.model, stage, grid.block(stage), spec.outputs_of(stage))
    for message in cautions_about(grid, results):
        caution(message)
    return results


def cautions_about(grid: Grid, results: Mapping[str, np.ndarray]) -> list[str]:
    """For results that each lie over their stage's axes."""
    spec = grid.spec

    def read(name: str) -> np.ndarray:
        if name in grid.fields:
            return grid.fields[name]
        spanned = [axis.name for axis in spec.axes_of(spec.model.stage_of(name))]
        return results[name].reshape([len(axis.labels) if axis.name in spanned else 1 for axis in spec.axes])

    tally = Tally(spec.model, {*grid.fields, *results}, results)
    tally.add(read, tuple(len(axis.labels) for axis in spec.axes))
    return [*grid.cautions, *tally.messages(counted=bool(spec.axes))]


def compute_cell(spec: Spec) -> dict[str, Any]:
    """A spec without axes as Python scalars, with statuses by name."""
    statuses = {stage.status_name for stage in spec.stages}
    return {
        name: Status(value.item()).name.lower() if name in statuses else value.item()
        for name, value in compute(spec).items()
    }
