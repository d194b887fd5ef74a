import textwrap

from cocogrid.cli import options
from cocogrid.cli.console import say, show_line, show_table
from cocogrid.core.errors import DamagedCube, RunError
from cocogrid.core.notices import caution
from cocogrid.core.units import show_count

_MOST_LISTED = 50


def info(cube: options.Cube) -> None:
    """Show a cube's progress, provenance, axes, statuses and cautions."""
    from cocogrid.cli.submitted import liveness
    from cocogrid.cube.outcomes import find_with_facts
    from cocogrid.query.cautions import cube_cautions
    from cocogrid.query.summary import axis_rows, fixed_values, provenance, work_under_way

    found, facts = find_with_facts(cube)
    manifest = found.manifest
    show_table(None, [*provenance(found), *work_under_way(found), *liveness(found), *(fact[:2] for fact in facts)])
    if rows := axis_rows(manifest):
        show_line()
        show_table(("Axis", "Length", "Values"), rows, right=[1])
    fixed = " ".join(f"{name}={value}" for name, value in fixed_values(manifest).items())
    show_line("\n" + textwrap.fill(f"Fixed: {fixed}", 110, subsequent_indent="  ", break_on_hyphens=False))
    counts = found.status_counts()
    for layout in manifest.layouts:
        show_line(
            f"\n{layout.stage}: {show_count(layout.cell_count, 'cell')} over {', '.join(layout.dims) or 'no axis'}"
        )
        tally = ", ".join(f"{count:,} {name}" for name, count in counts[layout.status_name].items())
        show_line(f"  outputs: {', '.join(layout.outputs)}\n  {layout.status_name}: {tally}")
    for message in cube_cautions(found):
        caution(message)


def verify(cube: options.Cube) -> None:
    """Check every chunk against its checksum. Exits 1 if any is missing or damaged."""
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
    show_line(f"{found.location} is complete, and every chunk matches its checksum.")
