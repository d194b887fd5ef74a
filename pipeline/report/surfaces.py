"""The numbers that the report's script re-slices, thinned to what a browser handles with ease."""

import base64
import math
from typing import Any

import numpy as np

from cocogrid.core.sample import SAMPLE
from cocogrid.plots.band import FLAG, intervals
from cocogrid.plots.plan import cast_roles, leading_output
from cocogrid.plots.scales import Scale, title_of
from cocogrid.query.fields import Catalog, Field, Kind, printable
from cocogrid.query.selection import Picks, Selection
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.streaming import Box

# Over all variables; about 16 MB of the page.
MOST_VALUES = 1_500_000
MOST_POINTS = 1000


def thin(catalog: StoredCatalog, selection: Selection) -> dict[str, Picks]:
    """Shorten the longest axes until the values fit. Points are dropped, never averaged."""
    layouts = catalog.cube.manifest.layouts
    lengths = {axis: min(len(picks), MOST_POINTS) for axis, picks in selection.items()}
    while sum(len(each.variables) * math.prod(lengths[axis] for axis in each.dims) for each in layouts) > MOST_VALUES:
        longest = max(lengths, key=lengths.__getitem__)
        lengths[longest] -= max(lengths[longest] // 20, 1)
    return {axis: picks.rising(catalog[axis]).thinned(lengths[axis]) for axis, picks in selection.items()}


def surfaces(catalog: Catalog, selection: Selection) -> dict[str, Any]:
    first = catalog[leading_output(catalog)]
    roles = cast_roles(catalog, selection, first, {}, band=False)
    inputs = {name: _input(catalog[name], catalog.points(name)[selection[SAMPLE].lower]) for name in catalog.sampled}
    if inputs and SAMPLE in first.dims:
        roles = {"x": SAMPLE}
    return {
        "inputs": inputs,
        "axes": {axis: _axis(Scale(catalog[axis], picks.values)) for axis, picks in selection.items()},
        "variables": {
            name: _variable(catalog, selection, catalog[name]) for name in (*catalog.outputs, *catalog.statuses)
        },
        "intervals": [interval._asdict() for interval in intervals(catalog)],
        "flag": FLAG if FLAG in catalog.outputs else None,
        "start": {"variable": first.name, **roles},
    }


def _axis(scale: Scale) -> dict[str, Any]:
    return {
        "title": scale.title,
        "labels": [printable(scale.field.show(value)) for value in scale.values],
        "positions": scale.positions.tolist(),
        "edges": scale.edges.tolist(),
        "extent": scale.extent,
        "scale": scale.field.unit.scale,
        "continuous": scale.is_continuous,
        "logarithmic": scale.is_logarithmic,
    }


def _input(field: Field, values: np.ndarray) -> dict[str, Any]:
    """What takes the place of a sample's row numbers, to draw an output against one input."""
    return {"title": title_of(field), "positions": (values * field.unit.scale).tolist(), "continuous": True}


def _variable(catalog: Catalog, selection: Selection, field: Field) -> dict[str, Any]:
    box = Box(catalog, selection, field.dims)
    values = np.concatenate([part[field.name].ravel() for part in box.parts()])
    is_status = field.kind is Kind.STATUS
    return {
        "kind": field.kind.name.lower(),
        "title": title_of(field),
        "help": field.help,
        "scale": field.unit.scale,
        "symbol": field.unit.symbol,
        "dims": field.dims,
        "labels": field.labels,
        "status": field.statuses[0],
        "error": catalog.error_of(field.name),
        "bytes": base64.b64encode(values.astype("u1" if is_status else "<f8").tobytes()).decode(),
    }
