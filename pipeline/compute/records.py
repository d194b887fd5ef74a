"""The record arrays that a kernel reads and fills, laid out from a model's declaration."""

import math
from functools import cache

import numpy as np

from cocogrid.core.dates import Date
from cocogrid.core.declaration import Model, Stage
from cocogrid.core.parameters import Choice, Number, Parameter, Table
from cocogrid.core.units import Unit

# Few enough cells to stay in the processor's cache while they are built, priced and copied out.
BATCH_CELLS = 2048


def field_type(parameter: Parameter) -> type | None:
    """The type of a parameter's field in a cell; None if kernels never see it."""
    if isinstance(parameter, Number):
        return np.int64 if parameter.whole and parameter.default is not None else np.float64
    if isinstance(parameter, Date):
        return np.float64
    return np.int64 if isinstance(parameter, Choice | Table) else None


@cache
def record_type(*fields: tuple[str, type]) -> np.dtype:
    """One object per layout, so that finding a kernel's compiled code is quick."""
    return np.dtype(list(fields), align=True)


def cell_type(model: Model) -> np.dtype:
    kinds = ((parameter.name, field_type(parameter)) for parameter in model.parameters)
    return record_type(*((name, kind) for name, kind in kinds if kind))


def result_type(stage: Stage) -> np.dtype:
    outputs = ((name, np.bool_ if output.unit is Unit.FLAG else np.float64) for name, output in stage.variables.items())
    return record_type(*outputs, ("status", np.uint8))


def blank_records(dtype: np.dtype, count: int) -> np.ndarray:
    record = tuple({"f": math.nan, "i": -1}.get(dtype[name].kind, 0) for name in dtype.names or ())
    # Repeated as bytes, because NumPy copies records field by field.
    return np.tile(np.array([record], dtype).view(np.uint8), count).view(dtype)
