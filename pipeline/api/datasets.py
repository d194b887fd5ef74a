"""Between catalogs and xarray: a dataset as a catalog to ask, and a catalog's fields as a dataset's variables."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas
import xarray

from cocogrid.core.errors import InputError
from cocogrid.core.units import Unit
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import readable_manifest
from cocogrid.cube.reading import Cube
from cocogrid.query.fields import ABSENT, RUN, Catalog, Field, Kind, compact_key, unit_and_help
from cocogrid.query.stored import StoredCatalog


class DatasetCatalog(Catalog):
    """Any dataset, lazy or not. A coordinate that `.sel` has cut to one value is an axis with one point."""

    def __init__(self, dataset: xarray.Dataset) -> None:
        self._dataset = dataset
        self.spec = json.loads(dataset.attrs.get("spec", "{}"))
        self.complete = bool(dataset.attrs.get("complete", True))
        variables = {str(name): each for name, each in dataset.data_vars.items() if each.dtype.kind in "biufO"}
        self.statuses = tuple(name for name, each in variables.items() if "flag_meanings" in each.attrs)
        self.outputs = tuple(name for name in variables if name not in self.statuses)
        if not self.outputs:
            raise InputError("the dataset holds no output")

        coordinates = {str(name): each for name, each in dataset.coords.items()}
        points = [name for name, each in coordinates.items() if not each.ndim]
        carried = {
            name: axis for axis, names in self.spec.get("columns", {}).items() if axis in points for name in names
        }
        widest = sorted(variables.values(), key=lambda each: -each.ndim)
        dims = [str(dim) for each in widest for dim in each.dims]
        self.axes = tuple(dict.fromkeys((*(name for name in points if name not in carried), *dims)))
        if empty := [dim for dim in dims if not dataset.sizes[dim]]:
            raise InputError(f"the dataset has no point along {empty[0]}; widen the selection")
        along = {
            name: str(each.dims[0]) for name, each in coordinates.items() if each.ndim == 1 and each.dims[0] in dims
        }
        self.axis_of = {axis: axis for axis in self.axes} | along | {n: carried[n] for n in points if n in carried}
        self.inputs = tuple(name for name, each in coordinates.items() if each.ndim > 1 and {*each.dims} <= {*dims})
        self._inputs: dict[str, np.ndarray] = {}
        self._stored = _stored_variables(dataset)

    def describe(self, name: str) -> Field:
        variable = self._dataset[name].variable
        unit, help = unit_and_help(variable.attrs)
        dims = tuple(map(str, variable.dims))
        if name in self.axis_of or name in self.inputs:
            values = _plain_values(name, variable.values.ravel())
            flat = Field.coordinate(name, self.axis_of.get(name, ""), values, unit, help, variable.dtype.name)
            if name in self.axis_of or flat.points is None:
                return flat
            self._inputs[name] = flat.points.reshape(variable.shape)
            return Field(name, flat.kind, unit, help, dims, flat.labels)
        if name in self.statuses:
            labels = tuple(dict.fromkeys((*variable.attrs["flag_meanings"].split(), ABSENT)))
            return Field(name, Kind.STATUS, unit, help, dims, labels, statuses=(name,))
        status = str(variable.attrs.get("ancillary_variables"))
        has_status = status in self.statuses and self._dataset[status].dims == variable.dims
        # Attributes outlive arithmetic, so a flag's mean still calls itself a flag, and a comparison does not.
        is_flag = variable.dtype == bool or (unit is Unit.FLAG and has_status and self._holds_codes(status))
        unit = Unit.FLAG if is_flag else Unit.PLAIN if unit is Unit.FLAG else unit
        statuses = (status,) if has_status and self._holds_codes(status) else ()
        return Field(name, Kind.FLAG if is_flag else Kind.NUMBER, unit, help, dims, statuses=statuses)

    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        if name in self.inputs:
            return self._inputs[name][np.ix_(*indices)]
        if name in self._stored:
            return self._stored[name].read(name, indices)
        values, field = self._dataset[name].variable[compact_key(indices)].values, self[name]
        if field.kind is Kind.STATUS:
            # `where` and `reindex` leave NaN in the cells that they blank.
            return np.nan_to_num(values, nan=field.code_of(ABSENT)).astype(np.uint8)
        return values if values.dtype == bool else np.asarray(values, float)

    def bounds(self, name: str, indices: Sequence[np.ndarray]) -> tuple[float, float]:
        return self._stored[name].bounds(name, indices) if name in self._stored else super().bounds(name, indices)

    def chunks(self, name: str) -> Mapping[str, int]:
        sizes = self._dataset[name].variable.chunksizes if name in self._dataset.data_vars else {}
        return {str(dim): max(lengths) for dim, lengths in sizes.items()}

    def _holds_codes(self, status: str) -> bool:
        """Whether it still has its axes, which xarray's own reductions would have averaged into nonsense."""
        variable = self._dataset[status]
        return variable.dtype.kind in "iu" or all(axis in self.axis_of for axis in self.spec.get("grid", ()))


def _stored_variables(dataset: xarray.Dataset) -> dict[str, StoredCatalog]:
    """Those that are still as a finished cube holds them. They are read from it, which spares Dask and skips chunks."""
    arrays = dataset.encoding.get("arrays", {}).items()
    names = [
        name for name, key in arrays if name in dataset and dataset[name].chunks and dataset[name].data.name == key
    ]
    if not names:
        return {}
    location = Location.of(dataset.encoding["source"])
    manifest = readable_manifest(location)
    if not (manifest and manifest.complete and manifest.cube_id == dataset.encoding["cube_id"]):
        return {}
    return dict.fromkeys(names, StoredCatalog(Cube(location, manifest)))


def _plain_values(name: str, values: np.ndarray) -> Any:
    if values.dtype.kind == "M":
        is_timed = name == RUN or (values != values.astype("datetime64[D]"))[~np.isnat(values)].any()
        texts = np.datetime_as_string(values, "ms" if is_timed else "D")
        return [None if text == "NaT" else text.removesuffix(".000") + "Z" * bool(is_timed) for text in texts.tolist()]
    if values.dtype.kind in "iuf":
        return values
    return [None if pandas.isna(value) is True else str(value) for value in values.tolist()]


def decoded(field: Field, values: np.ndarray) -> np.ndarray:
    """A coordinate's values as xarray holds them: labels in place of their codes, and the runs as times."""
    if field.name == RUN and field.is_dated:
        return np.array([label.removesuffix("Z") for label in field.labels], "datetime64[ns]")[values]
    return np.array(field.labels, object)[values] if field.is_labelled else values


def attributes_of(field: Field) -> dict[str, Any]:
    """As a stored cube has them."""
    if field.kind is Kind.STATUS:
        meanings = {"flag_values": list(range(len(field.labels))), "flag_meanings": " ".join(field.labels)}
        return {"long_name": field.help, **meanings}
    # xarray keeps `units` for itself on times.
    units = {} if field.name == RUN else {"units": "year" if field.unit is Unit.YEARS else "1"}
    return field.attributes | units | ({"ancillary_variables": field.statuses[0]} if field.statuses else {})
