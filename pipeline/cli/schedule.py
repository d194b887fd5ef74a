from typing import Annotated, Any

import typer

from cocogrid.cli import options
from cocogrid.cli.console import say
from cocogrid.core.errors import RunError
from cocogrid.core.notices import warn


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
    notify: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ADDRESS_OR_BLOCK",
            envvar="COCOGRID_NOTIFY",
            help="Who hears of a failed, crashed or breached run: a webhook, mailtos://..., slack://... or a Prefect "
            "block. Repeatable.",
        ),
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=1, max=65_535, help="Of the schedule's own Prefect server; it is remembered.")
    ] = None,
) -> None:
    """Sweep a spec on a schedule. Each run makes a new dated cube, until the command is stopped."""
    from cocogrid.spec.document import read_spec

    checked = read_spec(spec)  # before the slow imports, so that a bad spec is refused at once

    from cocogrid.clusters.choice import choose_cluster
    from cocogrid.cube.series import Series
    from cocogrid.flows.configured import configured_api
    from cocogrid.flows.cron import read_cron
    from cocogrid.flows.deployments import deployment_name, serve_schedule
    from cocogrid.flows.notify import check_targets, load_channels, save_targets, send
    from cocogrid.flows.scheduled import scheduled_flow
    from cocogrid.flows.server import prefect_api
    from cocogrid.runs.plan import plan_sweep

    choose_cluster(workers, cluster)
    check_targets(notify or ())
    if port and configured_api():
        warn("--port has no effect, since a Prefect API is configured")
    timing, first = read_cron(cron, timezone)
    series = Series(plan_sweep(checked, root).target)
    series.prepare()
    request = options.Request.of(spec, root, workers, cluster)
    name = deployment_name(request.spec, request.out)
    parameters = {"spec": request.spec, "root": request.out, "workers": workers, "cluster": request.cluster}
    parameters |= {"keep": keep, "retries": retries, "retry_delay": retry_delay}
    channels: list[Any] = []

    def last_words(reason: str) -> None:
        send(channels, f"cocogrid: the schedule into {request.out} has stopped", reason, say)

    with prefect_api(say, schedule=name, port=port, last_words=last_words):
        blocks = save_targets(name, notify or ())
        channels += [channel for block in blocks for channel in load_channels(block)]
        say(
            f"Serving {scheduled_flow.name}/{name}. The first run is due at {first:%Y-%m-%d %H:%M:%S %Z}; Ctrl-C stops."
        )
        try:
            serve_schedule(name, timing, parameters | ({"notify": blocks} if blocks else {}))
        except Exception as error:
            reason = f"Prefect's runner failed ({type(error).__name__}); check that its API is up, and start again"
            last_words(reason)
            raise RunError(reason) from error
    say("The schedule is paused; the same command takes it up again.")
