"""One sweep into one cube, as a flow."""

import os
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from typing import Any

from prefect import flow
from prefect.exceptions import TerminationSignal
from prefect.runtime import deployment

from cocogrid.clusters.choice import choose_cluster
from cocogrid.cube.location import Location
from cocogrid.cube.reading import Cube, find_cube
from cocogrid.flows.server import prefect_api
from cocogrid.flows.steps import Tracker, logged_notices, step, wait_until_recorded
from cocogrid.flows.tethered import OWN_SERVER, exit_with_own_server
from cocogrid.runs.execute import Progress
from cocogrid.runs.path import run_plan
from cocogrid.runs.plan import Plan, plan_sweep
from cocogrid.spec.document import read_spec

# The command line has planned already, so as to refuse bad input before a server starts.
_planned: ContextVar[Plan | None] = ContextVar("planned", default=None)


def _made_plan() -> Plan | None:
    """A runner pickles a task with the globals that it names, and a ContextVar cannot be pickled."""
    return _planned.get()


@step
def plan(spec: str, out: str, reuse: str | None, overwrite: bool) -> Plan:
    """Read and check the spec and its input files."""
    with logged_notices():
        return _made_plan() or plan_sweep(read_spec(spec), out, reuse=reuse, overwrite=overwrite)


@flow(name="cocogrid-sweep", persist_result=False)
def sweep_flow(
    spec: str,
    out: str,
    workers: int | None = None,
    cluster: str | None = None,
    reuse: str | None = None,
    overwrite: bool = False,
) -> Progress:
    """Sweep a spec into a cube. Running it again resumes. The parameters are those of `cocogrid run`."""
    chosen = choose_cluster(workers, cluster)
    if deployment.id:
        exit_with_own_server()

    def previous() -> Cube | None:
        # A cube that has been overwritten from itself is no longer there to compare with.
        donor = find_cube(reuse) if reuse else None
        return donor if donor and donor.location != Location.of(out) else None

    return run_plan(plan(spec, out, reuse, overwrite), chosen, Tracker(previous))


def run_tracked(planned: Plan, parameters: Mapping[str, Any], say: Callable[[str], None]) -> Progress:
    """Run the flow in this process, on the plan that was made from these parameters."""
    with prefect_api(say):
        token = _planned.set(planned)
        try:
            return sweep_flow(**parameters)
        except TerminationSignal:
            raise KeyboardInterrupt from None
        finally:
            _planned.reset(token)
            if OWN_SERVER in os.environ:
                wait_until_recorded()
