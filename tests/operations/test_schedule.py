"""`cocogrid schedule`, fired by cron on a real Prefect server that it starts itself. The tests share one, in order."""

import os
import re
import shutil
import signal
import sys
from itertools import pairwise
from pathlib import Path

import psutil
import pytest

import cocogrid
from cocogrid.cube.location import Location
from cocogrid.cube.lock import is_held
from cocogrid.flows.private import own_folder, password
from tests.operations.prefect_api import Api
from tests.operations.processes import Processes
from tests.operations.sweeps import assert_holds_its_sweep, write_spec
from tests.operations.webhook import TOKEN, webhook

pytestmark = pytest.mark.integration


class Schedule:
    def __init__(self, processes, address, messages):
        self.processes, self.address, self.messages = processes, address, messages
        folder = processes.folder
        self.root = folder / "cubes"
        self.set_bank("4%")
        self.spec = write_spec(folder, units=2, top='cases = "banks.csv"\nlimits = ["volatility < 5%"]')
        # What other users may have left in a shared folder.
        (folder / "runner_storage").touch()
        for module in ("pickle", "zarr"):
            (folder / f"{module}.py").write_text("raise SystemExit('imported from the current folder')")
        processes.env["TMPDIR"] = str(folder)

    def set_bank(self, volatility):
        (draft := self.root.with_name("edited")).write_text(f"name,volatility\nours,{volatility}\n")
        draft.replace(self.root.with_name("banks.csv"))

    def start(self, *options):
        command = (Path(sys.executable).with_name("cocogrid"), "schedule", self.spec, "--root", self.root)
        timing = ("--cron", "* * * * * */4", "--timezone", "America/Toronto")
        self.runner = self.processes.start(*command, *timing, "--workers", 1, "--notify", self.address, *options)
        self.api = Api(self.wait_for(lambda: re.search(r"API is at (\S+)\n", self.output()))[1])

    def output(self):
        return self.processes.output(self.runner)

    def wait_for(self, condition):
        return self.processes.wait_for(condition, self.runner)

    def heard(self, words):
        return [message for message in self.messages if words in message["text"]]

    def child(self, word):
        return next(each for each in psutil.Process(self.runner.pid).children() if word in str(each.cmdline()))

    def freeze_a_run(self):
        """Stop a run's process while it holds the root, and return it."""
        while True:
            self.wait_for(self.is_running)
            (process := self.child("spawn_main")).suspend()
            if self.is_running():
                return process
            process.resume()

    def is_running(self):
        return is_held(Location.of(self.root / "schedule")) and "false" in (self.root / ".newest-run").read_text()

    def cubes(self):
        return sorted(path.name for path in self.root.glob("*.zarr"))


@pytest.fixture(scope="module")
def schedule(tmp_path_factory, no_outside_services):
    with Processes(tmp_path_factory.mktemp("schedule")) as processes, webhook() as (address, messages):
        schedule = Schedule(processes, address, messages)
        schedule.start()
        yield schedule


def test_only_the_owner_gets_into_the_server(schedule):
    stranger = schedule.api.stranger
    assert schedule.api.url.startswith("http://127.0.0.1:")
    assert stranger.post("/deployments/filter").status_code == 401
    assert stranger.post("/deployments/filter", auth=("cocogrid", "guess")).status_code == 401
    assert "access-control-allow-origin" not in stranger.get("/health", headers={"Origin": "http://a.example"}).headers
    assert (own_folder() / "password").stat().st_mode & 0o077 == 0


def test_a_breach_after_an_edited_input_is_told_to_the_webhook_and_to_readers(schedule, cli):
    root, api = schedule.root, schedule.api
    schedule.wait_for((root / "latest").exists)
    assert_holds_its_sweep(root, schedule.spec)
    assert not schedule.messages

    schedule.set_bank("6%")
    [message, *_] = schedule.wait_for(lambda: schedule.heard("volatility < 5% is breached"))
    assert str(root) in message["subject"]
    assert_holds_its_sweep(root, schedule.spec)
    assert cocogrid.open_cube(root / schedule.cubes()[0]).volatility == 0.04
    asked = cli("query", root, "--format", "csv")
    assert asked.code == 0 and "warning: the cube fails a limit: volatility < 5% is breached" in asked.err
    [failed, *_] = [run for run in api.runs() if run["state_type"] == "FAILED"]
    report = api.artifacts(failed)["markdown"]
    assert "| status | ok | 6 |" in report and "Largest changes since" in report and "| coco_spread | 6 | 6 |" in report
    ran = [run for run in api.runs() if run["state_type"] in ("COMPLETED", "FAILED")]
    assert failed["auto_scheduled"] and all(one["end_time"] < later["start_time"] for one, later in pairwise(ran))
    recorded = [schedule.output(), *map(api.find, ("flow_runs", "deployments", "logs", "artifacts"))]
    assert TOKEN not in str(recorded) and password() not in str(recorded)


def test_the_owner_can_open_the_dashboard(schedule):
    from playwright.sync_api import sync_playwright

    if not (browser := shutil.which("chromium")):
        (pytest.fail if "CI" in os.environ else pytest.skip)("needs the packages of .ci/system-packages")
    address = schedule.api.url.removesuffix("/api")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(
            executable_path=browser, args=["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        ).new_page()
        page.set_default_timeout(300_000)
        page.goto(f"{address}/deployments")
        page.locator("input[type=password]").fill(password())
        page.keyboard.press("Enter")
        page.get_by_text("cocogrid-scheduled-sweep").first.wait_for()


def test_a_killed_run_is_told_and_a_killed_server_comes_back_to_take_a_submitted_sweep(schedule, cli, tmp_path):
    schedule.freeze_a_run().kill()
    schedule.wait_for(lambda: schedule.heard("crashed"))
    schedule.child("tethered").kill()

    spec = write_spec(tmp_path)
    submitted = cli("submit", spec, "--out", tmp_path / "cube")
    assert submitted.code == 0, submitted.err
    schedule.wait_for(lambda: [run for run in schedule.api.runs(spec=spec) if run["state_type"] == "COMPLETED"])
    assert_holds_its_sweep(tmp_path / "cube", spec)
    assert "is started again" in schedule.output() and len(schedule.heard("crashed")) == 1


def test_a_killed_schedule_goes_on_at_the_same_address_and_keeps_its_last_good_cube(schedule, cli):
    processes, url = schedule.processes, schedule.api.url
    process = schedule.freeze_a_run()
    schedule.runner.kill()
    process.resume()
    processes.wait_for(lambda: not processes.alive())
    assert "failed: its process is gone" in cli("info", schedule.root).out
    before = schedule.cubes()
    [*_, good] = [name for name in before[:-1] if cocogrid.open_cube(schedule.root / name).volatility == 0.04]

    schedule.start("--keep", 1)
    assert schedule.api.url == url
    schedule.wait_for(lambda: set(before) & set(schedule.cubes()) == {good})
    assert schedule.heard("was lost with its runner")
    assert len(schedule.api.find("deployments")) == 2
    assert {"Skipped", "Crashed"} <= {run["state_name"] for run in schedule.api.runs()}

    schedule.wait_for(schedule.is_running)
    os.killpg(schedule.runner.pid, signal.SIGINT)
    output = processes.finish(schedule.runner)
    assert "paused" in output and "distributed." not in output
    processes.wait_for(lambda: not processes.alive())
