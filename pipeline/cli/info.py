import textwrap
from typing import Annotated

import typer

from cocogrid.cli.console import say, show_line, show_table
from cocogrid.errors import DamagedCube, RunError

CubeArgument = Annotated[str, typer.Argument(help="A cube's folder or s3:// address, or a schedule's root.")]

_MOST_LISTED = 50


def info(cube: CubeArgument) -> None:
    """Show a cube's progress, provenance, axes, outputs and status counts."""
    from cocogrid.cube.reading import find_cube
    from cocogrid.cube.summary import axis_rows, fixed_values, provenance, work_under_way

    found = find_cube(cube)
    manifest = found.manifest
    show_table(None, provenance(found) + work_under_way(found))
    if rows := axis_rows(manifest):
        show_line()
        show_table(("Axis", "Length", "Values"), rows, right=[1])
    fixed = " ".join(f"{name}={value}" for name, value in fixed_values(manifest).items())
    show_line("\n" + textwrap.fill(f"Fixed: {fixed}", 110, subsequent_indent="  ", break_on_hyphens=False))
    counts = found.status_counts()
    for layout in manifest.layouts:
        show_line(f"\n{layout.stage}: {layout.cell_count:,} cells over {', '.join(layout.dims) or 'no axis'}")
        tally = ", ".join(f"{count:,} {name}" for name, count in counts[layout.status_name].items())
        show_line(f"  outputs: {', '.join(layout.outputs)}\n  {layout.status_name}: {tally}")


def verify(cube: CubeArgument) -> None:
    """Check every chunk against its checksum; exit 1 if any is missing or damaged."""
    from cocogrid.cube.audit import audit
    from cocogrid.cube.reading import find_cube

    found = find_cube(cube)
    damage = audit(found.location, found.manifest).damage
    for line in damage[:_MOST_LISTED]:
        show_line(line)
    if len(damage) > _MOST_LISTED:
        say(f"... and {len(damage) - _MOST_LISTED:,} more")
    if damage:
        raise DamagedCube(f"{found.location} is damaged; the `cocogrid run` that made it recomputes only the damage")
    if note := found.unfinished_note():
        raise RunError(note)
    show_line(f"{found.location} is complete, and all {found.progress()[1]:,} units match their checksums.")
