"""What can be checked of deploy/ without Docker or Kubernetes."""

import re
import sys
import tomllib
from pathlib import Path

import pytest
import typer
import yaml

from cocogrid.cli import app
from cocogrid.clusters.description import read_cluster

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
MANIFESTS = [each for path in sorted(DEPLOY.glob("kubernetes/*.yaml")) for each in yaml.safe_load_all(path.read_text())]
PODS = [manifest["spec"]["template"]["spec"] for manifest in MANIFESTS if manifest["kind"] == "Deployment"]
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
COMMANDS = [each["command"] for each in (*SERVICES.values(), *(pod["containers"][0] for pod in PODS))]


def test_the_compose_file_meets_the_compose_schema(processes):
    check = (sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec")
    assert "ok" in processes.run(*check, DEPLOY / "compose.yaml")


def test_the_manifests_meet_the_kubernetes_schemas_and_run_as_no_root():
    import kubernetes_validate

    for manifest in MANIFESTS:
        kubernetes_validate.validate(manifest, kubernetes_validate.latest_version(), strict=True)
    assert PODS and all(pod["securityContext"]["runAsNonRoot"] for pod in PODS)


@pytest.mark.parametrize("command", [words for words in COMMANDS if words[0] != "prefect"], ids=" ".join)
def test_the_containers_commands_are_understood(command):
    from distributed.cli import dask_scheduler, dask_worker

    program, name, *arguments = command
    dask = {"scheduler": dask_scheduler.main, "worker": dask_worker.main}
    parser = (dask if program == "dask" else typer.main.get_command(app).commands)[name]
    options, _, _ = parser.make_parser(parser.context_class(parser)).parse_args(arguments)
    assert options


def test_a_worker_may_use_its_whole_container_on_a_node_of_any_size():
    [worker] = [pod["containers"][0] for pod in PODS if pod["containers"][0]["name"] == "worker"]
    assert f"--memory-limit={worker['resources']['limits']['memory']}B" in worker["command"]


def test_deployments_import_from_no_folder_that_others_can_write():
    [step] = yaml.safe_load((DEPLOY / "prefect.yaml").read_text())["pull"]
    assert not Path(step["prefect.deployments.steps.set_working_directory"]["directory"]).stat().st_mode & 0o022


def test_the_image_copies_what_the_package_needs_and_runs_as_no_root():
    text = (DEPLOY / "Dockerfile").read_text()
    copied = {name for line in re.findall(r"^COPY (?!--)(.*) \S+$", text, re.MULTILINE) for name in line.split()}
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"].values()
    assert set(folders) <= copied and all((ROOT / name).exists() for name in copied)
    assert {f"!{name}" for name in copied} <= set((DEPLOY / "Dockerfile.dockerignore").read_text().split())
    assert re.findall(r"^USER (.*)", text, re.MULTILINE) == ["1000:1000"]


def test_the_cluster_files_are_read(tmp_path):
    assert read_cluster(str(DEPLOY / "slurm" / "cluster.toml")).jobs.maximum == 20
    [text] = [manifest["data"]["cluster.toml"] for manifest in MANIFESTS if manifest["kind"] == "ConfigMap"]
    for name in ("tls.crt", "tls.key"):
        (tmp_path / name).touch()
    (tmp_path / "cluster.toml").write_text(text.replace('"/tls/', '"'))
    assert read_cluster(str(tmp_path / "cluster.toml")).address == "tls://cocogrid-scheduler:8786"
