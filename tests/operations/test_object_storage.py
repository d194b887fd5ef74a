"""Cubes at s3://, against a moto server."""

import json
import os
import random
import signal
import sys
import time

import pytest
import s3fs

import cocogrid
from cocogrid.cube import lock, s3
from cocogrid.cube.location import Location
from tests.operations.dask_processes import Dask
from tests.operations.processes import COCOGRID, Processes, free_port, is_listening
from tests.operations.relay import Relay
from tests.operations.sweeps import assert_holds_its_sweep, units_done, write_spec
from tests.runs import changes
from tests.runs.changes import SPECS, files_in, restored, seen_at

pytestmark = pytest.mark.integration

KEY, SECRET = "DUMMYKEYID0123456789", "dummy-secret-0123456789"


@pytest.fixture(scope="module", autouse=True)
def bucket(tmp_path_factory, no_outside_services):
    port = free_port()
    with Processes(tmp_path_factory.mktemp("moto")) as processes, pytest.MonkeyPatch.context() as patch:
        server = processes.start(sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", port)
        processes.wait_for(lambda: is_listening(port), server)
        patch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{port}")
        patch.setenv("AWS_ACCESS_KEY_ID", KEY)
        patch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        patch.setenv("AWS_DEFAULT_REGION", "us-east-1")
        s3fs.S3FileSystem.clear_instance_cache()
        s3fs.S3FileSystem().mkdir("cubes")
        yield server


def test_a_killed_run_resumes_and_the_cube_answers_queries_and_holds_no_credential(
    processes, tmp_path, cli, monkeypatch
):
    spec, cube = write_spec(tmp_path, units=12), "s3://cubes/nightly/run [1].zarr"
    run = processes.start(*COCOGRID, "run", spec, "--out", cube, "--workers", 1)
    processes.wait_for(lambda: units_done(cube) >= 2, run)
    run.kill()
    processes.wait_for(lambda: not processes.alive())
    assert "unfinished" in cli("info", cube).out

    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.2)
    resumed = cli("run", spec, "--out", cube, "--workers", 1)
    assert resumed.code == 0 and "Resuming" in resumed.err
    assert_holds_its_sweep(cube, spec)
    assert cli("verify", cube).code == 0
    rows = json.loads(cli("query", cube, "--sel", "trigger=7%", "--format", "json").out)
    assert [row["conversion_price"] for row in rows] == [0.45, 0.5, 0.55]

    folder = Location.of(cube).parent
    written = [(folder / name).read() for name in folder.files()]
    written += [text.encode() for text in (processes.output(run), resumed.out, resumed.err)]
    assert not [text for text in written if KEY.encode() in text or SECRET.encode() in text]


def test_verify_finds_damage_that_a_run_repairs_and_overwrite_replaces(tmp_path, cli, client):
    spec, cube = write_spec(tmp_path, units=3), "s3://cubes/damaged.zarr"
    cocogrid.sweep(spec, cube, client=client)
    (Location.of(cube) / "coco_spread/c/0/0").remove()
    (Location.of(cube) / "coco_spread/c/2/0").write(b"altered")
    verdict = cli("verify", cube)
    assert verdict.code == 1
    assert "c/0/0 is missing" in verdict.out and "c/2/0 is truncated or corrupt" in verdict.out

    cocogrid.sweep(spec, cube, client=client)
    assert_holds_its_sweep(cube, spec)

    spec = write_spec(tmp_path, units=2)
    cocogrid.sweep(spec, cube, client=client, reuse=cube, overwrite=True)
    assert_holds_its_sweep(cube, spec)
    assert [name for name in Location.of(cube).parent.entries() if "damaged" in name] == ["damaged.zarr"]


def test_a_run_that_stalls_and_is_overwritten_changes_nothing_when_it_wakes(processes, tmp_path, client, monkeypatch):
    cube = "s3://cubes/stalled.zarr"
    stalled = processes.start(*COCOGRID, "run", write_spec(tmp_path, units=24), "--out", cube, "--workers", 1)
    processes.wait_for(lambda: units_done(cube), stalled)
    os.killpg(stalled.pid, signal.SIGSTOP)
    assert units_done(cube) < 24

    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.2)
    spec = write_spec(tmp_path, units=24, fixed='rate = "2%"')
    cocogrid.sweep(spec, cube, client=client, overwrite=True)
    finished = files_in(cube)
    os.killpg(stalled.pid, signal.SIGCONT)
    output = processes.finish(stalled, code=1)
    assert "another has taken it over" in output and "Traceback" not in output
    assert files_in(cube) == finished
    assert_holds_its_sweep(cube, spec)


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    folder = tmp_path_factory.mktemp("old")
    changes.run(SPECS["old"], folder / "cube.zarr")
    return files_in(folder)


