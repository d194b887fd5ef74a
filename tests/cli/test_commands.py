import json
import subprocess
import sys
from dataclasses import replace

import pytest

import cocogrid
from cocogrid import reference
from cocogrid.compute.grid import build_grid
from cocogrid.models import find_model, model_names
from cocogrid.spec.document import read_spec


def test_help_imports_none_of_the_heavy_libraries():
    command = [sys.executable, "-X", "importtime", "-m", "cocogrid", "--help"]
    shown = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in shown.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numba", "dask", "distributed", "prefect", "xarray", "zarr", "matplotlib", "pandas"}


@pytest.mark.parametrize("model", model_names())
def test_models_shows_every_parameter_and_output(cli, model):
    assert model in cli("models").out
    words = set(cli("models", model).out.replace(",", " ").split())
    assert {*find_model(model).by_name, *find_model(model).variables} <= words


def test_price_shows_people_units_and_gives_programs_fractions(cli):
    spread = cocogrid.price("structural", outputs=["coco_spread"], trigger=0.05125)["coco_spread"]
    question = ("price", "structural", "trigger=5.125%", "--var", "coco_spread")
    assert f"{spread * 1e4:.2f} bp" in cli(*question).out
    assert json.loads(cli(*question, "--format", "json").out) == {"coco_spread": spread, "status": "ok"}


def test_a_status_is_explained_with_its_capitals_intact(cli):
    shown = cli("price", "structural", "junior_recovery=0", "equity=20000", "--var", "straight_junior_spread").out
    assert "The bank without a CoCo" in shown


def test_a_price_without_an_answer_is_null_with_its_cause(cli):
    code, out, _ = cli("price", "structural", "trigger=15%", "--var", "coco_spread", "--format", "json")
    assert (code, json.loads(out)) == (0, {"coco_spread": None, "status": "already_triggered"})


def test_price_returns_plain_python_values():
    result = cocogrid.price("structural", outputs=["coco_spread", "reasonable"])
    assert [type(value) for value in result.values()] == [float, bool, str]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("price", "structural", "trigger"), "not of the form name=value"),
        (("price", "structural", "trigger=5%", "trigger=6%"), "given twice"),
        (("price", "structural", "trigger=5"), "did you mean 5%?"),
        (("price", "structural", "--solve", "trigger"), "needs both"),
        (("models", "structure"), "did you mean 'structural'"),
        (("validate", "structure"), "did you mean 'structural'"),
        (("info", "absent.zarr"), "nothing is there"),
        (("verify", "."), "is not a cocogrid cube"),
        (("run", "absent.toml", "--out", "cube.zarr"), "absent.toml"),
        (("example", "demmo"), "did you mean 'demo'"),
    ],
)
def test_bad_arguments_exit_2_with_their_cause(cli, monkeypatch, tmp_path, arguments, cause):
    monkeypatch.chdir(tmp_path)
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert cause in err


def test_validate_shows_sources_and_exits_1_on_a_miss(cli, monkeypatch):
    rows = reference.references("credit-derivative")
    code, out, _ = cli("validate", "credit-derivative")
    assert code == 0
    assert all(row.source in out for row in rows)

    monkeypatch.setattr(reference, "references", lambda model: [replace(rows[0], value=rows[0].value + 1), *rows[1:]])
    code, out, err = cli("validate", "credit-derivative")
    assert (code, out.count("MISS")) == (1, 1)
    assert f"1 of {len(rows)}" in err


def test_every_example_is_a_valid_spec_with_its_input_files(cli, tmp_path):
    names = [line.split()[0] for line in cli("example").out.splitlines()[2:]]
    for name in names:
        assert cli("example", name, "--out", tmp_path / name).code == 0
        assert build_grid(read_spec(tmp_path / name / f"{name}.toml")).fields
    assert read_spec(tmp_path / "demo/demo.toml").cell_count >= 20_000


def test_an_example_never_replaces_an_edited_file(cli, tmp_path):
    (tmp_path / "demo.toml").write_text("mine")
    assert cli("example", "demo", "--out", tmp_path).code == 2
    assert (tmp_path / "demo.toml").read_text() == "mine"
