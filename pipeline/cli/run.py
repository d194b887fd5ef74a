import shlex
import time
from typing import TYPE_CHECKING, Annotated

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say, show_line, show_table
from cocogrid.core.units import show_bytes, show_count, show_seconds

if TYPE_CHECKING:
    from cocogrid.runs.execute import Progress
    from cocogrid.runs.plan import Plan


def run(
    spec: options.Spec,
    out: options.Out,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    track: Annotated[
        bool | None, typer.Option(help="Run as a Prefect flow; the default when a Prefect API is configured.")
    ] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Estimate cells, size and time; write nothing.")] = False,
    reuse: options.Reuse = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Sweep a spec into a cube. The same command resumes an interrupted run and repairs a damaged cube."""
    began = time.monotonic()
    from cocogrid.spec.document import read_spec

    checked = read_spec(spec)  # before the slow imports, so that a bad spec is refused at once

    from cocogrid.cli.progress import Terminal
    from cocogrid.clusters.choice import choose_cluster
    from cocogrid.flows.configured import configured_api
    from cocogrid.runs.path import run_plan
    from cocogrid.runs.plan import plan_sweep
    from cocogrid.runs.watch import RESUME

    chosen = choose_cluster(workers, cluster)
    plan = plan_sweep(checked, out, reuse=reuse, overwrite=overwrite)
    if dry_run:
        _show_estimate(plan, chosen.cores or 1)
        return
    try:
        if track or (track is None and configured_api()):
            progress = _run_tracked(plan, options.Request.of(spec, out, workers, cluster, reuse, overwrite))
        else:
            progress = run_plan(plan, chosen, Terminal())
    except KeyboardInterrupt:
        say(f"Interrupted. {RESUME}.")
        raise typer.Exit(130) from None
    _summarise(plan, progress, out, time.monotonic() - began)


def _run_tracked(plan: "Plan", request: options.Request) -> "Progress":
    from cocogrid.flows.sweep import run_tracked
    from cocogrid.runs.claim import choose_place

    choose_place(plan)  # refuse before a server starts
    return run_tracked(plan, request._asdict(), say)


def _summarise(plan: "Plan", progress: "Progress", out: str, seconds: float) -> None:
    for layout in plan.manifest.layouts if plan.donors and progress.units else ():
        reused = progress.cells_reused.get(layout.stage, 0)
        say(f"Reused {reused:,} of {show_count(layout.cell_count, 'cell')} ({layout.stage}).")
    say(f"Done in {show_seconds(seconds)}: {out}. Next: cocogrid info {shlex.quote(out)}")


def _show_estimate(plan: "Plan", workers: int) -> None:
    from cocogrid.runs.claim import survey
    from cocogrid.runs.estimate import estimate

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
        f"\n{show_count(plan.spec.cell_count, 'cell')}, about {size} on disk, and about {show_seconds(seconds)} "
        f"on {show_count(workers, 'worker')} plus a few seconds to start. Nothing was written."
    )
