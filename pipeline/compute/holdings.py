"""Tables of holdings as the records that kernels read. Each row is built as a cell of the bonds' own model."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from cocogrid.compute.records import cell_type
from cocogrid.core.errors import InputError
from cocogrid.core.holdings import Holdings
from cocogrid.core.parameters import Table, Value
from cocogrid.core.units import folded
from cocogrid.spec.holdings import held_spec, only_row
from cocogrid.spec.resolve import Spec
from cocogrid.tables.cases import Cases

if TYPE_CHECKING:
    from cocogrid.compute.grid import Grid

_LONGEST_PLACE = 200


def lay_holdings(
    spec: Spec, holdings: Holdings, file_of: np.ndarray, files: Mapping[str, Cases], build: Callable[[Spec], "Grid"]
) -> tuple[np.ndarray, dict[str, list[np.ndarray]], dict[str, str]]:
    """Each cell's table of holdings; all tables, with those that the bonds name; and their hashes.

    A bond's curve can depend on both its row and the cell, so a file makes one table for each curve of the spec.
    """
    if (file_of < 0).any():
        raise InputError(f"{spec.model.name} needs {holdings.name}. {holdings.help}")
    named = [parameter.name for parameter in holdings.model.parameters if isinstance(parameter, Table)]
    tables: dict[str, list[np.ndarray]] = {name: [] for name in (holdings.name, *named)}
    hashes: dict[str, str] = {}
    field = file_of
    for index, (label, cases) in enumerate(files.items()):
        held = _build_bonds(held_spec(spec, holdings, cases), cases, build)
        shape = np.broadcast_shapes(*(held.fields[name].shape for name in named))[1:]
        versions = np.repeat(_records(spec, held, cases)[None], math.prod(shape), axis=0)
        for name in named:
            positions = np.broadcast_to(held.fields[name], (len(cases.names), *shape)).reshape(len(cases.names), -1).T
            versions["bond"][name] = np.where(positions < 0, -1, positions + len(tables[name]))
            versions["own"][name] = True
            tables[name].extend(held.tables[name])
        field = np.where(file_of == index, len(tables[holdings.name]) + np.arange(len(versions)).reshape(shape), field)
        tables[holdings.name].extend(versions)
        read = sorted({**cases.values, **held.spec.axes[0].columns}.items())
        hashes |= {**held.table_hashes, label: hashlib.sha256(repr(read).encode()).hexdigest()}
    return field, tables, hashes


def _build_bonds(held: Spec, cases: Cases, build: Callable[[Spec], "Grid"]) -> "Grid":
    """A refusal names the first row that earns it, unless all do."""
    try:
        return build(held)
    except InputError as whole:
        refusals = {}
        for index in range(len(cases.names)):
            try:
                build(only_row(held, index))
            except InputError as error:
                refusals[index] = error
            if 0 < len(refusals) <= index:
                raise InputError(f"{_place(cases, min(refusals))}: {refusals[min(refusals)]}") from None
        raise whole from None


def _place(cases: Cases, index: int) -> str:
    return f"{Path(cases.source).name[-100:]}, row {cases.table.rows[index].number} ({cases.names[index][:80]})"


def _records(spec: Spec, held: "Grid", cases: Cases) -> np.ndarray:
    bond = cell_type(held.spec.model)
    names, columns = bond.names or (), held.spec.axes[0].columns
    further = {
        name: _coded(cases.values[name]) for name in sorted(cases.values.keys() - held.spec.model.by_name.keys())
    }
    layout = [("bond", bond), ("own", [(name, np.bool_) for name in names]), ("row", np.int64)]
    layout += [*((name, values.dtype) for name, values in further.items()), ("place", f"U{_LONGEST_PLACE}")]
    records = np.zeros(len(cases.names), np.dtype(layout, align=True))
    for name in names:
        if name in columns or name not in spec.model.by_name:
            records["bond"][name], records["own"][name] = (
                held.fields[name].reshape(len(held.fields[name]), -1)[:, 0],
                True,
            )
    for name, values in further.items():
        records[name] = values
    records["row"], records["place"] = cases.rows, [_place(cases, index) for index in range(len(records))]
    return records


def _coded(values: Sequence[Value]) -> np.ndarray:
    """Texts are numbered in alphabetical order, whatever their case, so that the order of the rows does not matter."""
    if not isinstance(values[0], str):
        return np.array(values, np.float64)
    return np.unique([folded(str(value)) for value in values], return_inverse=True)[1]
