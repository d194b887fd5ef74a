from pathlib import Path

from cocogrid.engine.direct import compute
from cocogrid.models import find_model
from cocogrid.spec.axes import read_axis
from cocogrid.spec.resolve import resolve


def surface(model, grid, outputs=None, **fixed):
    """Outputs and status codes over a grid, as arrays computed in this process."""
    declared = find_model(model)
    axes = [read_axis(declared.parameter(name), values) for name, values in grid.items()]
    return compute(resolve(declared, outputs, fixed, axes, Path()))
