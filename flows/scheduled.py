"""A schedule's flow: each run sweeps the spec as it then stands into a new dated cube."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from logging import Logger, LoggerAdapter

from prefect import Flow, flow, get_run_logger
from prefect.client.schemas.objects import FlowRun, State
from prefect.logging.loggers import flow_run_logger
from prefect.runtime import flow_run
from prefect.states import Completed

from cocogrid.clusters.choice import choose_cluster
from cocogrid.core.errors import InputError, RunError
from cocogrid.cube.location import Location
from cocogrid.cube.lock import Busy
from cocogrid.cube.manifest import now
from cocogrid.cube.outcomes import Outcome, newest_outcome, record_outcome
from cocogrid.cube.reading import Cube, find_cube
from cocogrid.cube.series import Series, has_answers
from cocogrid.flows.notify import load_channels, send
from cocogrid.flows.stale import settle_other_runs, skipped
from cocogrid.flows.steps import Tracker, logged_notices, step, whole
from cocogrid.flows.tethered import exit_with_own_server
from cocogrid.query.limits import LimitResult
from cocogrid.runs.path import LimitBreached, run_plan
from cocogrid.runs.plan import Plan, plan_sweep
from cocogrid.spec.document import read_spec


@step
def plan(spec: str, series: Series) -> Plan:
    """Read the spec and its input files afresh, and choose this run's cube."""
    with logged_notices():
        planned = plan_sweep(read_spec(spec), series.root)
    return replace(planned, target=series.place_for(flow_run.id, planned.manifest, datetime.now(UTC)))


class _Keeper(Tracker):
    """Also moves `latest` and deletes old cubes."""

    def __init__(self, series: Series, own: Location, keep: int | None, retries: int, retry_delay: float) -> None:
        super().__init__(lambda: series.before(own), retries, retry_delay)
        self._series, self._keep = series, keep

    def finished(self, cube: Cube, limits: Sequence[LimitResult]) -> None:
        failed = [str(result) for result in limits if result.failed]
        self.step("publish", lambda: self._series.publish(cube.location, failed))
        super().finished(cube, limits)
        if keep := self._keep:
            self.step("prune", lambda: self._prune(keep, cube.location))

    def _prune(self, keep: int, own: Location) -> None:
        for location in self._series.prune(keep, spare=own):
            self.say(f"Deleted {location}")


def _tell(notify: Sequence[str] | None, root: str, what: str, message: str, log: Logger | LoggerAdapter) -> None:
    for name in notify or ():
        try:
            send(load_channels(name), f"cocogrid: a scheduled run into {root} {what}", message, log.warning)
        except InputError as error:
            log.warning(f"a notification could not be sent: {error}")


def _on_trouble(flow: Flow, flow_run: FlowRun, state: State) -> None:
    """Runs in the runner's process if the flow's own has died."""
    root, message = flow_run.parameters["root"], state.message or "no reason is known"
    what = "crashed" if state.is_crashed() else "failed a limit" if LimitBreached.__name__ in message else "failed"
    _tell(flow_run.parameters.get("notify"), root, what, f"Run {flow_run.name}: {message}", flow_run_logger(flow_run))
    if state.is_crashed():
        with suppress(Busy), (series := Series(Location.of(root))).exclusive():
            record_outcome(series.root, Outcome(now(), ended=True, failure=f"it crashed: {message}"))


@contextmanager
def _recorded(root: Location) -> Iterator[None]:
    """Leave word for the root's readers of how this run ends."""
    outcome, failure = Outcome(now(), ended=True), None
    record_outcome(root, replace(outcome, ended=False))
    try:
        yield
    except BaseException as error:
        # The limits themselves are in the cube's verdict.
        failure = str(error).partition(";" if isinstance(error, LimitBreached) else "\n")[0]
        failure = failure or type(error).__name__ if isinstance(error, Exception) else "it was stopped"
        raise
    finally:
        with suppress(OSError):
            record_outcome(root, replace(outcome, failure=failure))


@flow(name="cocogrid-scheduled-sweep", persist_result=False, on_failure=[_on_trouble], on_crashed=[_on_trouble])
def scheduled_flow(
    spec: str,
    root: str,
    workers: int | None = None,
    cluster: str | None = None,
    keep: int | None = None,
    retries: int = 2,
    retry_delay: float = 60.0,
    notify: list[str] | None = None,
) -> State:
    """Sweep a spec into a new dated cube under `root`, and move `latest` to it once it is complete.

    `notify` names Prefect blocks, like slack-webhook/risk, that hear of a failed, crashed or breached run.
    """
    exit_with_own_server()
    if keep is not None and keep < 1:
        raise InputError(f"keep must be 1 or more, not {keep}")
    series = Series(Location.of(root))
    series.prepare()
    with ExitStack() as held:
        # Prefect's own concurrency limit would stay taken for minutes after a kill; this lock dies with its holder.
        try:
            held.enter_context(series.exclusive())
        except Busy:
            return skipped(f"Another run is still writing to {series.root}.")
        if (last := newest_outcome(series.root)) and not last.ended:
            _tell(notify, root, "crashed", f"The run of {last.began} was lost with its runner.", get_run_logger())
        held.enter_context(_recorded(series.root))
        settle_other_runs(root)
        chosen, planned = choose_cluster(workers, cluster), plan(spec, whole(series))
        run_plan(planned, chosen, _Keeper(series, planned.target, keep, retries, retry_delay))
        if not has_answers(find_cube(planned.target)):
            raise RunError(f"no cell has an answer; `cocogrid info {planned.target}` gives their statuses")
    return Completed(message=f"Wrote {planned.target}")
