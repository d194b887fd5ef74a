"""Sweeps on a real single-node SLURM."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from cocogrid.clusters import fleet
from cocogrid.compute.direct import compute
from cocogrid.spec.document import read_spec
from tests.operations.processes import COCOGRID, Processes, free_port
from tests.operations.sweeps import assert_holds_its_sweep, slow_preload, units_done, write_spec

pytestmark = pytest.mark.integration

CONFIGURATION = """
ClusterName=test
SlurmctldHost={host}({address})
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
SlurmUser=root
AuthType=auth/munge
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SlurmdParameters=config_overrides
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SelectType=select/cons_tres
SelectTypeParameters=CR_Core
SchedulerParameters=batch_sched_delay=0,sched_interval=1
MessageTimeout=60
KillWait=5
ReturnToService=2
NodeName={host} NodeAddr={address} CPUs=8 RealMemory=32000
PartitionName=work Nodes=ALL Default=YES State=UP
"""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, timeout=120).stdout.strip()


@pytest.fixture(scope="module", autouse=True)
def queue(no_outside_services):
    if os.geteuid() != 0 or not shutil.which("slurmd"):
        (pytest.fail if "CI" in os.environ else pytest.skip)("needs root, and the packages of .ci/system-packages")
    host, address = socket.gethostname().partition(".")[0], loopback_address()
    if not address:
        pytest.skip("SLURM listens where the host's name points, and here that is not on loopback")
    # Not under pytest's folder, whose path can be too long for a socket.
    with (
        tempfile.TemporaryDirectory(prefix="slurm-") as name,
        Processes(folder := Path(name)) as processes,
        pytest.MonkeyPatch.context() as patch,
    ):
        ports = free_port(), free_port()
        (folder / "slurm.conf").write_text(CONFIGURATION.format(folder=folder, ports=ports, host=host, address=address))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        start_munge(processes, folder)
        daemons = [processes.start(daemon, "-D") for daemon in ("slurmctld", "slurmd")]
        processes.wait_for(lambda: slurm("sinfo", "--noheader", "--format=%T") == "idle", *daemons)
        yield
        slurm("scancel", "--partition=work")
        processes.wait_for(lambda: not slurm("squeue", "--noheader"))


def loopback_address():
    """Where this host's name points, according to /etc/hosts, if that is on loopback."""
    lines = (line.split() for line in Path("/etc/hosts").read_text().splitlines())
    first = next((words[0] for words in lines if socket.gethostname() in words[1:]), "")
    return first if first.startswith("127.") else None


def start_munge(processes, folder):
    (folder / "munge.key").write_bytes(os.urandom(128))
    (folder / "munge.key").chmod(0o600)
    files = [f"--{kind}-file={folder}/munge.{kind}" for kind in ("key", "pid", "seed")]
    daemon = processes.start("munged", "--foreground", "--force", f"--socket={folder}/munge.socket", *files)
    processes.wait_for((folder / "munge.socket").exists, daemon)


def write_cluster(folder, settings):
    path = folder / "slurm.toml"
    path.write_text(f"""
        kind = "slurm"
        memory = "4GB"
        host = "127.0.0.1"
        shared_temp_directory = "."
        wait = 120
        {settings}
    """)
    return path


@pytest.fixture
def awkward_folder(tmp_path, monkeypatch):
    folder = tmp_path / "Q3 bank's 100% $HOME; (draft)"
    folder.mkdir()
    monkeypatch.chdir(folder)
    return folder


@pytest.fixture
def gate(processes, monkeypatch):
    """The site's settings slow the workers down until this file exists."""
    compute(read_spec(write_spec(processes.folder)))  # a job of one minute must not be spent on compiling
    gate, preload = processes.folder / "gate", slow_preload(processes.folder, 1)
    monkeypatch.setenv("DASK_JOBQUEUE__SLURM__WORKER_EXTRA_ARGS", repr(["--preload", str(preload)]))
    yield gate
    gate.touch()  # this process's Dask may keep the setting


