"""Flows on a real Prefect server."""

import re
import sys
from pathlib import Path

import pytest

from cocogrid.cube.location import Location
from cocogrid.cube.series import Series
from cocogrid.flows.private import password
from tests.operations.prefect_api import Api
from tests.operations.processes import COCOGRID, Processes
from tests.operations.sweeps import assert_holds_its_sweep, write_spec

pytestmark = pytest.mark.integration

PREFECT = (sys.executable, "-m", "prefect")
SERVE = """
import signal
from cocogrid.flows.server import prefect_api
with prefect_api(lambda line: print(line, flush=True)):
    signal.pause()
"""
RUN_SCHEDULED = """
import sys
from cocogrid.flows.scheduled import scheduled_flow
print(scheduled_flow(*sys.argv[1:], workers=1, retries=100, retry_delay=1, return_state=True).name)
"""


@pytest.fixture(scope="module")
def tracked_alone(tmp_path_factory, no_outside_services):
    """A cube from `run --track` with no API configured, and so on a server of its own."""
    folder = tmp_path_factory.mktemp("alone")
    with Processes(folder) as processes:
        output = processes.run(*COCOGRID, "run", write_spec(folder), "--out", "cube", "--track", "--workers", 1)
        assert "Traceback" not in output and "Error" not in output
        processes.wait_for(lambda: not processes.alive())
    return folder / "cube"


@pytest.fixture(scope="module")
def api(tmp_path_factory, tracked_alone):
    with Processes(tmp_path_factory.mktemp("server")) as processes:
        parent = processes.start(sys.executable, "-c", SERVE)
        found = processes.wait_for(lambda: re.search(r"at (http\S+)\n", processes.output(parent)), parent)
        yield Api(found[1])
        parent.kill()
        processes.wait_for(lambda: not processes.alive())  # a server does not outlive a killed parent


@pytest.fixture
def processes(processes, api):
    processes.env |= {"PREFECT_API_URL": api.url, "PREFECT_API_AUTH_STRING": password()}
    return processes


def test_a_tracked_run_leaves_its_tasks_progress_and_report_in_prefect_s_home(tracked_alone, api):
    assert_holds_its_sweep(tracked_alone, tracked_alone.parent / "spec.toml")
    [run] = api.runs(out=tracked_alone)
    assert run["state_type"] == "COMPLETED"
    assert api.task_states(run) == dict.fromkeys(("plan", "compute", "report", "check limits"), "Completed")
    assert api.artifacts(run)["progress"] == 100
    assert "| status | ok | 18 |" in api.artifacts(run)["markdown"]


def test_a_configured_api_tracks_a_run_and_a_breach_fails_it_but_keeps_the_cube(processes, api, tmp_path):
    spec, cube = write_spec(tmp_path, top='limits = ["coco_spread < 1bp"]'), tmp_path / "cube"
    output = processes.run(*COCOGRID, "run", spec, "--out", cube, "--workers", 1, code=1)
    assert "error: limits are breached" in output and "Traceback" not in output
    assert_holds_its_sweep(cube, spec)
    [run] = api.runs(out=cube)
    assert run["state_type"] == "FAILED"
    assert "**Breached:** coco_spread" in api.artifacts(run)["markdown"]


def test_a_scheduled_run_is_skipped_while_another_holds_the_root(processes, tmp_path):
    root = tmp_path / "cubes"
    with Series(Location.of(root)).exclusive():
        output = processes.run(sys.executable, "-c", RUN_SCHEDULED, write_spec(tmp_path), root)
    assert "Skipped" in output.split() and not list(root.glob("*.zarr"))


def test_a_retry_resumes_its_own_cube_and_latest_waits_for_it(processes, tmp_path):
    spec, root = write_spec(tmp_path, units=120), tmp_path / "cubes"
    run = processes.start(sys.executable, "-c", RUN_SCHEDULED, spec, root)
    # In the seconds that the worker takes to start, put a folder where the last unit's chunk belongs.
    [array] = processes.wait_for(lambda: list(root.glob("*.zarr/coco_spread")), run)
    (obstacle := array / "c" / "119" / "0").mkdir(parents=True)
    processes.wait_for(lambda: "1 of 120 units failed" in processes.output(run), run)
    assert not (root / "latest").exists()
    obstacle.rmdir()

    assert "1 of 120 units to do" in processes.finish(run)
    assert list(root.glob("*.zarr")) == [array.parent]
    assert_holds_its_sweep(root, spec)


def test_submit_hands_a_sweep_to_a_deployment_of_prefect_yaml(processes, api, tmp_path):
    spec, cube = write_spec(tmp_path), tmp_path / "cube"
    submit = (*COCOGRID, "submit", spec.name, "--out", cube.name, "--workers", 1)
    assert "has no deployment" in processes.run(*submit, code=2)
    assert not cube.exists()

    file = Path(__file__).parents[2] / "deploy" / "prefect.yaml"
    processes.run(*PREFECT, "work-pool", "create", "cocogrid", "--type", "process")
    processes.run(*PREFECT, "--no-prompt", "deploy", "--all", "--prefect-file", file)
    assert {deployment["name"] for deployment in api.find("deployments")} == {"submitted", "weekdays"}
    output = processes.run(*submit)
    [run] = api.runs(out=cube)
    assert run["id"] in output.splitlines() and run["state_type"] == "SCHEDULED"
    assert f"{run['id']} is waiting" in processes.run(*submit, code=1)

    processes.run(*PREFECT, "worker", "start", "--pool", "cocogrid", "--run-once")
    assert [run["state_type"] for run in api.runs(out=cube)] == ["COMPLETED"]
    assert_holds_its_sweep(cube, spec)
