"""Stored cubes of each format, each beside a CSV of what it held when it was written. Neither is ever regenerated."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import zarr

import cocogrid
from cocogrid.cube.manifest import FORMAT_KEY, FORMAT_VERSION
from tests.runs.sweeps import SPEC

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


def test_the_current_format_has_a_stored_cube():
    assert zarr.open_group(FORMATS / f"{FORMAT_VERSION}.zarr", mode="r").attrs[FORMAT_KEY] == FORMAT_VERSION


@pytest.mark.parametrize("version", ["1", "2"])
def test_a_misplaced_chunk_is_refused_in_every_format(version, cli, tmp_path):
    cube = shutil.copytree(FORMATS / f"{version}.zarr", tmp_path / "cube.zarr")
    first, second, *_ = sorted(path for path in (cube / "coco_spread/c").rglob("*") if path.is_file())
    shutil.copy(first, second)
    for command in ("query", "verify"):
        code, out, err = cli(command, cube)
        assert (code, "is altered" in out + err) == (1, True)


@pytest.mark.parametrize("source", ["stored", "new"])
def test_markers_are_as_the_manual_describes_them(source, tmp_path, client):
    cube = FORMATS / "2.zarr"
    if source == "new":
        cocogrid.sweep(SPEC, cube := tmp_path / "cube.zarr", client=client)
    group = zarr.open_group(cube, mode="r")
    for layout in json.loads(group.attrs["layouts"]):
        stage, expected = layout["stage"], []
        for unit, position in enumerate(np.ndindex(group[layout["variables"][0]].cdata_shape)):
            words = b""
            for name in layout["variables"]:
                file = cube.joinpath(name, "c", *map(str, position)).read_bytes()
                values = pd.Series(group[name].blocks[position].ravel(), dtype=float)
                words += file[-4:] + len(file).to_bytes(4, "little")
                words += np.array([values.min(), values.max()], "<f8").tobytes()
                words += int(values.isna().sum()).to_bytes(8, "little")
            identity = f"{group.attrs['cube_id']} {stage} {unit}".encode()
            expected.append(np.frombuffer(hashlib.sha256(identity + words).digest()[:8] + words, "<u8"))
        np.testing.assert_array_equal(group[f"_done/{stage}"][:], expected)
        np.testing.assert_array_equal(group[f"_done/{stage}.index"][:], expected)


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
