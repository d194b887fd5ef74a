"""A schedule's cubes as one lazy dataset."""

import datetime
import os
from collections.abc import Iterable
from dataclasses import dataclass

import dask.array
import numpy as np
import xarray

from cocogrid.api.datasets import attributes_of, decoded
from cocogrid.core.notices import inform
from cocogrid.query.fields import Catalog, Kind
from cocogrid.query.history import read_history


def open_history(root: str | os.PathLike[str], *, since: str | datetime.date | None = None) -> xarray.Dataset:
    """Open a schedule's finished cubes lazily, along the axis `run`, which holds each one's time in UTC.

    The other axes hold every point that some run has. A cell that a run lacks is NaN, with the status `absent`, and
    flags are then floats. A parameter whose value changed between runs is a coordinate along `run`.
    """
    catalog = read_history(root, since)
    for note in catalog.notes():
        inform(note)

    def lazy(name: str) -> dask.array.Array:
        field, chunks = catalog[name], catalog.chunks(name)
        is_boolean = field.kind is Kind.FLAG and not catalog.has_gaps(name)
        kind = np.dtype(np.uint8 if field.kind is Kind.STATUS else bool if is_boolean else float)
        reader = _Reader(catalog, name, tuple(len(catalog.points(axis)) for axis in field.dims), kind)
        lengths = [chunks.get(axis, 1) for axis in field.dims]
        return dask.array.from_array(reader, lengths, name=False, fancy=False, meta=np.empty(0, kind))

    def coordinate(name: str) -> np.ndarray:
        field = catalog[name]
        everywhere = [np.arange(len(catalog.points(axis))) for axis in field.dims]
        return decoded(field, catalog.read(name, everywhere) if field.points is None else field.points)

    variables = {name: lazy(name) for name in (*catalog.outputs, *catalog.statuses)}
    coordinates = {name: coordinate(name) for name in (*catalog.axis_of, *catalog.inputs)}
    described = (
        {name: (catalog[name].dims, values, attributes_of(catalog[name])) for name, values in each.items()}
        for each in (variables, coordinates)
    )
    return xarray.Dataset(*described, attrs=catalog.provenance)  # type: ignore[misc]


@dataclass(frozen=True)
class _Reader:
    """As much of an array as Dask needs."""

    catalog: Catalog
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype

    @property
    def ndim(self) -> int:
        return len(self.shape)

    def __getitem__(self, key: Iterable[slice | int]) -> np.ndarray:
        picked = [np.arange(size)[part] for size, part in zip(self.shape, key, strict=True)]
        rising = [np.unique(each, return_inverse=True) for each in map(np.ravel, picked)]
        values = self.catalog.read(self.name, [each for each, _ in rising])[np.ix_(*(order for _, order in rising))]
        return values.reshape([len(each) for each in picked if each.ndim]).astype(self.dtype)
