import re
from typing import Annotated

import typer

from cocogrid.cli import asking, options
from cocogrid.cli.answers import give_picture


def plot(
    cube: options.Cube,
    var: Annotated[str | None, typer.Option(metavar="EXPR", help="The output, expression or status to draw.")] = None,
    x: Annotated[str | None, typer.Option(metavar="AXIS", help="The axis across.")] = None,
    y: Annotated[str | None, typer.Option(metavar="AXIS", help="The axis upwards, for a heat map.")] = None,
    hue: Annotated[str | None, typer.Option(metavar="AXIS", help="One line for each point of this axis.")] = None,
    col: Annotated[str | None, typer.Option(metavar="AXIS", help="One column of panels for each point.")] = None,
    row: Annotated[str | None, typer.Option(metavar="AXIS", help="One row of panels for each point.")] = None,
    sel: options.Sel = None,
    where: asking.Where = None,
    over: asking.Over = None,
    by: asking.By = None,
    skip_missing: asking.SkipMissing = False,
    interpolate: options.Interpolate = False,
    pareto: asking.Pareto = None,
    since: asking.Since = None,
    band: Annotated[bool, typer.Option("--band", help="Mark where the terms are reasonable.")] = False,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="A .png, .svg or .pdf; by default NAME.png.")] = None,
) -> None:
    """Draw an output as lines or as a heat map. Axes that get no part are held at their middle point."""
    from cocogrid.plots.pictures import plot_picture
    from cocogrid.plots.plan import leading_output
    from cocogrid.query.fields import RUN, Catalog
    from cocogrid.query.history import read_history
    from cocogrid.query.stored import StoredCatalog
    from cocogrid.query.view import Scope

    roles = {role: axis for role, axis in {"x": x, "y": y, "hue": hue, "col": col, "row": row}.items() if axis}
    scope = Scope.of(sel, where, over, by, skip_missing, interpolate)
    is_series = since is not None or RUN in (*roles.values(), *scope.over)
    catalog: Catalog = read_history(cube, since) if is_series else StoredCatalog(options.open_for_reading(cube))
    if out is None:
        out = "_".join(re.findall(r"\w+", "pareto" if pareto else var or leading_output(catalog))) + ".png"
    give_picture(lambda: plot_picture(catalog, scope, var, roles, band=band, pareto=pareto or ()), out, catalog.cubes)
