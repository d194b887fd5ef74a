import json
import shlex
import subprocess

import pytest

from tests.operations.sweeps import write_spec

AWKWARD = 'it\'s $(touch made) `touch made`; "x" & y'


@pytest.mark.parametrize(
    ("kind", "directives"),
    [
        ("slurm", ["#SBATCH -p short", "#SBATCH -A risk", "#SBATCH --cpus-per-task=1", "#SBATCH -t 9:00:00"]),
        ("pbs", ["#PBS -q short", "#PBS -A risk", "#PBS -l walltime=9:00:00", "#PBS -j oe"]),
        ("lsf", ["#BSUB -q short", '#BSUB -P "risk"', "#BSUB -n 1", "#BSUB -W 9:00:00"]),
        ("sge", ["#$ -q short", "#$ -P risk", "#$ -l h_rt=9:00:00"]),
    ],
)
def test_a_dry_run_prints_a_script_in_which_users_values_stay_text(tmp_path, cli, monkeypatch, kind, directives):
    (folder := tmp_path / AWKWARD).mkdir()
    monkeypatch.chdir(folder)
    (python := folder / "print arguments").write_text('#!/bin/sh\nprintf "%s\\n" "$PWD" "$LOADED" "$@"')
    python.chmod(0o755)
    (cluster := folder / "cluster.toml").write_text(f"""
        kind = "{kind}"
        cores = 16
        memory = "64GB"
        queue = "short"
        account = "risk"
        walltime = "1:00:00"
        python = {json.dumps(str(python))}
        job_script_prologue = ["export LOADED=yes"]
        driver = {{ walltime = "9:00:00" }}
    """)
    spec, before = write_spec(folder), set(folder.iterdir())
    outcome = cli("submit", spec.name, "--cluster", cluster.name, "--out", AWKWARD, "--overwrite", "--dry-run")
    assert outcome.code == 0 and set(directives) <= set(outcome.out.splitlines())

    ran = subprocess.run(["bash"], input=outcome.out, cwd=tmp_path, capture_output=True, text=True, check=True)
    command = ["-m", "cocogrid", "run", spec, "--out", folder / AWKWARD, "--cluster", cluster, "--overwrite"]
    assert ran.stdout.splitlines() == list(map(str, [folder, "yes", *command]))
    assert set(folder.iterdir()) == before and not (tmp_path / "made").exists()


def test_a_dry_run_for_a_deployment_prints_the_flow_s_parameters(tmp_path, cli):
    spec = write_spec(tmp_path)
    outcome = cli("submit", spec, "--cluster", "tcp://127.0.0.1:1", "--out", tmp_path / AWKWARD, "--dry-run")
    *command, parameters = shlex.split(outcome.out)
    assert command == ["prefect", "deployment", "run", "cocogrid-sweep/submitted", "--params"]
    assert json.loads(parameters).items() >= {"spec": str(spec), "out": str(tmp_path / AWKWARD)}.items()


@pytest.mark.parametrize("command", ["submit --dry-run --out", "run --track --out", "schedule --cron @daily --root"])
def test_an_address_with_credentials_never_becomes_a_parameter(tmp_path, cli, command):
    name, *options = command.split()
    outcome = cli(name, write_spec(tmp_path), *options, "s3://key:hunter2@bucket/cube")
    assert outcome.code == 2 and "hunter2" not in outcome.out + outcome.err


def test_with_no_queue_and_no_prefect_api_submit_says_what_it_needs(tmp_path, cli):
    outcome = cli("submit", write_spec(tmp_path), "--out", tmp_path / "cube")
    assert outcome.code == 2 and "PREFECT_API_URL" in outcome.err
    assert not (tmp_path / "cube").exists()


def test_without_the_queue_s_commands_submit_says_so_and_leaves_no_cube(tmp_path, cli, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    (tmp_path / "cluster.toml").write_text('kind = "pbs"\ncores = 1\nmemory = "1GB"')
    outcome = cli("submit", write_spec(tmp_path), "--out", tmp_path / "cube", "--cluster", tmp_path / "cluster.toml")
    assert outcome.code == 1 and "`qsub` is not on the PATH" in outcome.err
    assert not (tmp_path / "cube").exists()