def overwrite(cube):
    changes.run(SPECS["new"], cube, overwrite=True)


@pytest.fixture(scope="module")
def steps(old):
    """One change from each stretch of an overwrite. COCOGRID_TEST_STRETCHES sets their number."""
    count = changes.changes_under_lock(holding_a_copy(old, "counted"), overwrite, lambda number: None)
    stride = max(count // int(os.environ.get("COCOGRID_TEST_STRETCHES", 5)), 1)
    return [*range(random.Random(0).randrange(stride), count - 1, stride), count - 1]


def holding_a_copy(files, folder):
    return restored(files, Location.of(f"s3://cubes/{folder}")) / "cube.zarr"


def test_a_request_that_was_on_its_way_when_the_claim_was_lost_changes_nothing(old, steps):
    for step in steps:
        changes.assert_a_stalled_run_changes_nothing(holding_a_copy(old, f"overtaken-{step}"), overwrite, step)


def test_an_overwrite_that_is_stopped_never_misleads_and_the_same_command_finishes(old, steps):
    whole, seen = holding_a_copy(old, "whole"), set()
    for step, state in enumerate(changes.stopped_states(whole.parent, lambda _: overwrite(whole), steps)):
        cube = holding_a_copy(state, f"stopped-{step}")
        seen.add(seen_at(cube, SPECS))
        overwrite(cube)
        assert (seen_at(cube, SPECS), cube.parent.entries()) == ("new", ["cube.zarr"])
    assert seen == {"old", "unfinished", "new"}


def test_an_outage_gets_a_warning_and_one_message_and_is_not_taken_for_damage(processes, tmp_path, cli, monkeypatch):
    spec, cube = write_spec(tmp_path, units=24), "s3://cubes/outage.zarr"
    with Relay(os.environ["AWS_ENDPOINT_URL"]) as relay:
        run = processes.start(
            *COCOGRID, "run", spec, "--out", cube, "--workers", 1, env={"AWS_ENDPOINT_URL": relay.url}
        )
        processes.wait_for(lambda: units_done(cube), run)
    began = time.monotonic()
    processes.wait_for(lambda: "does not answer" in processes.output(run), run)
    assert time.monotonic() - began < s3.PATIENCE_SECONDS
    output = processes.finish(run, code=1)
    assert time.monotonic() - began < 3 * s3.PATIENCE_SECONDS
    assert (output.count("does not answer"), output.count("cannot reach")) == (1, 1), output
    assert "Traceback" not in output and "damaged" not in output

    monkeypatch.setattr(lock, "HEARTBEAT_SECONDS", 0.2)
    assert "Resuming" in cli("run", spec, "--out", cube, "--workers", 1).err
    assert_holds_its_sweep(cube, spec)


def test_a_second_run_is_refused_while_the_first_holds_the_cube(tmp_path, cli):
    with lock.exclusive(Location.of("s3://cubes/busy.zarr")):
        outcome = cli("run", write_spec(tmp_path), "--out", "s3://cubes/busy.zarr")
    assert outcome.code == 1 and "another run is writing" in outcome.err


def test_a_worker_that_cannot_write_the_store_stops_the_run_before_any_work(processes, tmp_path, cli):
    dask, cube = Dask(processes), "s3://cubes/unwritable.zarr"
    dask.worker(processes, env={"AWS_ACCESS_KEY_ID": "", "AWS_SECRET_ACCESS_KEY": ""})
    outcome = cli("run", write_spec(tmp_path), "--out", cube, "--cluster", dask.cluster)
    assert outcome.code == 1
    assert "cannot write" in outcome.err and "no credentials" in outcome.err
    assert units_done(cube) == 0


def test_a_missing_bucket_gives_a_message(tmp_path, cli):
    outcome = cli("run", write_spec(tmp_path), "--out", "s3://absent/cube.zarr")
    assert outcome.code == 2
    assert "absent" in outcome.err and "bucket" in outcome.err


@pytest.mark.parametrize("fault", ["no credentials", "no server"])
def test_a_store_that_cannot_be_reached_gives_a_message(processes, monkeypatch, fault):
    if fault == "no credentials":
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    else:
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{free_port()}")
    output = processes.run(*COCOGRID, "info", "s3://cubes/any.zarr", env={"AWS_MAX_ATTEMPTS": "1"}, code=1)
    assert "AWS_" in output and "Traceback" not in output and SECRET not in output
