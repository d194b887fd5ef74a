"""A spec as the numbers that kernels read: one small array per parameter, which broadcast to the whole grid."""

import hashlib
import math
import operator
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from dataclasses import field as dataclass_field
from pathlib import Path
from typing import Any

import numpy as np

from cocogrid.compute.holdings import lay_holdings
from cocogrid.compute.idle import warn_of_idle_inputs
from cocogrid.compute.records import field_type
from cocogrid.core.dates import Date, date_code
from cocogrid.core.declaration import Stage
from cocogrid.core.errors import InputError
from cocogrid.core.holdings import Holdings
from cocogrid.core.notices import strictly
from cocogrid.core.parameters import Choice, Parameter, Table, Value
from cocogrid.core.size_caps import MAX_TABLES
from cocogrid.spec.resolve import Spec
from cocogrid.tables.account import account


@dataclass(frozen=True)
class Block:
    """A box of cells in compact form: all that a worker needs to compute them."""

    shape: tuple[int, ...]
    fields: Mapping[str, np.ndarray]
    tables: Mapping[str, np.ndarray]

    def part(self, region: tuple[slice, ...]) -> "Block":
        shape = tuple(len(range(size)[span]) for span, size in zip(region, self.shape, strict=True))

        def cut(field: np.ndarray) -> np.ndarray:
            if all(map(operator.le, field.shape, shape)):
                return field  # the same object in every part, so a batch of them is pickled with one copy
            return field[
                tuple(span if size > 1 else slice(None) for span, size in zip(region, field.shape, strict=True))
            ]

        fields = {name: cut(field) if field.ndim else field for name, field in self.fields.items()}
        return Block(shape, fields, self.tables)

    def transposed(self, order: list[int]) -> "Block":
        fields = {name: field.transpose(order) if field.ndim else field for name, field in self.fields.items()}
        return Block(tuple(self.shape[axis] for axis in order), fields, self.tables)

    def pick(self, flat_indices: np.ndarray) -> "Block":
        """Some of the cells, as a one-dimensional block."""
        positions = np.unravel_index(flat_indices, self.shape or (1,))
        fields = {
            name: np.broadcast_to(field, self.shape)[positions] if field.ndim else field
            for name, field in self.fields.items()
        }
        return Block((len(flat_indices),), fields, self.tables)


@dataclass(frozen=True)
class Grid:
    spec: Spec
    fields: Mapping[str, np.ndarray]
    tables: Mapping[str, np.ndarray]
    table_hashes: Mapping[str, str]  # of the numbers read, so that saving a file anew changes nothing
    readings: Mapping[str, Sequence[str]] = dataclass_field(default_factory=dict)  # in words, by file
    cautions: tuple[str, ...] = ()  # from the model's check

    def block(self, stage: Stage) -> Block:
        """All of a stage's cells, over the axes that it depends on."""
        fields = {name: field for name, field in self.fields.items() if name not in stage.ignores}
        tables = {name: table for name, table in self.tables.items() if name not in stage.ignores}
        return stage_block(self.spec, stage, fields, tables)

    def file_hashes(self) -> dict[str, str]:
        """SHA-256 of each input file, by the name that the spec gives it."""
        spec = self.spec
        names = {spec.cases_file} if spec.cases_file else set()
        for table in (parameter for parameter in spec.model.parameters if isinstance(parameter, Table)):
            names |= {str(source) for source in spec.values_of(table.name) if source not in (None, *table.built_in)}
        named = {spec.path_of(name).resolve() for name in names}
        names |= {name for name in self.readings if spec.path_of(name).resolve() not in named}  # by a holding's row
        return {name: hashlib.sha256(spec.path_of(name).read_bytes()).hexdigest() for name in sorted(names)}


def stage_block(spec: Spec, stage: Stage, fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]) -> Block:
    """Fields that broadcast to the whole grid, without the axes that the stage does not span."""
    names = [axis.name for axis in spec.axes_of(stage)]
    kept = tuple(slice(None) if axis.name in names else 0 for axis in spec.axes)
    reduced = {name: field.reshape(()) if field.size == 1 else field[kept] for name, field in fields.items()}
    return Block(tuple(len(axis.labels) for axis in spec.axes_of(stage)), reduced, tables)


