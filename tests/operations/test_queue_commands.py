"""Each queue's way of speaking, from stand-ins for its commands."""

import os

import dask
import pytest

from cocogrid.clusters.description import JobQueue
from cocogrid.clusters.jobs import site_setting, worker_script
from cocogrid.clusters.queues import Phase, job_states, seconds_in, submit_script
from cocogrid.core.errors import RunError
from tests.operations.sweeps import write_spec

NOTICE = "Your project has used 87% of its 5000 hours"


@pytest.fixture
def command(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")

    def install(name, output, code=0):
        (tmp_path / name).write_text(f"#!/bin/sh\ncat >/dev/null\ncat <<'END'\n{output}\nEND\nexit {code}")
        (tmp_path / name).chmod(0o755)

    return install


@pytest.mark.parametrize(
    ("kind", "name", "line"),
    [
        ("slurm", "sbatch", "Submitted batch job 4242"),
        ("slurm", "sbatch", "4242;cluster"),
        ("pbs", "qsub", "4242.head1.example"),
        ("lsf", "bsub", "Job <4242> is submitted to queue <normal>."),
        ("sge", "qsub", 'Your job 4242 ("cocogrid") has been submitted'),
    ],
)
def test_a_job_s_id_is_told_from_the_numbers_in_a_site_s_notices(command, kind, name, line):
    command(name, f"{NOTICE}\n{line}\n12 nodes go down on the 3rd")
    assert submit_script(kind, "script") == "4242"
    command(name, NOTICE)
    with pytest.raises(RunError, match="named no job"):
        submit_script(kind, "script")


@pytest.mark.parametrize(
    ("kind", "name", "listing", "code"),
    [
        ("slurm", "squeue", "1 RUNNING 1-02:03:04\n2 PENDING 30:00\n3 TIMEOUT 0:00", 0),
        (
            "pbs",
            "qstat",
            "1.h cocogrid me 00:01 R q\n2.h cocogrid me 0 Q q\n3.h a me 0 C q\nqstat: Unknown Job Id 4",
            153,
        ),
        ("lsf", "bjobs", "1 RUN\n2 PEND\n3 EXIT\nJob <4> is not found", 255),
        (
            "sge",
            "qstat",
            "job-ID prior\n 1 0.5 coco me r 01/01 q 1\n 2 0.0 coco me qw 01/01 1\n 9 0.5 a you r 01/01",
            0,
        ),
    ],
)
def test_running_waiting_and_ended_jobs_are_told_apart(command, kind, name, listing, code):
    command(name, listing, code)
    phases = [state.phase for state in job_states(kind, list("1234")).values()]
    assert phases == [Phase.RUNNING, Phase.WAITING, Phase.ENDED, Phase.ENDED]
    command(name, "cannot contact the server", 1)
    assert job_states(kind, ["1"]) is None


@pytest.mark.parametrize(
    ("kind", "walltime", "seconds"),
    [
        ("slurm", "90", 5400),
        ("slurm", "1:30", 90),
        ("slurm", "2-01", 176_400),
        ("slurm", "1-02:03:04", 93_784),
        ("slurm", "UNLIMITED", None),
        ("pbs", "01:30:00", 5400),
        ("sge", "90", 90),
        ("lsf", "1:30", 5400),
    ],
)
def test_walltimes_are_read_as_each_queue_means_them(kind, walltime, seconds):
    assert seconds_in(kind, walltime) == seconds


def test_the_site_s_worker_arguments_come_before_the_file_s():
    queue = JobQueue(kind="slurm", cores=4, processes=2, memory="2GB", worker_extra_args=["--resources", "a=1 b=2"])
    assert site_setting(queue, "death-timeout") == 60
    site = {"worker-extra-args": ["--worker-port 9000:9100"], "local-directory": "$TMPDIR"}
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in site.items()}):
        script = worker_script(queue, "job0", ["tls://127.0.0.1:1"])
    assert script.endswith("--local-directory $TMPDIR --worker-port 9000:9100 --resources 'a=1 b=2'\n")
    assert "--nworkers=2 --nthreads=2" in script


def test_submit_and_info_go_by_what_the_queue_says_of_the_last_job(command, tmp_path, cli):
    (tmp_path / "cluster.toml").write_text('kind = "slurm"\ncores = 1\nmemory = "1GB"')
    submit = ("submit", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", tmp_path / "cluster.toml")
    command("sbatch", "Submitted batch job 7")
    assert cli(*submit).out == "7\n"

    command("sbatch", "Submitted batch job 8")
    for listed, shown in (("PENDING", "waiting"), ("RUNNING", "running")):
        command("squeue", f"7 {listed} 30:00")
        refused = cli(*submit)
        assert refused.code == 1 and f"slurm job 7 is {shown}" in refused.err and "scancel 7" in refused.err
        assert f"slurm job 7 is {shown}" in cli("info", tmp_path / "cube").out
    command("squeue", "7 TIMEOUT 0:00")
    assert "has ended (TIMEOUT) without finishing the cube; submit again" in cli("info", tmp_path / "cube").out
    assert cli(*submit).out == "8\n"
    command("squeue", "no controller", 1)
    assert "the state of slurm job 8 cannot be learnt" in cli("info", tmp_path / "cube").out
