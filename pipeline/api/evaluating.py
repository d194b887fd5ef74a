"""Price arrays in memory, with no cluster and no cube."""

import json
import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas
import xarray

from cocogrid.api.datasets import attributes_of, decoded
from cocogrid.compute.direct import compute
from cocogrid.core.declaration import Model
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number, Parameter, Value
from cocogrid.core.size_caps import MAX_CELLS_IN_MEMORY
from cocogrid.core.units import Unit
from cocogrid.cube.manifest import strict
from cocogrid.models import find_model
from cocogrid.query.fields import Field
from cocogrid.query.planned import result_field
from cocogrid.query.syntax import as_list
from cocogrid.spec.amounts import check_amounts
from cocogrid.spec.axes import Axis, read_axis
from cocogrid.spec.plain import plain
from cocogrid.spec.resolve import resolve
from cocogrid.spec.supplied import with_supplied_values

Dims = tuple[Hashable, ...]


def evaluate(model: str, *, outputs: str | Iterable[str] | None = None, **parameters: Any) -> xarray.Dataset:
    """Price arrays in this process: `evaluate("structural", trigger=["5%", "7%"], volatility=scenarios)`.

    A single value is fixed. A list, a one-dimensional array or a range such as `dict(start=0.4, stop=0.9, num=6)` is an
    axis named after its parameter. DataArrays broadcast by the names of their dimensions, so those that share one vary
    together, as do several pandas Series along their index. The result is laid out like a cube: an output spans only
    the dimensions that its stage depends on, and is NaN where its stage's status names a cause.
    """
    declared = find_model(model)
    columns = {name: given for name, given in parameters.items() if isinstance(given, pandas.Series)}
    if len(columns) > 1:
        parameters |= {name: xarray.DataArray(each, dims=each.index.name or "index") for name, each in columns.items()}
    arrays = {name: _as_array(declared.parameter(name), given) for name, given in parameters.items() if _varies(given)}
    fixed = {name: plain(given) for name, given in parameters.items() if name not in arrays}
    frame = _aligned(declared, arrays)
    if (cells := math.prod(frame.sizes.values())) > MAX_CELLS_IN_MEMORY:
        raise InputError(f"{cells:,} cells are too many to hold; `cocogrid.sweep` writes any number to a cube")
    groups = _linked_dims(arrays.values())
    axes = [_axis(declared, name, dims, arrays) for name, dims in groups.items()]
    spec = with_supplied_values(
        resolve(declared, None if outputs is None else as_list(outputs), fixed, axes, Path.cwd())
    )
    check_amounts(spec)

    def variable(field: Field, axes: Sequence[Axis], values: np.ndarray) -> xarray.Variable:
        dims = [dim for axis in axes for dim in groups[axis.name]]
        return xarray.Variable(dims, values.reshape([frame.sizes[dim] for dim in dims]), attributes_of(field))

    variables = {
        name: variable(result_field(spec, name), spec.axes_of(declared.stage_of(name)), values)
        for name, values in compute(spec).items()
    }
    coordinates = {str(name): each.variable for name, each in frame.coords.items() if name not in declared.by_name}
    for axis in spec.axes:
        for name, values in axis.columns.items():
            field = _coordinate(declared.parameter(name), values)
            assert field.points is not None
            spread = variable(field, [axis], decoded(field, field.points))
            # Back to the dimensions that it came with.
            coordinates[name] = spread[
                {dim: 0 for dim in spread.dims if name in arrays and dim not in arrays[name].dims}
            ]
    record = {"model": declared.name, "fixed": strict(spec.fixed), "grid": dict.fromkeys(map(str, frame.sizes))}
    record["columns"] = {axis.name: dict.fromkeys(axis.columns.keys() - {axis.name}) for axis in spec.axes}
    return xarray.Dataset(variables, coordinates, {"model": declared.name, "spec": json.dumps(record)})


def _varies(given: Any) -> bool:
    return isinstance(given, Iterable) and not isinstance(given, str | bytes) and getattr(given, "ndim", 1) > 0


