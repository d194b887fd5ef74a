from typing import Annotated

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say


def report(
    cube: options.Cube,
    sel: options.Sel = None,
    var: Annotated[str | None, typer.Option(metavar="EXPR", help="The output whose inputs are ranked.")] = None,
    out: Annotated[str, typer.Option(metavar="FILE", help="The page to write.")] = "report.html",
) -> None:
    """Write one HTML page that works offline. It holds findings, surfaces to re-slice, and provenance."""
    from cocogrid.query.destination import format_of, replacing
    from cocogrid.report.page import render_report

    found = options.open_for_reading(cube)
    format_of(out, ("html", "htm"))
    with replacing(out, found) as draft:
        page, notes = render_report(found, sel or [], var)
        draft.write_text(page, encoding="utf-8", errors="replace")
    say("\n".join([*notes, f"Wrote {out}."]))
