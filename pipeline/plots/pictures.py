"""From a request to a figure, with what its reader should be told. The command line and Python both start here."""

from collections.abc import Callable, Mapping, Sequence

from matplotlib.figure import Figure

from cocogrid.core.errors import InputError
from cocogrid.core.notices import caution, warn
from cocogrid.plots.canvas import styled
from cocogrid.plots.clouds import draw_frontier, draw_scatter
from cocogrid.plots.figure import draw
from cocogrid.plots.plan import leading_output, plan_plot
from cocogrid.plots.tornado import draw_tornado
from cocogrid.query.cautions import query_cautions, view_cautions
from cocogrid.query.fields import Catalog
from cocogrid.query.rows import Query, plan_query
from cocogrid.query.sensitivity import Sensitivity
from cocogrid.query.view import Scope

# A figure, and notes on the choices that were made for it.
Picture = tuple[Figure, list[str]]


def plot_picture(
    catalog: Catalog,
    scope: Scope,
    variable: str | None,
    roles: Mapping[str, str],
    *,
    band: bool = False,
    pareto: Sequence[str] = (),
) -> Picture:
    if pareto:
        if variable or roles or band:
            raise InputError("the keys of --pareto are the picture's sides, so leave out --var, --band and the axes")
        return frontier_picture(plan_query(catalog, scope, pareto=pareto, lists_outputs=False))
    sampled = catalog.sampled
    if sampled and (roles.get("x") in sampled or not (roles or scope.over or "(" in (variable or ""))):
        return _scatter_picture(catalog, scope, variable or leading_output(catalog), {"x": sampled[0], **roles}, band)
    plot = plan_plot(catalog, variable, roles, scope, band=band)
    for doubt in plot.view.doubts():
        warn(doubt)
    figure = _drawn(lambda notes: draw(plot, notes), view_cautions(plot.view, [plot.variable.name], [(plot.box, None)]))
    return figure, [*plot.notes, *plot.view.notes()]


def frontier_picture(query: Query) -> Picture:
    for doubt in query.view.doubts():
        warn(doubt)
    query.found = query.frontier
    return _drawn(lambda notes: draw_frontier(query, notes), query_cautions(query)), list(query.notes())


def tornado_picture(result: Sensitivity) -> Picture:
    cautions = view_cautions(result.view, [result.output.name], [(result.box, None)])
    return _drawn(lambda notes: draw_tornado(result, [*result.notes, *notes]), cautions), result.notes


def _scatter_picture(catalog: Catalog, scope: Scope, variable: str, roles: Mapping[str, str], band: bool) -> Picture:
    if len(roles) > 1 or band:
        raise InputError("a sampled input is drawn as dots against --var, so give only --x; choose cells with --where")
    query = plan_query(catalog, scope, var=[roles["x"], variable])
    sides = query.view[roles["x"]], query.view[variable]
    return _drawn(lambda notes: draw_scatter(query, *sides, notes), query_cautions(query)), list(query.notes())


def _drawn(drawing: Callable[[list[str]], Figure], cautions: Sequence[str]) -> Figure:
    for message in cautions:
        caution(message)
    with styled():
        return drawing([f"Caution: {message}." for message in cautions])