def _as_array(parameter: Parameter, given: Any) -> xarray.DataArray:
    """With its values checked."""
    name = parameter.name
    if not isinstance(given, xarray.DataArray):
        if getattr(given, "ndim", 1) > 1:
            raise InputError(f"{name} has several dimensions and no names for them; pass an xarray.DataArray")
        listed = plain(given if isinstance(given, Mapping) or hasattr(given, "ndim") else [*given])
        try:
            values = read_axis(parameter, listed)
        except InputError as error:
            raise InputError(str(error).replace(f"grid.{name}", name)) from None
        return xarray.DataArray(np.array(values.labels, object), dims=name)
    if not given.size:
        raise InputError(f"{name} has no values")
    # Reading a value takes ten times as long as pricing it, and plain floats are sound if their extremes are.
    is_continuous = isinstance(parameter, Number) and not parameter.whole and parameter.unit is not Unit.RATING
    if is_continuous and given.dtype == float and np.isfinite(numbers := given.values).all():
        parameter.read(numbers.min().item(), numbers.max().item())
        return given.copy(data=numbers)
    raws = [None if raw != raw and parameter.default is None else plain(raw) for raw in given.values.flat]
    distinct = list(dict.fromkeys(raws))
    checked = dict(zip(distinct, parameter.read(*distinct), strict=True))
    return given.copy(data=np.array([checked[raw] for raw in raws], object).reshape(given.shape))


def _aligned(model: Model, arrays: Mapping[str, xarray.DataArray]) -> xarray.Dataset:
    """The dimensions and their labels, on which the arrays must agree: pairing them wrongly would go unseen."""
    for name, array in arrays.items():
        for dim in (dim for dim in array.dims if dim in model.by_name):
            if dim not in arrays or arrays[str(dim)].dims != (dim,):
                raise InputError(f"{name} lies along {dim}, which is a parameter; pass its values too, or rename it")
    own = [
        array.assign_coords({name: decoded(field, field.points)})  # type: ignore[arg-type]
        if array.dims == (name,) and (field := _coordinate(model.parameter(name), array.values.tolist()))
        else array
        for name, array in arrays.items()
    ]
    try:
        aligned = xarray.align(*own, join="exact")
    except ValueError as error:
        raise InputError(f"the arrays disagree along a dimension that they share: {error}") from None
    labels = {name: each.variable for array in aligned for name, each in array.coords.items() if each.ndim}
    return xarray.Dataset({f"#{index}": array.variable for index, array in enumerate(aligned)}, labels)


def _linked_dims(arrays: Iterable[xarray.DataArray]) -> dict[str, Dims]:
    """The dimensions, in groups that some array spans together. Each group becomes one axis of the grid."""
    groups: list[Dims] = []
    for array in arrays:
        linked = [group for group in groups if {*group} & {*array.dims}]
        merged = tuple(dict.fromkeys((*(dim for group in linked for dim in group), *array.dims)))
        place = groups.index(linked[0]) if linked else len(groups)
        groups = [group for group in groups if group not in linked]
        groups.insert(place, merged)
    return {" by ".join(map(str, group)): group for group in groups}


def _axis(model: Model, name: str, dims: Dims, arrays: Mapping[str, xarray.DataArray]) -> Axis:
    members = {parameter: array.variable for parameter, array in arrays.items() if array.dims[0] in dims}
    known = {dim: size for each in members.values() for dim, size in each.sizes.items()}
    sizes = {dim: known[dim] for dim in dims}
    columns = {parameter: tuple(each.set_dims(sizes).values.ravel().tolist()) for parameter, each in members.items()}
    return Axis(name, tuple(range(math.prod(sizes.values()))), columns)


def _coordinate(parameter: Parameter, values: Sequence[Value]) -> Field:
    dtype = "text" if not isinstance(parameter, Number) else "" if parameter.whole else "float"
    return Field.coordinate(parameter.name, parameter.name, values, parameter.unit, parameter.help, dtype)
