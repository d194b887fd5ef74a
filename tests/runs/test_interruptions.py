"""Real processes, stopped in the ways that runs really stop."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

import cocogrid
from cocogrid.cube.reading import UnfinishedCubeWarning
from cocogrid.runs.claim import claim
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec
from tests.helpers import snapshot, stored_bits, write_spec
from tests.operations.sweeps import slow_workers
from tests.runs.sweeps import SPEC

UNITS = 150
LONG = {
    "model": "structural",
    "outputs": ["coco_spread"],
    "chunk_cells": 40,
    "grid": {
        "trigger": {"start": "4.5%", "stop": "9%", "num": UNITS},
        "conversion_price": {"start": 0.4, "stop": 0.9, "num": 40},
    },
}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory, client):
    path = tmp_path_factory.mktemp("undisturbed") / "cube.zarr"
    cocogrid.sweep(LONG | {"chunk_cells": 10_000}, path, client=client)
    return stored_bits(path)


@pytest.fixture
def start(tmp_path):
    """Starts `cocogrid run`, and returns once a few units are done."""
    started = []

    def begin(cube):
        spec = write_spec(tmp_path / "spec.toml", **LONG)
        command = [sys.executable, "-m", "cocogrid", "run", spec, "--out", cube, "--workers", "2"]
        process = subprocess.Popen(
            command,
            stderr=subprocess.PIPE,
            text=True,
            env=os.environ | slow_workers(tmp_path, 0.04),  # so that it cannot finish before it is stopped
            start_new_session=True,
            # A shell's background jobs pass on an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        while len(list(cube.glob("_done/pricing/c/*/0"))) < 5:
            assert process.poll() is None, process.stderr.read()
            time.sleep(0.01)
        return process

    yield begin
    for process in started:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.communicate()


def finished_chunks(cube):
    files = snapshot(cube)
    units = [marker.parent.name for marker in cube.glob("_done/pricing/c/*/0")]
    return {name: files[name] for name in (f"coco_spread/c/{unit}/0" for unit in units)}


def assert_resumes(cube, client, undisturbed):
    with pytest.warns(UnfinishedCubeWarning, match=f"of {UNITS} units done"):
        assert (cocogrid.open_cube(cube)["status"].values == 0).any()
    kept = finished_chunks(cube)
    cocogrid.sweep(LONG, cube, client=client)
    assert stored_bits(cube) == undisturbed
    assert kept.items() <= snapshot(cube).items()


def test_ctrl_c_stops_quietly_and_the_run_resumes(start, tmp_path, client, undisturbed):
    process = start(tmp_path / "cube.zarr")
    os.killpg(process.pid, signal.SIGINT)
    _, err = process.communicate(timeout=120)
    assert process.returncode == 130
    assert "run the same command again" in err
    assert "Traceback" not in err
    assert_resumes(tmp_path / "cube.zarr", client, undisturbed)


def test_a_killed_client_takes_its_workers_along_and_the_run_resumes(start, tmp_path, client, undisturbed):
    process = start(tmp_path / "cube.zarr")
    process.kill()
    process.communicate(timeout=120)  # returns once the workers, which share the pipe, have gone too
    assert_resumes(tmp_path / "cube.zarr", client, undisturbed)


def test_a_run_outlives_a_killed_worker_and_keeps_a_second_run_out(start, tmp_path, cli, undisturbed):
    process = start(tmp_path / "cube.zarr")
    process.send_signal(signal.SIGSTOP)
    second = cli("run", tmp_path / "spec.toml", "--out", tmp_path / "cube.zarr")
    next(child for child in psutil.Process(process.pid).children() if "spawn_main" in str(child.cmdline())).kill()
    process.send_signal(signal.SIGCONT)
    assert second.code == 1
    assert "another run is writing" in second.err
    assert process.wait(timeout=300) == 0
    assert stored_bits(tmp_path / "cube.zarr") == undisturbed


def test_a_full_disk_is_named_and_the_run_resumes(start, tmp_path, client, undisturbed):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=400k", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small disk needs root")
    try:
        process = start(disk / "cube.zarr")
        _, err = process.communicate(timeout=300)
        assert process.returncode == 1
        assert "is full" in err
        assert "Traceback" not in err
        subprocess.run(["mount", "-o", "remount,size=20m", disk], check=True)
        assert_resumes(disk / "cube.zarr", client, undisturbed)
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_failing_unit_is_named_while_the_others_finish(tmp_path, cli, client):
    cube, spec = tmp_path / "cube.zarr", write_spec(tmp_path / "spec.toml", **SPEC)
    with claim(plan_sweep(read_spec(spec), cube)):
        (cube / "coco_spread/c/1/0/0/obstacle").mkdir(parents=True)
    code, _, err = cli("run", spec, "--out", cube, "--workers", 1)
    assert code == 1
    assert "1 of 6 units failed" in err
    assert "pricing trigger=0.06 conversion=fixed:floored conversion_price=0.4:0.6" in err
    assert "5 of 6 units done" in cli("info", cube).out
    assert cli("verify", cube).code == 1

    shutil.rmtree(cube / "coco_spread/c/1/0/0")
    cocogrid.sweep(spec, cube, client=client)
    cocogrid.sweep(spec, tmp_path / "fresh.zarr", client=client)
    assert stored_bits(cube) == stored_bits(tmp_path / "fresh.zarr")
