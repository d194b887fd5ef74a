from typing import TYPE_CHECKING

from cocogrid.cli import asking, options
from cocogrid.cli.answers import give_picture, give_rows, wants_picture
from cocogrid.cli.console import say
from cocogrid.core.errors import InputError
from cocogrid.core.notices import caution, warn

if TYPE_CHECKING:
    from cocogrid.query.rows import Query


def query(
    cube: options.Cube,
    sel: options.Sel = None,
    var: asking.Columns = None,
    where: asking.Where = None,
    over: asking.Over = None,
    by: asking.By = None,
    skip_missing: asking.SkipMissing = False,
    interpolate: options.Interpolate = False,
    pareto: asking.Pareto = None,
    sort: asking.Sort = None,
    limit: asking.Limit = None,
    format: asking.RowFormat = None,
    out: asking.RowsOrPicture = None,
    bom: asking.Bom = False,
) -> None:
    """Select, filter, reduce and sort a cube's cells."""
    from cocogrid.query.rows import plan_query
    from cocogrid.query.stored import StoredCatalog
    from cocogrid.query.view import Scope

    is_picture = wants_picture(out, format, bom)
    if is_picture and not pareto:
        raise InputError(f"--out {out} is a picture, which a query makes only of --pareto; use `cocogrid plot`")
    scope = Scope.of(sel, where, over, by, skip_missing, interpolate)
    planned = plan_query(
        StoredCatalog(options.open_for_reading(cube)), scope, var=var, sort=sort, pareto=pareto, limit=limit
    )
    answer(planned, format, out, bom)


def answer(planned: "Query", format: asking.Format | None, out: str | None, bom: bool) -> None:
    from cocogrid.query.cautions import query_cautions

    if out and wants_picture(out, format):
        from cocogrid.plots.pictures import frontier_picture

        give_picture(lambda: frontier_picture(planned), out, planned.view.cubes)
        return
    for doubt in planned.view.doubts():
        warn(doubt)
    give_rows(planned, format, out, bom, planned.view.cubes)
    for note in planned.notes():
        say(note)
    for message in query_cautions(planned):
        caution(message)
