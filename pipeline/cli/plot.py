from typing import Annotated

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say


def plot(
    cube: options.Cube,
    var: Annotated[str | None, typer.Option(metavar="NAME", help="The output or status to draw.")] = None,
    x: Annotated[str | None, typer.Option(metavar="AXIS", help="The axis across.")] = None,
    y: Annotated[str | None, typer.Option(metavar="AXIS", help="The axis upwards, for a heat map.")] = None,
    hue: Annotated[str | None, typer.Option(metavar="AXIS", help="One line for each point of this axis.")] = None,
    col: Annotated[str | None, typer.Option(metavar="AXIS", help="One column of panels for each point.")] = None,
    row: Annotated[str | None, typer.Option(metavar="AXIS", help="One row of panels for each point.")] = None,
    sel: options.Sel = None,
    interpolate: options.Interpolate = False,
    band: Annotated[bool, typer.Option("--band", help="Mark where the terms are reasonable.")] = False,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="A .png, .svg or .pdf; by default NAME.png.")] = None,
) -> None:
    """Draw an output as lines or as a heat map. Axes that get no part are held at their middle point."""
    from cocogrid.plots.plan import plan_plot
    from cocogrid.query.destination import format_of, replacing

    found = options.open_for_reading(cube)
    roles = {role: axis for role, axis in {"x": x, "y": y, "hue": hue, "col": col, "row": row}.items() if axis}
    planned = plan_plot(found, var, roles, sel=sel or (), band=band, interpolate=interpolate)

    from cocogrid.plots.figure import FORMATS, save_plot

    out = f"{planned.variable.name}.png" if out is None else out
    format = format_of(out, FORMATS)
    with replacing(out, found) as draft:
        notes = save_plot(planned, draft, format)
    say("\n".join([*notes, f"Wrote {out}."]))
