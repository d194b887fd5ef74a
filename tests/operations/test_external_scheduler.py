"""Sweeps on separate `dask scheduler` and `dask worker` processes, over TLS."""

import shutil
from pathlib import Path

import pytest

import cocogrid
from tests.operations.dask_processes import Dask, write_certificate, write_cluster
from tests.operations.processes import COCOGRID, Processes
from tests.operations.sweeps import assert_holds_its_sweep, slow_workers, units_done, write_spec

pytestmark = pytest.mark.integration


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("dask")) as processes:
        yield Dask(processes)


def test_a_sweep_survives_a_killed_worker_and_takes_in_a_new_one(dask, processes, tmp_path):
    (tmp_path / "banks.csv").write_text("name,volatility\ncalm,4%\nwild,6%\n")
    spec, cube = write_spec(tmp_path, units=50, top='cases = "banks.csv"'), tmp_path / "cube"
    workers = [dask.worker(processes, env=slow_workers(tmp_path, 0.5)) for _ in range(2)]
    run = processes.start(*COCOGRID, "run", spec, "--out", cube, "--cluster", dask.cluster)
    processes.wait_for(lambda: units_done(cube) >= 5, run)
    (tmp_path / "banks.csv").rename(tmp_path / "hidden")  # workers need no input file
    for worker in workers:
        worker.kill()
    assert units_done(cube) < 100
    dask.worker(processes)

    assert "Traceback" not in processes.finish(run)
    (tmp_path / "hidden").rename(tmp_path / "banks.csv")
    assert_holds_its_sweep(cube, spec)
    with dask.client() as client:
        assert all(address.startswith("tls://127.0.0.1:") for address in client.nthreads())
        assert list(client.run(eval, "'prefect' in __import__('sys').modules").values()) == [False]


def test_a_worker_with_other_kernels_stops_the_run_before_any_work(dask, processes, tmp_path, cli):
    package = tmp_path / "other" / "cocogrid"
    shutil.copytree(Path(cocogrid.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    with (package / "kernels" / "numerics" / "normal.py").open("a") as source:
        source.write("\nEDITED = True\n")
    dask.worker(processes, env={"PYTHONPATH": str(package.parent)})

    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", dask.cluster)
    assert outcome.code == 1
    assert "kernel hash" in outcome.err and "restart it with the client's cocogrid" in outcome.err
    assert units_done(tmp_path / "cube") == 0


@pytest.mark.parametrize("lacking", ["worker", "scheduler"])
def test_a_process_without_cocogrid_stops_the_run_before_any_work(dask, processes, tmp_path, cli, lacking):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "cocogrid.py").write_text("raise ModuleNotFoundError(\"No module named 'cocogrid'\")")
    bare = {"PYTHONPATH": str(tmp_path / "other")}
    if lacking == "scheduler":
        dask = Dask(processes, env=bare)
    dask.worker(processes, env=bare if lacking == "worker" else None)

    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", dask.cluster)
    assert outcome.code == 1
    assert f"the {lacking}" in outcome.err and "cannot run cocogrid" in outcome.err and "install" in outcome.err


def test_a_scheduler_with_no_workers_gives_a_message(dask, tmp_path, cli):
    for name in ("cert.pem", "key.pem"):
        shutil.copy(dask.folder / name, tmp_path)
    cluster = write_cluster(tmp_path, dask.file, wait=3)
    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", cluster)
    assert outcome.code == 1
    assert "no workers for 3 s" in outcome.err


def test_a_stranger_s_certificate_gives_a_message(dask, tmp_path, cli):
    write_certificate(tmp_path)
    cluster = write_cluster(tmp_path, dask.file, wait=3)
    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", cluster)
    assert outcome.code == 1
    assert "not signed by the ca_file" in outcome.err


def test_a_scheduler_that_dies_mid_run_gives_a_message_and_the_run_resumes(processes, tmp_path, cli):
    dask = Dask(processes)
    spec, cube = write_spec(tmp_path, units=50), tmp_path / "cube"
    worker = dask.worker(processes, env=slow_workers(tmp_path, 0.5))
    run = processes.start(*COCOGRID, "run", spec, "--out", cube, "--cluster", dask.cluster)
    processes.wait_for(lambda: units_done(cube) >= 5, run)
    dask.scheduler.kill()

    output = processes.finish(run, code=1)
    assert "scheduler" in output and "resume" in output and "Traceback" not in output
    worker.kill()
    assert "Resuming" in cli("run", spec, "--out", cube, "--workers", 1).err
    assert_holds_its_sweep(cube, spec)
