"""The cautions that a cube's cells call for, worked out as they are read."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from cocogrid.compute.grid import encode
from cocogrid.core.cautions import Tally
from cocogrid.core.declaration import Model
from cocogrid.core.parameters import Parameter
from cocogrid.cube.reading import Cube
from cocogrid.models import model_names
from cocogrid.query.fields import Catalog, Kind
from cocogrid.query.selection import select
from cocogrid.query.streaming import Box
from cocogrid.spec.solving import model_for


def cube_cautions(cube: Cube, most_cells: int | None = None) -> list[str]:
    catalog = Catalog(cube)
    return cautions_in(Box(catalog, select(catalog), catalog.axes), catalog.outputs, most_cells=most_cells)


def cautions_in(
    box: Box,
    shown: Iterable[str],
    among: Callable[[Box], np.ndarray] | None = None,
    most_cells: int | None = None,
) -> list[str]:
    """Those that concern the `shown` results, over the box's cells for which `among` holds.

    With `most_cells`, reading stops once about that many have been seen, and the messages say so.
    """
    catalog = box.catalog
    manifest = catalog.cube.manifest
    if manifest.model not in model_names():
        return []
    model = model_for(manifest.model, manifest.solve)
    tally = Tally(model, {*catalog, *model.by_name}, shown)
    if not tally.reads:
        return []
    # A cube from before a parameter existed was computed as at its default.
    fixed = {
        name: _encoded(model.by_name[name], manifest.spec["fixed"].get(name, model.by_name[name].default))
        for name in tally.reads.difference(catalog)
    }
    widened = Box.spanning(catalog, box.selection, (*box.dims, *tally.reads.intersection(catalog)))
    seen = 0
    for part in (box if widened.dims == box.dims else widened).parts():
        if most_cells is not None and seen >= most_cells:
            return tally.messages(partial=True)
        tally.add(partial(_read, model, fixed, part), part.shape, among(part) if among else None)
        seen += part.size
    return tally.messages()


def _read(model: Model, fixed: dict[str, np.ndarray], box: Box, name: str) -> np.ndarray:
    if name in fixed:
        return fixed[name]
    if (field := box.catalog[name]).kind is Kind.TEXT:
        return np.array([_encoded(model.by_name[name], label) for label in field.labels])[box[name]]
    return box[name] == 1 if field.kind is Kind.FLAG else box[name]


def _encoded(parameter: Parameter, stored: object) -> np.ndarray:
    """Only words are parsed, so a number stays readable though its parameter's range has since changed."""
    value = stored if isinstance(stored, int | float | None) else parameter.parse(stored)
    return np.array(encode(parameter, value))
