"""One sweep into one cube, as a flow."""

from collections.abc import Callable, Mapping
from typing import Any

from prefect import flow
from prefect.exceptions import TerminationSignal

from cocogrid.clusters.choice import choose_cluster
from cocogrid.cube.location import Location
from cocogrid.cube.reading import find_cube
from cocogrid.engine.execute import Progress
from cocogrid.engine.plan import Plan, plan_sweep
from cocogrid.flows.server import prefect_api
from cocogrid.flows.steps import check_limits, compute, report, step, whole
from cocogrid.spec.document import read_spec


@step
def plan(spec: str, out: str, reuse: str | None, overwrite: bool) -> Plan:
    """Read and check the spec and its input files."""
    return plan_sweep(read_spec(spec), out, reuse=reuse, overwrite=overwrite)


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
    planned = whole(plan(spec, out, reuse, overwrite))
    progress = compute(planned, whole(chosen))
    # A cube that has been overwritten from itself is no longer there to compare with.
    previous = find_cube(reuse) if reuse else None
    limits = report(planned, whole(previous if previous and previous.location != Location.of(out) else None))
    check_limits(planned, whole(limits))
    return progress


def run_tracked(parameters: Mapping[str, Any], say: Callable[[str], None]) -> Progress:
    """Run the flow in this process."""
    with prefect_api(say):
        try:
            return sweep_flow(**parameters)
        except TerminationSignal:
            raise KeyboardInterrupt from None
