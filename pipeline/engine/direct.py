"""Compute in this process, with no cluster and no cube."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from cocogrid.engine.evaluate import evaluate
from cocogrid.engine.grid import build_grid
from cocogrid.kernels.status import Status
from cocogrid.spec.document import read_spec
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


def price(model: str, *, outputs: Iterable[str] | None = None, **parameters: Any) -> dict[str, Any]:
    """Price one cell: `price("structural", trigger="5%", conversion_price=0.5)`.

    An output without an answer is NaN, and its stage's status names the cause.
    """
    names = list(outputs) if isinstance(outputs, Mapping) else outputs  # such as an earlier result
    return compute_cell(read_spec({"model": model, "outputs": names, "fixed": parameters}))
