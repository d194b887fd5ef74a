import textwrap
from typing import TYPE_CHECKING, Annotated

import typer

from cocogrid.cli.console import say, show_line, show_table
from cocogrid.errors import DamagedCube, RunError
from cocogrid.units import Unit, show

if TYPE_CHECKING:
    from cocogrid.cube.reading import Cube

CubeArgument = Annotated[str, typer.Argument(help="A cube's folder or s3:// address, or a schedule's root.")]

_MOST_LISTED = 50


def info(cube: CubeArgument) -> None:
    """Show a cube's progress, provenance, axes, outputs and status counts."""
    from cocogrid.cube.reading import find_cube

    found = find_cube(cube)
    manifest = found.manifest
    done, total = found.progress()
    state = "complete" if manifest.complete else f"unfinished: {done:,} of {total:,} units done ({done / total:.0%})"
    facts = [
        ("Cube", str(found.location)),
        ("Model", manifest.model),
        ("State", state),
        ("Created", manifest.created),
        ("Finished", manifest.finished or "-"),
        ("Kernel hash", manifest.kernel_hash),
        ("Versions", ", ".join(f"{name} {version}" for name, version in manifest.versions.items())),
        *(("Input file", f"{name} (sha256 {digest[:16]})") for name, digest in manifest.input_files.items()),
    ]
    if solve := manifest.spec["solve"]:
        facts.append(("Solves for", "{parameter} from {low:g} to {high:g}, on {output}".format(**solve)))
    show_table(None, facts)
    _show_inputs(found)
    counts = found.status_counts()
    for layout in manifest.layouts:
        show_line(f"\n{layout.stage}: {layout.cell_count:,} cells over {', '.join(layout.dims) or 'no axis'}")
        tally = ", ".join(f"{count:,} {name}" for name, count in counts[layout.status_name].items())
        show_line(f"  outputs: {', '.join(layout.outputs)}\n  {layout.status_name}: {tally}")


def _show_inputs(cube: "Cube") -> None:
    from cocogrid.models import find_model, model_names

    spec = cube.manifest.spec
    parameters = find_model(spec["model"]).parameters if spec["model"] in model_names() else ()
    units = {parameter.name: parameter.unit for parameter in parameters}
    rows = []
    for axis, labels in spec["grid"].items():
        listed = labels if len(labels) <= 9 else [*labels[:3], "...", labels[-1]]
        rows.append((axis, f"{len(labels):,}", ", ".join(show(label, units.get(axis, Unit.PLAIN)) for label in listed)))
    if rows:
        show_line()
        show_table(("Axis", "Length", "Values"), rows, right=[1])
    fixed = " ".join(f"{name}={show(value, units.get(name, Unit.PLAIN))}" for name, value in spec["fixed"].items())
    show_line("\n" + textwrap.fill(f"Fixed: {fixed}", 110, subsequent_indent="  ", break_on_hyphens=False))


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
