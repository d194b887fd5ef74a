"""Sweeps on separate `dask scheduler` and `dask worker` processes, over TLS."""

import json
import shutil
import sys
from pathlib import Path

import pytest
from distributed import Client, Security

import cocogrid
from cocogrid.clusters.description import read_cluster
from cocogrid.clusters.remote import security_from
from tests.operations.processes import COCOGRID, Processes
from tests.operations.sweeps import assert_holds_its_sweep, units_done, write_spec

pytestmark = pytest.mark.integration

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def write_certificate(folder):
    fresh = Security.temporary()
    (folder / "cert.pem").write_text(fresh.tls_client_cert)
    (folder / "key.pem").write_text(fresh.tls_client_key)


def write_cluster(folder, scheduler_file, wait=300):
    path = folder / "cluster.toml"
    path.write_text(f"""
        scheduler_file = "{scheduler_file}"
        wait = {wait}
        tls = {{ ca_file = "cert.pem", cert = "cert.pem", key = "key.pem" }}
    """)
    return path


class Dask:
    def __init__(self, processes):
        folder = self.folder = processes.folder
        write_certificate(folder)
        self.file = folder / "scheduler.json"
        self.cluster = write_cluster(folder, self.file)
        self.options = [*LOOPBACK, "--scheduler-file", self.file, "--protocol", "tls"]
        for flag, name in (("--tls-ca-file", "cert.pem"), ("--tls-cert", "cert.pem"), ("--tls-key", "key.pem")):
            self.options += [flag, folder / name]
        self.scheduler = processes.start(sys.executable, "-m", "dask", "scheduler", "--port", 0, *self.options)
        processes.wait_for(lambda: self.file.exists() and self.file.read_text().endswith("}"), self.scheduler)

    def worker(self, processes, env=None):
        command = (sys.executable, "-m", "dask", "worker", "--nthreads", 1, "--no-nanny", *self.options)
        worker = processes.start(*command, env=env)
        processes.wait_for(lambda: "Registered to" in processes.output(worker), worker)
        return worker

    def client(self):
        security = security_from(read_cluster(str(self.cluster)).tls)
        return Client(json.loads(self.file.read_text())["address"], security=security, set_as_default=False)


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("dask")) as processes:
        yield Dask(processes)


def test_a_sweep_survives_a_killed_worker_and_takes_in_a_new_one(dask, processes, tmp_path):
    (tmp_path / "banks.csv").write_text("name,volatility\ncalm,4%\nwild,6%\n")
    spec, cube = write_spec(tmp_path, units=150, top='cases = "banks.csv"'), tmp_path / "cube"
    workers = [dask.worker(processes) for _ in range(2)]
    run = processes.start(*COCOGRID, "run", spec, "--out", cube, "--cluster", dask.cluster)
    processes.wait_for(lambda: units_done(cube) >= 5, run)
    (tmp_path / "banks.csv").rename(tmp_path / "hidden")  # workers need no input file
    for worker in workers:
        worker.kill()
    assert units_done(cube) < 300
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
    with (package / "kernels" / "normal.py").open("a") as source:
        source.write("\nEDITED = True\n")
    dask.worker(processes, env={"PYTHONPATH": str(package.parent)})

    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", dask.cluster)
    assert outcome.code == 1
    assert "kernel hash" in outcome.err and "restart it with the client's cocogrid" in outcome.err
    assert units_done(tmp_path / "cube") == 0


def test_a_worker_without_cocogrid_stops_the_run_before_any_work(dask, processes, tmp_path, cli):
    (tmp_path / "other").mkdir()
    (tmp_path / "other" / "cocogrid.py").write_text("raise ModuleNotFoundError(\"No module named 'cocogrid'\")")
    dask.worker(processes, env={"PYTHONPATH": str(tmp_path / "other")})

    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", dask.cluster)
    assert outcome.code == 1
    assert "cannot run cocogrid" in outcome.err and "install" in outcome.err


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
    spec, cube = write_spec(tmp_path, units=150), tmp_path / "cube"
    worker = dask.worker(processes)
    run = processes.start(*COCOGRID, "run", spec, "--out", cube, "--cluster", dask.cluster)
    processes.wait_for(lambda: units_done(cube) >= 5, run)
    dask.scheduler.kill()

    output = processes.finish(run, code=1)
    assert "scheduler" in output and "resume" in output and "Traceback" not in output
    worker.kill()
    assert "Resuming" in cli("run", spec, "--out", cube, "--workers", 1).err
    assert_holds_its_sweep(cube, spec)
