import os
import subprocess
import sys

import numba
import pytest

import cocogrid
from cocogrid.cli.compiling import NOTICE, announcing_compilation
from cocogrid.runs.claim import survey
from cocogrid.runs.estimate import estimate
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec

CASES = "name,equity\nSoci\xe9t\xe9 A,40000\n"
SPEC = 'model = "structural"\noutputs = ["coco_spread"]\ncases = "banks.csv"\n'


@pytest.fixture(scope="module")
def folder(tmp_path_factory, client):
    folder = tmp_path_factory.mktemp("my banks")
    (folder / "banks.csv").write_text(CASES, "utf-8")
    (folder / "banks.toml").write_text(SPEC)
    cocogrid.sweep(folder / "banks.toml", folder / "banks.zarr", client=client)
    return folder


@pytest.fixture(autouse=True)
def inside_the_folder(folder, monkeypatch):
    monkeypatch.chdir(folder)


def test_an_extract_never_replaces_the_cubes_input_file(cli, folder):
    code, _, err = cli("query", "banks.zarr", "--out", "banks.csv")
    assert (code, (folder / "banks.csv").read_text("utf-8")) == (2, CASES)
    assert "input file" in err
    assert [cli("query", "banks.zarr", "--out", "extracts/banks.csv").code for _ in range(2)] == [0, 0]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("run", "banks.toml", "--out", "banks.zarr/inner"), "lies inside the cube"),
        (("run", "banks.toml", "--out", "banks.csv/cube"), "banks.csv is not a folder"),
        (("example", "demo", "--out", "banks.csv"), "banks.csv is not a folder"),
        (("query", "banks.toml"), "it is a file"),
        (("query", "banks.zarr", "--sel", "rate=1%,2%"), "rate is fixed at 1%"),
        (("plot", "banks.zarr", "--x", "rate"), "rate is fixed at 1%"),
    ],
)
def test_a_slip_is_named(cli, arguments, cause):
    code, _, err = cli(*arguments)
    assert code == 2
    assert cause in err


@pytest.mark.parametrize("chosen", ["case=Socie\u0301te\u0301  a", "rate=0:2%", "maturity=30:", "maturity=Infinity"])
def test_a_selection_that_covers_the_only_cell_finds_it(cli, chosen):
    assert cli("query", "banks.zarr", "--sel", chosen, "--var", "coco_spread,") == cli("query", "banks.zarr")


def test_a_finished_run_counts_in_the_singular_and_claims_no_reuse(cli):
    err = cli("run", "banks.toml", "--out", "banks.zarr", "--reuse", "banks.zarr").err
    assert "1 cell (1 case) in 1 unit\n" in err
    assert "Reused" not in err


def test_a_dry_run_allows_no_time_for_reused_cells():
    [stage] = estimate(survey(plan_sweep(read_spec("banks.toml"), "new.zarr", reuse="banks.zarr")))
    assert stage.core_seconds == 0


def test_price_warns_of_a_value_without_effect(cli):
    question = ("price", "structural", "conversion_price=0.3", "--var", "coco_spread")
    assert "conversion_price has no effect when conversion is market" in cli(*question, "conversion=market").err
    assert not cli(*question).err


def test_a_target_that_lost_its_unit_is_shown_with_it(cli):
    assert "= 1500000bp" in cli("price", "structural", "--solve", "conversion_price", "--target", "coco_spread=150").err


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compiling_is_announced_once_and_only_to_a_person(is_terminal, capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    same = numba.njit(lambda value: value)
    with announcing_compilation():
        same(1), same(1.0)
    with announcing_compilation():
        same(2)
    assert capsys.readouterr().err.count(NOTICE) == is_terminal


def test_version(cli):
    assert cli("--version").out == f"cocogrid {cocogrid.__version__}\n"


def test_a_closed_pipe_ends_a_command_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([sys.executable, "-m", "cocogrid", "example"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert ended.stderr == b""


def test_a_label_beyond_the_terminals_encoding_is_spelt_out():
    command = [sys.executable, "-m", "cocogrid", "query", "banks.zarr"]
    shown = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "ascii"}, check=True)
    assert rb"Soci\xe9t\xe9 A" in shown.stdout