def test_a_sweep_outlasts_two_walltimes_with_several_processes_a_job(processes, gate, tmp_path):
    (wrapper := tmp_path / "sbatch").write_text(f'#!/bin/sh\necho "You have used 87%"\nexec {shutil.which("sbatch")}')
    wrapper.chmod(0o755)
    spec, cluster = write_spec(tmp_path, units=400), write_cluster(tmp_path, 'cores = 2\nwalltime = "00:01:00"')
    path = {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
    run = processes.start(*COCOGRID, "run", spec, "--cluster", cluster, "--out", "cube", env=path)

    def jobs_that_worked():
        logs = (tmp_path / "cocogrid-logs").glob("worker-*.log")
        return [log for log in logs if log.read_text().count("Registered to:") == 2]

    processes.wait_for(jobs_that_worked, run)
    ports = [each for process in processes.alive() for each in process.net_connections() if each.status == "LISTEN"]
    assert {each.laddr.ip for each in ports} == {"127.0.0.1"}
    assert len(ports) >= 5 and len(ports) % 2  # the scheduler, and a nanny beside each worker: none for HTTP
    processes.wait_for(lambda: len(jobs_that_worked()) >= 3, run)
    assert 0 < units_done(tmp_path / "cube") < 400
    gate.touch()

    assert "Traceback" not in processes.finish(run)
    assert_holds_its_sweep(tmp_path / "cube", spec)
    processes.wait_for(lambda: not slurm("squeue", "--noheader"))
    assert len(list((tmp_path / "cocogrid-logs").iterdir())) <= len(jobs_that_worked()) + 1
    assert not list(tmp_path.glob(".cocogrid-tls-*"))


def test_a_submitted_sweep_drives_its_own_workers_and_resumes_after_a_kill(awkward_folder, processes, gate, cli):
    spec, cluster = write_spec(awkward_folder, units=100), write_cluster(awkward_folder, "cores = 1")
    submit = ("submit", spec.name, "--cluster", cluster.name, "--out", "my cube")
    submitted = cli(*submit)
    assert submitted.code == 0, submitted.err
    job = submitted.out.strip()
    assert f"{job} cocogrid" in slurm("squeue", "--noheader", "--format=%i %j").splitlines()
    assert f"scancel {job}" in cli(*submit).err
    processes.wait_for(lambda: units_done("my cube"))
    assert f"slurm job {job} is running" in cli("info", "my cube").out

    assert list(awkward_folder.glob(".cocogrid-tls-*/key.pem"))
    slurm("scancel", "--signal=KILL", "--full", job)
    processes.wait_for(lambda: not slurm("squeue", "--noheader"))
    assert f"slurm job {job} has ended" in cli("info", "my cube").out
    assert not list(awkward_folder.glob(".cocogrid-tls-*"))

    gate.touch()
    job = cli(*submit).out.strip()
    processes.wait_for(lambda: not slurm("squeue", "--noheader"))
    logs = {path.name: path.read_text() for path in (awkward_folder / "cocogrid-logs").iterdir()}
    assert "JobState=COMPLETED" in slurm("scontrol", "show", "job", job), logs
    assert re.search(r"State +complete", cli("info", "my cube").out)
    assert_holds_its_sweep("my cube", spec)
    assert any("Registered to:" in log and "tls://127.0.0.1" in log for log in logs.values())
    assert not any("tcp://" in log or "PRIVATE KEY" in log for log in logs.values())
    assert not list(awkward_folder.glob(".cocogrid-tls-*"))


def test_a_range_of_jobs_grows_from_nothing_and_ends_with_the_run(awkward_folder, processes, cli):
    spec = write_spec(awkward_folder, units=20)
    cluster = write_cluster(awkward_folder, "cores = 1\njobs = { minimum = 0, maximum = 2 }")
    before = slurm("squeue", "--noheader", "--states=all").splitlines()
    outcome = cli("run", spec, "--cluster", cluster, "--out", "cube")
    assert outcome.code == 0, outcome.err
    assert_holds_its_sweep("cube", spec)
    processes.wait_for(lambda: not slurm("squeue", "--noheader"))
    assert len(slurm("squeue", "--noheader", "--states=all").splitlines()) == len(before) + 2


@pytest.mark.parametrize("command", ["run", "submit"])
def test_a_job_that_the_queue_refuses_gives_the_queue_s_reason(awkward_folder, cli, command):
    cluster = write_cluster(awkward_folder, 'cores = 2\nqueue = "absent"')
    outcome = cli(command, write_spec(awkward_folder), "--cluster", cluster, "--out", "cube")
    assert outcome.code == 1
    assert "invalid partition" in outcome.err.lower() and "Traceback" not in outcome.err
    assert command == "run" or not (awkward_folder / "cube").exists()


def test_workers_that_cannot_start_give_a_message_and_a_log(awkward_folder, cli, monkeypatch):
    monkeypatch.setattr(fleet, "_ASK_SECONDS", 1.0)
    cluster = write_cluster(awkward_folder, 'cores = 1\npython = "/absent/python"')
    outcome = cli("run", write_spec(awkward_folder), "--cluster", cluster, "--out", "cube")
    assert outcome.code == 1 and "ended before any connected" in outcome.err
    [log] = (awkward_folder / "cocogrid-logs").iterdir()
    assert "/absent/python: No such file" in log.read_text()
