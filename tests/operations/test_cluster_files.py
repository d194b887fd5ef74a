import json
import socket
import time

import pytest
from distributed import LocalCluster

from cocogrid.clusters.description import read_cluster
from cocogrid.core.errors import InputError
from tests.operations.processes import free_port
from tests.operations.sweeps import assert_holds_its_sweep, write_spec

QUEUE = 'kind = "slurm"\ncores = 4\nmemory = "8GB"\n'


def open_cluster(**options):
    """As a user might start one: Dask's own, without TLS."""
    ports = dict.fromkeys(("dashboard_address", "worker_dashboard_address"), "127.0.0.1:0")
    return LocalCluster(n_workers=1, processes=False, host="127.0.0.1", protocol="tcp://", **ports, **options)


def read(folder, text, encoding="utf-8"):
    (folder / "cluster.toml").write_text(text, encoding)
    return read_cluster(str(folder / "cluster.toml"))


@pytest.mark.parametrize("address", ["tcp://node-1.example:8786", "tls://10.0.0.1:1", "node:8786", "tcp://[::1]:8786"])
def test_addresses_are_taken_as_given(address):
    assert read_cluster(address).current_address() == address


@pytest.mark.parametrize("address", ["tcp://me:hunter2@node:8786", "http://hunter2:80", "tcp://hunter2", "hunter2:0"])
def test_a_bad_address_is_refused_without_being_repeated(address):
    with pytest.raises(InputError, match="looks like tcp://host:8786") as refusal:
        read_cluster(address)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_queue_has_tls_by_default_and_paths_beside_its_file(tmp_path, encoding):
    queue = read(tmp_path, QUEUE + 'jobs = 3\nwait = "2 hours"\r\n', encoding)
    assert (queue.tls, queue.jobs.minimum, queue.jobs.maximum, queue.wait) == (True, 3, 3, 7200)
    assert queue.log_directory == tmp_path / "cocogrid-logs"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "give one of address, scheduler_file, or kind"),
        ("kind = slurm", "neither a scheduler file nor valid TOML"),
        ('{"type": "Scheduler"}', "holds no scheduler address"),
        ('adress = "tcp://a:1"', "did you mean 'address'"),
        ('kind = "condor"\ncores = 1\nmemory = "1GB"', "kind: input should be 'slurm', 'pbs', 'lsf' or 'sge'"),
        ('kind = "pbs"\nmemory = "1GB"', "the key cores is missing"),
        ('kind = "pbs"\ncores = 1\nmemory = "8"', "memory: is too little"),
        (QUEUE + "jobs = 0", "jobs.maximum"),
        (QUEUE + "jobs = { minimum = 3, maximum = 2 }", "minimum is above maximum"),
        (QUEUE + "jobs = { minimun = 3, maximum = 4 }", "did you mean 'minimum'"),
        (QUEUE + 'queue = "a; touch b"', "queue: may hold only"),
        (QUEUE + 'job_extra_directives = ["-x\\ntouch b"]', "must be one line"),
        (QUEUE + 'wait = "soon"', "wait: must be seconds"),
        (QUEUE + "processes = 5", "processes is above cores"),
        (QUEUE + 'host = "a"\ninterface = "ib0"', "either host or interface"),
        (QUEUE + 'tls = { ca_file = "absent.pem", cert = "absent.pem" }', "tls.ca_file: there is no file"),
        ('address = "tls://a:1"\n[tls]\nca_file = """-----BEGIN\nhunter2"""\ncert = "x"', "must be one line"),
    ],
)
def test_a_bad_cluster_file_is_refused_with_the_key_and_the_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(tmp_path, text)
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--cluster", "absent.json"), "there is no cluster file"),
        (("--cluster", "tcp://127.0.0.1:1", "--workers", 2), "either --workers or --cluster"),
        (("--cluster", "tls://127.0.0.1:1"), "needs certificates"),
    ],
)
def test_a_bad_choice_of_cluster_is_refused_before_a_cube_is_made(tmp_path, cli, options, message):
    outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", *options)
    assert outcome.code == 2 and message in outcome.err
    assert not (tmp_path / "cube").exists()


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_is_closed_or_silent_gives_a_message(tmp_path, cli, listening):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        port = silent.getsockname()[1] if listening else free_port()
        (tmp_path / "cluster.toml").write_text(f'address = "127.0.0.1:{port}"\nwait = 0.5')
        outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", tmp_path / "cluster.toml")
    assert outcome.code == 1
    assert f"cannot reach a Dask scheduler at tcp://127.0.0.1:{port}" in outcome.err


@pytest.mark.parametrize("by_file", [False, True])
def test_a_sweep_runs_on_a_scheduler_named_by_address_or_file(tmp_path, cli, by_file):
    spec, file = write_spec(tmp_path), tmp_path / "scheduler.json"
    with open_cluster() as cluster:
        file.write_text(json.dumps({"address": (address := cluster.scheduler_address)}))
        outcome = cli("run", spec, "--out", tmp_path / "cube", "--cluster", file if by_file else address)
    assert outcome.code == 0
    assert_holds_its_sweep(tmp_path / "cube", spec)


def test_workers_that_are_paused_are_named_and_end_the_run(tmp_path, cli):
    with open_cluster(memory_limit="10MB") as cluster:
        while cluster.scheduler.running:
            time.sleep(0.05)
        (tmp_path / "cluster.toml").write_text(f'address = "{cluster.scheduler_address}"\nwait = 1')
        outcome = cli("run", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", tmp_path / "cluster.toml")
        assert outcome.code == 1 and f"paused 1 worker for lack of memory ({cluster.workers[0].address})" in outcome.err
