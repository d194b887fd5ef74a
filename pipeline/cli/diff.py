import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from cocogrid.cli import options
from cocogrid.cli.console import show_line, show_table

if TYPE_CHECKING:
    from cocogrid.query.diff import Comparison


def diff(
    old: Annotated[str, typer.Argument(help="The cube to compare from.")],
    new: Annotated[str, typer.Argument(help="The cube to compare with it.")],
    top: Annotated[int, typer.Option(metavar="N", min=1, max=1000, help="Largest changes to list per output.")] = 1,
    format: Annotated[
        options.TableOrJson, typer.Option(help="JSON holds plain fractions.")
    ] = options.TableOrJson.TABLE,
) -> None:
    """Compare two cubes. Shows the inputs that differ, and each output's largest change on shared coordinates."""
    from cocogrid.cube.manifest import strict
    from cocogrid.query.diff import compare

    comparison = compare(options.open_for_reading(old), options.open_for_reading(new), top)
    if format is options.TableOrJson.JSON:
        show_line(json.dumps(strict(asdict(comparison)), indent=2, allow_nan=False))
        return
    show_line("Inputs that differ:" if comparison.inputs else "The inputs are the same.")
    for line in comparison.inputs:
        show_line(f"  {line}")
    show_line()
    _show_outputs(comparison)


def _show_outputs(comparison: "Comparison") -> None:
    header, rows = comparison.table()
    if rows:
        show_table(header, rows, right=range(1, len(header) - 1))
        show_line()
    same = [each.name for each in comparison.outputs if each.compared and not each.differs]
    if same:
        alike = f"Equal to within a relative {comparison.tolerance:g}" if comparison.tolerance else "Identical"
        show_line(f"{alike} on all shared cells: {', '.join(same)}.")
    if comparison.unshared_axes:
        axes = ", ".join(comparison.unshared_axes)
        show_line(f"The cubes share no coordinate of {axes}, so outputs along it are not compared.")
    elif not rows and not same:
        show_line("The cubes share no computed cell of any output.")
