from typing import Annotated

import typer

from cocogrid.cli import asking, options
from cocogrid.cli.answers import give_picture, wants_picture
from cocogrid.cli.query import answer
from cocogrid.core.errors import InputError


def history(
    root: Annotated[str, typer.Argument(help="A schedule's root: a folder or an s3:// address.")],
    since: asking.Since = None,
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
    """Query a schedule's cubes as one, along the axis `run`, or draw an output over time."""
    from cocogrid.query.history import read_history
    from cocogrid.query.rows import plan_query
    from cocogrid.query.syntax import split_list
    from cocogrid.query.view import Scope

    is_picture = wants_picture(out, format, bom)
    catalog, scope = read_history(root, since), Scope.of(sel, where, over, by, skip_missing, interpolate)
    if not (out and is_picture) or pareto:
        answer(plan_query(catalog, scope, var=var, sort=sort, pareto=pareto, limit=limit), format, out, bom)
        return
    from cocogrid.plots.pictures import plot_picture

    variable, *others = split_list(var) or [""]
    if others or sort or limit is not None:
        raise InputError("a picture over time takes one --var, and no --sort or --limit")
    give_picture(lambda: plot_picture(catalog, scope, variable, {}), out, catalog.cubes)
