"""Stored cubes of each format, each beside a CSV of what it held when it was written. Neither is ever regenerated."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import cocogrid
from cocogrid.cube.manifest import FORMAT_KEY, FORMAT_VERSION

FORMATS = Path(__file__).parent / "formats"


@pytest.mark.parametrize("version", sorted(path.stem for path in FORMATS.glob("*.csv")))
def test_a_cube_of_every_format_opens_whole(version, cli):
    cube, expected = FORMATS / f"{version}.zarr", pd.read_csv(FORMATS / f"{version}.csv")
    dataset = cocogrid.open_cube(cube)
    table = dataset.to_dataframe(dataset["status"].dims).reset_index()
    for name in (name for name in dataset if name.endswith("status")):
        table[name] = [dataset[name].flag_meanings.split()[code] for code in table[name]]
    pd.testing.assert_frame_equal(table, expected, check_like=True, check_dtype=False, rtol=1e-14, atol=0)
    assert [cli(command, cube).code for command in ("verify", "info", "query")] == [0, 0, 0]


@pytest.mark.parametrize("command", ["info", "query", "verify"])
def test_a_newer_format_is_refused(command, cli, tmp_path):
    cube = shutil.copytree(FORMATS / "1.zarr", tmp_path / "newer.zarr")
    root = json.loads((cube / "zarr.json").read_text())
    root["attributes"] = {FORMAT_KEY: FORMAT_VERSION + 1}
    (cube / "zarr.json").write_text(json.dumps(root))
    code, _, err = cli(command, cube)
    assert code == 2
    assert f"has cube format {FORMAT_VERSION + 1}" in err
    assert "upgrade cocogrid" in err
