from typing import Annotated

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say


def schedule(
    spec: options.Spec,
    cron: Annotated[str, typer.Option(help='When to run, like "0 6 * * 1-5". A sixth field is seconds.')],
    root: Annotated[str, typer.Option(metavar="FOLDER", help="The folder or s3:// address for the dated cubes.")],
    timezone: Annotated[str, typer.Option(help="The time zone of --cron, like America/Toronto.")] = "UTC",
    keep: Annotated[int | None, typer.Option(min=1, help="Keep only this many cubes; by default, all.")] = None,
    workers: options.Workers = None,
    cluster: options.Cluster = None,
    retries: Annotated[int, typer.Option(min=0, max=100, help="How often a failed sweep is resumed.")] = 2,
    retry_delay: Annotated[int, typer.Option(min=0, max=86_400, help="Seconds before each retry.")] = 60,
) -> None:
    """Sweep a spec on a schedule. Each run makes a new dated cube, until the command is stopped."""
    from cocogrid.spec.document import read_spec

    checked = read_spec(spec)  # before the slow imports, so that a bad spec is refused at once

    from cocogrid.clusters.choice import choose_cluster
    from cocogrid.cube.series import Series
    from cocogrid.flows.cron import read_cron
    from cocogrid.flows.deployments import deployment_name, serve_schedule
    from cocogrid.flows.scheduled import scheduled_flow
    from cocogrid.flows.server import prefect_api
    from cocogrid.runs.plan import plan_sweep

    choose_cluster(workers, cluster)
    timing, first = read_cron(cron, timezone)
    series = Series(plan_sweep(checked, root).target)
    series.prepare()
    request = options.Request.of(spec, root, workers, cluster)
    name = deployment_name(request.spec, request.out)
    parameters = {"spec": request.spec, "root": request.out, "workers": workers, "cluster": request.cluster}
    with prefect_api(say, ui=True):
        say(
            f"Serving {scheduled_flow.name}/{name}. The first run is due at {first:%Y-%m-%d %H:%M:%S %Z}; Ctrl-C stops."
        )
        serve_schedule(name, timing, parameters | {"keep": keep, "retries": retries, "retry_delay": retry_delay})
    say("The schedule is paused; the same command takes it up again.")