def build_grid(spec: Spec) -> Grid:
    """Encode the spec's values and read its tables."""
    with strictly(spec.strict):
        with account() as readings:
            grid = _read_grid(spec)
        by_name = {os.path.relpath(path, spec.folder): each for path, each in {**spec.readings, **readings}.items()}
        grid = replace(grid, readings=by_name)
        warn_of_idle_inputs(spec, grid.fields)
        if spec.model.check:
            grid = replace(grid, cautions=tuple(spec.model.check(grid.fields, grid.tables) or ()))
    return grid


def _read_grid(spec: Spec) -> Grid:
    fields = {}
    tables: dict[str, list[np.ndarray]] = {}
    hashes: dict[str, str] = {}
    holdings = next((each for each in spec.model.parameters if isinstance(each, Holdings)), None)
    if holdings:
        fields[holdings.name], tables, hashes = lay_holdings(spec, holdings, *_load_tables(spec, holdings), build_grid)
    for parameter in spec.model.parameters:
        name = parameter.name
        if isinstance(parameter, Table) and name not in tables:
            fields[name], loaded = _load_tables(spec, parameter)
            tables[name] = [np.ascontiguousarray(rows, np.float64) for rows in loaded.values()]
            digests = (hashlib.sha256(table.tobytes()).hexdigest() for table in tables[name])
            hashes |= zip(loaded, digests, strict=True)
        elif field_type(parameter) and name not in fields:
            codes = [encode(parameter, value) for value in spec.values_of(name)]
            fields[name] = spec.along_its_axis(name, np.array(codes, field_type(parameter)))
    return Grid(spec, fields, {name: _stack(each) for name, each in tables.items()}, hashes)


def encode(parameter: Parameter, value: Value) -> Value:
    """A value as kernels see it. Which table a cell has is for the grid to say, so here any is the first."""
    if isinstance(parameter, Table):
        return -1 if value is None else 0
    if isinstance(parameter, Choice):
        return -1 if value is None else parameter.codes[str(value)]
    if value is None:
        return math.nan
    return date_code(str(value)) if isinstance(parameter, Date) else value


def _load_tables(spec: Spec, table: Table) -> tuple[np.ndarray, dict[str, Any]]:
    """Each cell's table index, and the distinct tables by label."""
    names = (table.name, *(name for name in table.qualifiers if name in spec.model.by_name))
    columns = [spec.along_its_axis(name, np.array(spec.values_of(name), object)) for name in names]
    shape = np.broadcast_shapes(*(column.shape for column in columns))
    if math.prod(shape) > 100 * MAX_TABLES:
        raise InputError(f"{', '.join(names)} form {math.prod(shape):,} combinations; use fewer values")
    indices: dict[tuple[Value, ...], int] = {}
    keys = zip(*(np.broadcast_to(column, shape).flat for column in columns), strict=True)
    field = [-1 if key[0] is None else indices.setdefault(key, len(indices)) for key in keys]
    if len(indices) > MAX_TABLES:
        raise InputError(f"{table.name} names {len(indices):,} different tables; the limit is {MAX_TABLES:,}")
    loaded = {}
    for source, *qualifiers in indices:
        label = " ".join(f"{name}={value}" for name, value in zip(names, (source, *qualifiers), strict=True) if value)
        loaded[label] = table.load(_locate(spec, table, str(source)), **dict(zip(names[1:], qualifiers, strict=True)))
    return np.array(field, np.int64).reshape(shape), loaded


def _locate(spec: Spec, table: Table, source: str) -> str | Path:
    if source in table.built_in:
        return source
    path = spec.path_of(source)
    if not path.is_file():
        raise InputError(f"{table.name} = {source!r} must be {table.allowed()}, and there is no file {path}")
    return path


def _stack(tables: list[np.ndarray]) -> np.ndarray:
    """Numbers are padded with NaN, and records with zeros."""
    shape = np.max([table.shape for table in tables] or [(0, 0)], axis=0)
    stacked = np.zeros((len(tables), *shape), tables[0].dtype if tables else float)
    if not stacked.dtype.names:
        stacked.fill(np.nan)
    for index, table in enumerate(tables):
        stacked[index][tuple(slice(size) for size in table.shape)] = table
    return stacked
