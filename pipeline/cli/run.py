import shlex
import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from cocogrid.cli.console import say, show_line, show_table
from cocogrid.units import show_bytes, show_seconds

if TYPE_CHECKING:
    from cocogrid.engine.execute import Progress
    from cocogrid.engine.plan import Plan


def run(
    spec: Annotated[Path, typer.Argument(help="A TOML spec; see `cocogrid example`.")],
    out: Annotated[str, typer.Option(metavar="CUBE", help="The cube's folder or s3:// address.")],
    workers: Annotated[int | None, typer.Option(help="Local worker processes; by default one per core.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Estimate cells, size and time; write nothing.")] = False,
    reuse: Annotated[str | None, typer.Option(metavar="OLD_CUBE", help="Copy the cells that this cube has.")] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the cube once the new one is whole.")] = False,
) -> None:
    """Sweep a spec into a cube. The same command resumes an interrupted run and repairs a damaged cube."""
    began = time.monotonic()
    from cocogrid.spec.document import read_spec

    checked = read_spec(spec)  # before the slow imports, so that a bad spec is refused at once

    from cocogrid.cli.progress import announce, progress_bar
    from cocogrid.clusters.local import local_client, worker_count
    from cocogrid.engine.execute import RESUME
    from cocogrid.engine.plan import plan_sweep
    from cocogrid.engine.sweep import run_plan

    count = worker_count(workers)
    plan = plan_sweep(checked, out, reuse=reuse, overwrite=overwrite)
    if dry_run:
        _show_estimate(plan, count)
        return
    try:
        with progress_bar() as on_progress:
            progress = run_plan(plan, lambda units: local_client(min(count, units)), announce, on_progress)
    except KeyboardInterrupt:
        say(f"Interrupted. {RESUME}.")
        raise typer.Exit(130) from None
    _summarise(plan, progress, out, time.monotonic() - began)


def _summarise(plan: "Plan", progress: "Progress", out: str, seconds: float) -> None:
    for layout in plan.manifest.layouts if plan.donors else ():
        say(f"Reused {progress.cells_reused.get(layout.stage, 0):,} of {layout.cell_count:,} cells ({layout.stage}).")
    say(f"Done in {show_seconds(seconds)}: {out}. Next: cocogrid info {shlex.quote(out)}")


def _show_estimate(plan: "Plan", workers: int) -> None:
    from cocogrid.engine.claim import survey
    from cocogrid.engine.estimate import estimate

    stages = estimate(survey(plan))
    rows = [
        (
            each.stage,
            f"{each.cells:,}",
            f"{each.units:,}",
            show_bytes(each.stored_bytes),
            show_seconds(each.core_seconds),
        )
        for each in stages
    ]
    show_table(("Stage", "Cells", "Units", "On disk", "Time on one core"), rows, right=[1, 2, 3, 4])
    size = show_bytes(sum(each.stored_bytes for each in stages))
    seconds = sum(each.core_seconds for each in stages) / min(workers, sum(each.units for each in stages))
    show_line(
        f"\n{plan.spec.cell_count:,} cells, about {size} on disk, and about {show_seconds(seconds)} "
        f"on {workers} worker(s) plus a few seconds to start. Nothing was written."
    )
