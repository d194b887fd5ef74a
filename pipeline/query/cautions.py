"""The cautions that a cube's cells call for, worked out as they are read."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from cocogrid.compute.grid import encode
from cocogrid.core.cautions import Tally
from cocogrid.core.declaration import Model
from cocogrid.core.parameters import Parameter
from cocogrid.cube.reading import Cube
from cocogrid.models import model_names
from cocogrid.query.fields import Catalog, Kind
from cocogrid.query.rows import Query
from cocogrid.query.selection import select
from cocogrid.query.stored import StoredCatalog
from cocogrid.query.streaming import Box, Listed
from cocogrid.query.threads import in_parallel
from cocogrid.query.view import View
from cocogrid.spec.solving import model_for

# So that a question about a large cube does not wait for its cautions.
MOST_EXAMINED = 2**22

Part = Box | Listed
# Given the names that the pitfalls read, parts that span them, each with the cells of it that count.
Parts = Callable[[list[str]], Iterable[tuple[Part, np.ndarray | None]]]


def cube_cautions(cube: Cube, most_cells: int | None = None) -> list[str]:
    """With `most_cells`, reading stops once about that many have been seen, and the messages say so."""
    catalog = StoredCatalog(cube)
    whole = Box(catalog, select(catalog), catalog.axes)
    return _cautions(
        catalog, catalog.outputs, lambda reads: ((part, None) for part in whole.parts(like=reads)), most_cells
    )


def query_cautions(query: Query) -> list[str]:
    """Over the cells behind its rows."""
    view, box, found = query.view, query.box, query.found
    if found is None:
        return view_cautions(view, query.names, query.scan(lambda start, part, cells: (part, cells)))

    def parts(reads: list[str]) -> Iterator[tuple[Part, np.ndarray | None]]:
        if query.found_rows and not view.reductions and all({*view[name].dims} <= {*box.dims} for name in reads):
            yield Listed(box, found, dict(query.found_rows)), None
        else:
            for part, cells in box.holding(np.sort(found)):
                yield from _behind(view, part, cells, reads)

    return _cautions(view.source, view.reads(query.names), parts, MOST_EXAMINED)


def view_cautions(view: View, shown: Iterable[str], held: Iterable[tuple[Box, np.ndarray | None]]) -> list[str]:
    """Over the source's cells behind some boxes of a view, or behind the given cells of each."""

    def parts(reads: list[str]) -> Iterator[tuple[Box, np.ndarray | None]]:
        for box, cells in held:
            yield from _behind(view, box, cells, reads)

    return _cautions(view.source, view.reads(list(shown)), parts, MOST_EXAMINED)


def _behind(view: View, box: Box, cells: np.ndarray | None, reads: list[str]) -> Iterator[tuple[Box, np.ndarray]]:
    chosen = np.ones((1,) * len(box.dims), bool)
    if cells is not None and len(cells) < box.size:
        box, places = box.around(cells)
        chosen = np.zeros(box.shape, bool)
        chosen[places] = True
    dims = [axis for axis in box.dims if axis not in view.scope.by]
    reduced = tuple(i for i, axis in enumerate(box.dims) if axis not in dims)
    chosen = np.asarray(np.broadcast_to(chosen, box.shape).any(reduced))
    among = view.reducer.among
    selection = view.reducer.members(box.selection)
    wide = Box.spanning(view.source, selection, (*dims, *view.over, *reads, *(among.fields if among else ())))
    chosen = np.broadcast_to(wide.arranged(chosen, dims), wide.shape)
    for region in wide.regions(like=reads):
        part = wide.narrowed(region)
        yield part, chosen[region] & among.judge(part).holds if among else np.asarray(chosen[region])


def _cautions(catalog: Catalog, shown: Iterable[str], parts: Parts, most_cells: int | None) -> list[str]:
    """Those about the rows of an input file hold for every cell. Of a history, the newest cube's are given."""
    of_inputs = catalog.cubes[-1].manifest.cautions if catalog.cubes else ()
    return [*of_inputs, *_of_cells(catalog, shown, parts, most_cells)]


def _of_cells(catalog: Catalog, shown: Iterable[str], parts: Parts, most_cells: int | None) -> list[str]:
    if catalog.model not in model_names():
        return []
    model = model_for(catalog.model, catalog.solve)
    # A dataset may have lost an axis to xarray's own reductions, and nothing is known of that parameter then.
    lost = {
        *catalog.spec.get("grid", ()),
        *(name for each in catalog.spec.get("columns", {}).values() for name in each),
    }
    tally = Tally(model, {*catalog, *(model.by_name.keys() - lost)}, shown)
    if not tally.reads:
        return []
    # A cube from before a parameter existed was computed as at its default.
    fixed = {
        name: _encoded(model.by_name[name], catalog.fixed.get(name, model.by_name[name].default))
        for name in tally.reads.difference(catalog)
    }
    reads = sorted(tally.reads.intersection(catalog))

    def examine(held: tuple[Part, np.ndarray | None]) -> None:
        part, among = held
        tally.add(partial(_read, model, fixed, part), part.shape, among)

    if most_cells is None:
        deque(in_parallel(examine, parts(reads)), maxlen=0)
        return tally.messages()
    seen = 0
    for part, among in parts(reads):
        if seen >= most_cells:
            return tally.messages(partial=True)
        examine((part, among))
        seen += part.size
    return tally.messages()


def _read(model: Model, fixed: dict[str, np.ndarray], box: Part, name: str) -> np.ndarray:
    if name in fixed:
        return fixed[name]
    if (field := box.catalog[name]).kind is Kind.TEXT:
        return np.array([_encoded(model.by_name[name], label) for label in field.labels])[box[name]]
    return box[name] == 1 if field.kind is Kind.FLAG else box[name]


def _encoded(parameter: Parameter, stored: object) -> np.ndarray:
    """Only words are parsed, so a number stays readable though its parameter's range has since changed."""
    stored = None if stored == "none" and "none" not in getattr(parameter, "codes", ()) else stored
    value = stored if isinstance(stored, int | float | None) else parameter.parse(stored)
    return np.array(encode(parameter, value))
