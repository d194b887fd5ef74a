"""Compute in this process, with no cluster and no cube."""

from typing import Any

import numpy as np

from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import build_grid
from cocogrid.kernels.status import Status
from cocogrid.spec.resolve import Spec


def compute(spec: Spec) -> dict[str, np.ndarray]:
    """Every requested output and status, each over its stage's axes."""
    grid = build_grid(spec)
    results: dict[str, np.ndarray] = {}
    for stage in spec.stages:
        results |= evaluate(spec.model, stage, grid.block(stage), spec.outputs_of(stage))
    return results


def compute_cell(spec: Spec) -> dict[str, Any]:
    """A spec without axes as Python scalars, with statuses by name."""
    statuses = {stage.status_name for stage in spec.stages}
    return {
        name: Status(value.item()).name.lower() if name in statuses else value.item()
        for name, value in compute(spec).items()
    }
