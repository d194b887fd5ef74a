import json
from pathlib import Path

import xarray

import cocogrid
from cocogrid.compute.direct import compute
from cocogrid.core.notices import reporting
from cocogrid.models import find_model
from cocogrid.spec.axes import read_axis
from cocogrid.spec.resolve import resolve


def surface(model, grid, outputs=None, **fixed):
    """Outputs and status codes over a grid, as arrays computed in this process."""
    declared = find_model(model)
    axes = [read_axis(declared.parameter(name), values) for name, values in grid.items()]
    return compute(resolve(declared, outputs, fixed, axes, Path()))


def write_spec(path, **keys):
    """A TOML spec from the same keys as a dict spec."""

    def toml(value):
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key} = {toml(item)}" for key, item in value.items()) + " }"
        return json.dumps(value)

    path.write_text("".join(f"{key} = {toml(value)}\n" for key, value in keys.items()))
    return path


def stored_bits(cube):
    """Every variable and coordinate of a cube, read by plain xarray, in a form that compares bit for bit."""
    dataset = xarray.open_zarr(cube, chunks=None)
    return {
        name: (variable.dims, variable.values.tobytes() if variable.dtype.kind in "biuf" else variable.values.tolist())
        for name, variable in dataset.variables.items()
    }


def snapshot(folder):
    """Each file's contents and time of writing."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def quietly_priced(model, **arguments):
    with reporting(lambda line: None):
        return cocogrid.price(model, **arguments)
