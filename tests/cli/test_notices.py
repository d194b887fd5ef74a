"""Warnings and cautions reach the user by every way in."""

import subprocess
import sys
import warnings
from pathlib import Path

import pytest

import cocogrid
from cocogrid.cube.reading import find_cube
from cocogrid.query.cautions import cube_cautions
from tests.helpers import write_spec

# Shares are worth more than the face at the first conversion price. The first spot has no answer.
SPEC = {
    "model": "equity-derivative",
    "chunk_cells": 2,
    "grid": {"spot": [10, 45, 50], "conversion_price": [14, 40], "delivery": ["maturity", "conversion"]},
    "fixed": {"dividend": "0.1%"},
}
GAIN = "caution: conversion gives shares worth more than the face"


@pytest.fixture(scope="module")
def cube(tmp_path_factory, client):
    path = tmp_path_factory.mktemp("notices") / "cube.zarr"
    with pytest.warns(cocogrid.Caution, match="in 4 of 12 cells"):
        cocogrid.sweep(SPEC, path, client=client)
    return path


@pytest.mark.parametrize(
    ("arguments", "count"),
    [
        ("info", "4 of 12 cells"),
        ("query --format csv", "4 of 12 cells"),
        ("query --sel spot=45", "2 of 4 cells"),
        ("query --where spot>47", "2 of 4 cells"),
        ("query --sel conversion_price=40", None),
        ("plot --x spot --hue conversion_price --out shown.svg", "2 of 6 cells"),
        ("report --out shown.html", "4 of 12 cells"),
    ],
)
def test_a_reader_counts_the_cells_that_it_shows(cube, cli, arguments, count, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command, *options = arguments.split()
    code, _, err = cli(command, cube, *options, "--strict")
    cautions = [line for line in err.splitlines() if line.startswith("caution: ")]
    assert code == 0
    assert [line.startswith(GAIN) and line.endswith(f"in {count}") for line in cautions] == [True] * bool(count)
    for written in tmp_path.iterdir():
        assert "shares worth more" in written.read_text()


def test_run_ends_with_its_cautions_also_when_the_cube_is_done_already(cli, tmp_path):
    spec = write_spec(tmp_path / "spec.toml", **SPEC)
    for _ in range(2):
        code, out, err = cli("run", spec, "--out", tmp_path / "cube.zarr", "--workers", 1, "--strict")
        *_, done, last = err.splitlines()
        assert (code, err.count("caution: "), "caution" in out) == (0, 1, False)
        assert done.startswith("Done in")
        assert last.startswith(GAIN)
        assert last.endswith("in 4 of 12 cells")


def test_python_is_told_at_the_callers_line(cube):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cocogrid.open_cube(cube)
        cocogrid.price("equity-derivative", writedown=1, conversion_price=30)
    assert [(each.category, each.filename) for each in caught] == [
        (cocogrid.Caution, __file__),
        (cocogrid.InputWarning, __file__),
    ]


def test_a_query_with_cautions_needs_no_compiler(cube):
    script = (
        "import atexit, sys; atexit.register(lambda: print('numba' in sys.modules)); import cocogrid.cli as c; c.main()"
    )
    done = subprocess.run([sys.executable, "-c", script, "query", cube], capture_output=True, text=True, check=True)
    assert (GAIN in done.stderr, done.stdout.splitlines()[-1]) == (True, "False")


def test_a_solved_parameter_is_judged_too(cli):
    _, _, err = cli("price", "equity-derivative", "--solve", "conversion_price", "--target", "coco_spread=-1%")
    assert err.startswith(GAIN)


def test_a_cube_from_before_a_parameter_existed_is_read():
    assert cube_cautions(find_cube(Path(__file__).parents[1] / "cube/formats/1.zarr")) == []


def test_strict_refuses_a_warning_before_any_work(cli, tmp_path):
    keys, out = {"model": "first-passage", "fixed": {"asset_jump": "-50%"}}, tmp_path / "cube.zarr"
    lax, strict = write_spec(tmp_path / "lax.toml", **keys), write_spec(tmp_path / "strict.toml", strict=True, **keys)
    code, _, err = cli("run", lax, "--out", out, "--dry-run")
    assert (code, err.splitlines()[0]) == (0, "warning: asset_jump has no effect when jump_rate is 0")
    for arguments in ((lax, "--strict"), (strict,)):
        code, _, err = cli("run", *arguments, "--out", out)
        assert (code, "asset_jump has no effect" in err, out.exists()) == (2, True, False)
    with pytest.raises(cocogrid.InputError, match="asset_jump"):
        cocogrid.sweep(strict, out)
