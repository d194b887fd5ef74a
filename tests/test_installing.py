"""Install as a stranger would, and use the product far from the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.operations.processes import Processes, free_port, is_listening

pytestmark = pytest.mark.packaging

ROOT = Path(__file__).parents[1]
UV = os.environ.get("UV", "uv")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree as a repository of its own, without what earlier builds left behind."""
    copy = tmp_path_factory.mktemp("source")
    for name in call("git", "ls-files", "-z", "-co", "--exclude-standard", cwd=ROOT).split("\0")[:-1]:
        if (ROOT / name).is_file():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for step in (["init"], ["add", "."], ["commit", "--message", "Snapshot"]):
        call("git", *identity, *step, cwd=copy)
    return copy


def install(folder, requirement, pins=ROOT / "constraints.txt"):
    call(UV, "venv", "--python", sys.executable, folder)
    call(UV, "pip", "install", "--python", folder, "--compile-bytecode", "-c", pins, requirement, cwd=folder)
    return folder / "bin"


def listing(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_a_clean_read_only_install_works_beside_a_users_own_folders(origin, source, tmp_path):
    if origin == "wheel":
        call(UV, "build", "--out-dir", tmp_path / "dist", source)  # through the source distribution
        address = next((tmp_path / "dist").glob("*.whl")).as_uri()
    else:
        address = f"git+{source.as_uri()}"
    scripts = install(tmp_path / "environment", f"cocogrid[report] @ {address}")
    [package] = (tmp_path / "environment").glob("lib/*/site-packages/cocogrid")
    installed = listing(package)

    work = tmp_path / "work"
    for name in ("flows", "kernels", "pipeline", "examples"):
        (work / name).mkdir(parents=True)
        (work / name / "__init__.py").write_text("raise RuntimeError('a folder of the user was imported')")
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PREFECT"))}
    environment |= {"COCOGRID_CACHE_DIR": str(tmp_path / "cache")}

    def cocogrid(*arguments):
        return call(scripts / "cocogrid", *arguments, cwd=work, env=environment)

    assert "implied-triggers" in cocogrid("example")
    cocogrid("example", "implied-triggers")
    call(
        scripts / "python", "-m", "cocogrid", "run", "implied-triggers.toml", "--out", "cube", cwd=work, env=environment
    )
    rows = json.loads(cocogrid("query", "cube", "--var", "trigger_price", "--format", "json"))
    assert all(row["trigger_price"] > 0 for row in rows)
    cocogrid("plot", "cube", "--var", "trigger_price", "--out", "plot.png")
    cocogrid("report", "cube", "--out", "report.html")
    assert (work / "plot.png").read_bytes().startswith(b"\x89PNG")
    assert "equity-derivative" in (work / "report.html").read_text()
    assert "reference values are reproduced" in cocogrid("validate", "equity-derivative")
    # Permissions do not bind root, so the proof that a read-only install works is that nothing was written to it.
    assert listing(package) == installed


def test_the_lowest_releases_that_are_allowed_work(source, tmp_path):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    needs = [*project["dependencies"], *(need for extra in project["optional-dependencies"].values() for need in extra)]
    bounds = [re.match(r"[\w-]+>=[\d.]+", need)[0] for need in needs if not need.startswith("cocogrid")]
    (pins := tmp_path / "lowest.txt").write_text("\n".join(bounds).replace(">=", "=="))
    scripts = install(tmp_path / "environment", f"cocogrid[all] @ {source.as_uri()}", pins)
    port = free_port()
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("PYTHON", "PREFECT", "AWS"))}
    environment |= {
        "HOME": str(tmp_path),
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "dummy",
        "AWS_SECRET_ACCESS_KEY": "dummy",
        "AWS_EC2_METADATA_DISABLED": "true",
        "no_proxy": "127.0.0.1",
    }
    with Processes(tmp_path) as processes:
        store = processes.start(sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", port)
        processes.wait_for(lambda: is_listening(port), store)
        call(scripts / "python", "-P", Path(__file__).with_name("short_use.py"), cwd=tmp_path, env=environment)
