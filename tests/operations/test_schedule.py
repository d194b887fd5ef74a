"""`cocogrid schedule`, fired by cron on a real Prefect server that it starts itself."""

import os
import re
import signal
from itertools import pairwise

import pytest

import cocogrid
from tests.operations.prefect_api import Api
from tests.operations.processes import COCOGRID
from tests.operations.sweeps import assert_holds_its_sweep, write_spec

pytestmark = pytest.mark.integration


def start_schedule(processes, spec, root, *options):
    timing = ("--cron", "* * * * * */4", "--timezone", "America/Toronto")
    runner = processes.start(*COCOGRID, "schedule", spec, *timing, "--root", root, "--workers", 1, *options)
    found = processes.wait_for(lambda: re.search(r"API is at (\S+)\n", processes.output(runner)), runner)
    assert found[1].startswith("http://127.0.0.1:")
    return runner, Api(found[1])


def latest(root):
    return (root / "latest").read_text().strip() if (root / "latest").exists() else None


def test_cron_fired_runs_pick_up_an_edited_input_and_go_on_after_a_kill(processes, tmp_path, cli):
    banks, root = tmp_path / "banks.csv", tmp_path / "cubes"
    banks.write_text("name,volatility\nours,4%\n")
    spec = write_spec(tmp_path, units=2, top='cases = "banks.csv"\nlimits = ["volatility < 5%"]')
    runner, api = start_schedule(processes, spec, root)
    first = processes.wait_for(lambda: latest(root), runner)
    assert_holds_its_sweep(root, spec)

    (tmp_path / "edited").write_text("name,volatility\nours,6%\n")
    (tmp_path / "edited").replace(banks)
    [failed, *_] = processes.wait_for(lambda: [run for run in api.runs() if run["state_type"] == "FAILED"], runner)
    assert failed["auto_scheduled"] and "volatility < 5% is breached" in failed["state"]["message"]
    assert_holds_its_sweep(root, spec)
    assert cocogrid.open_cube(root / first).volatility == 0.04
    assert cli("query", root, "--format", "csv").code == 0
    report = api.artifacts(failed)["markdown"]
    assert "| status | ok | 6 |" in report and "Largest changes since" in report and "| coco_spread | 6 | 6 |" in report
    ran = [run for run in api.runs() if run["state_type"] in ("COMPLETED", "FAILED")]
    assert all(earlier["end_time"] < later["start_time"] for earlier, later in pairwise(ran))

    processes.wait_for(lambda: max(root.glob("*.zarr")).name > latest(root), runner)
    runner.kill()  # mid-run
    processes.wait_for(lambda: not processes.alive())
    before = {path.name for path in root.glob("*.zarr")}
    runner, api = start_schedule(processes, spec, root, "--keep", 1)
    processes.wait_for(lambda: not any((root / name).exists() for name in before), runner)
    assert_holds_its_sweep(root, spec)
    assert len(api.find("deployments")) == 1
    assert {"Skipped", "Crashed"} <= {run["state_name"] for run in api.runs()}

    processes.wait_for(lambda: max(root.glob("*.zarr")).name > latest(root), runner)
    os.killpg(runner.pid, signal.SIGINT)
    output = processes.finish(runner)
    assert "paused" in output and "distributed." not in output
    processes.wait_for(lambda: not processes.alive())
