from typing import Annotated

import typer

from cocogrid.cli import asking, options
from cocogrid.cli.answers import give_picture, give_rows, wants_picture
from cocogrid.cli.console import say
from cocogrid.core.notices import caution


def sensitivity(
    cube: options.Cube,
    var: Annotated[str | None, typer.Option(metavar="EXPR", help="The output or expression to explain.")] = None,
    sel: options.Sel = None,
    where: Annotated[list[str] | None, typer.Option(metavar="EXPR", help="The cells that --over reduces.")] = None,
    over: asking.Over = None,
    skip_missing: asking.SkipMissing = False,
    interpolate: options.Interpolate = False,
    format: asking.RowFormat = None,
    out: asking.RowsOrPicture = None,
    bom: asking.Bom = False,
) -> None:
    """Rank the inputs by how much they move an output, as a table or a tornado chart."""
    from cocogrid.plots.plan import leading_output
    from cocogrid.query.cautions import view_cautions
    from cocogrid.query.sensitivity import analyse
    from cocogrid.query.stored import StoredCatalog
    from cocogrid.query.view import Scope

    is_picture = wants_picture(out, format, bom)
    catalog = StoredCatalog(options.open_for_reading(cube))
    result = analyse(
        catalog, Scope.of(sel, where, over, None, skip_missing, interpolate), var or leading_output(catalog)
    )
    if out and is_picture:
        from cocogrid.plots.pictures import tornado_picture

        give_picture(lambda: tornado_picture(result), out, catalog.cubes)
        return
    give_rows(result.as_query(), format, out, bom, catalog.cubes)
    say("\n".join(result.notes))
    for message in view_cautions(result.view, [result.output.name], [(result.box, None)]):
        caution(message)
