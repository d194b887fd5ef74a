"""Write a query as NetCDF-4: a grid while it still is one, and otherwise rows along the dimension `row`."""

from pathlib import Path
from typing import Any

import numpy as np

from cocogrid.query.fields import Field, Kind, printable
from cocogrid.query.rows import BATCH_ROWS, Query
from cocogrid.query.streaming import Box

ROW = "row"


def write_netcdf(query: Query, path: Path) -> None:
    import h5netcdf

    with h5netcdf.File(path, "w") as file:
        file.attrs.update(query.box.catalog.provenance)
        is_grid = query.is_grid
        (_write_grid if is_grid else _write_rows)(file, query)


def _write_grid(file: Any, query: Query) -> None:
    whole = query.box
    file.dimensions = dict(zip(whole.dims, whole.shape, strict=True))
    for column in query.columns:
        variable = _define(file, query, column, column.dims)
        box = Box(whole.catalog, whole.selection, column.dims)
        for region in box.regions(like=[column.name]):
            variable[region or ...] = _encode(column, variable, box.narrowed(region)[column.name])


def _write_rows(file: Any, query: Query) -> None:
    file.dimensions = {ROW: None}
    chunks = (min(BATCH_ROWS, max(query.limit or query.box.size, 1)),)
    variables = {column: _define(file, query, column, (ROW,), chunks=chunks) for column in query.columns}
    start = 0
    for rows in query.batches():
        stop = start + len(rows[query.names[0]])
        file.resize_dimension(ROW, stop)
        for column, variable in variables.items():
            variable[start:stop] = _encode(column, variable, rows[column.name])
        start = stop


def _define(file: Any, query: Query, column: Field, dims: tuple[str, ...], **options: Any) -> Any:
    import h5py

    attributes: dict[str, Any] = dict(column.attributes)
    kind = {Kind.TEXT: h5py.string_dtype(), Kind.WHOLE: np.int64, Kind.STATUS: np.uint8}.get(column.kind, np.float64)
    if column.kind is Kind.STATUS:
        attributes["flag_values"] = np.arange(len(column.labels), dtype=np.uint8)
        attributes["flag_meanings"] = " ".join(column.labels)
    elif column.kind is Kind.FLAG and query.is_always_known(column):
        # xarray's convention for a boolean. A flag that may be unknown stays a float.
        kind, attributes["dtype"] = np.int8, "bool"
    beside = [each for each in query.columns if each.is_coordinate and each.name not in dims]
    if not column.is_coordinate and (names := [each.name for each in beside if dims == (ROW,) or each.dims[0] in dims]):
        attributes["coordinates"] = " ".join(names)
    variable = file.create_variable(_stored_name(column.name), dims, kind, **options)
    variable.attrs.update(attributes)
    return variable


def _stored_name(name: str) -> str:
    """In NetCDF a slash would start a group."""
    return name.replace("/", "\N{DIVISION SLASH}")


def _encode(column: Field, variable: Any, values: np.ndarray) -> np.ndarray:
    if column.kind is Kind.TEXT:
        return np.array([printable(label) for label in column.labels], object)[values]
    return values.astype(variable.dtype)
