import json
import os
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray
import zarr
from zarr.core import codec_pipeline

import cocogrid
from cocogrid.cube.reading import find_cube
from cocogrid.query.limits import assess_limits
from tests.helpers import snapshot, stored_bits
from tests.runs.sweeps import SPEC

CHUNK = "coco_spread/c/1/0/0"


@pytest.fixture(scope="module")
def sound(tmp_path_factory, client):
    path = tmp_path_factory.mktemp("sound") / "cube.zarr"
    cocogrid.sweep(SPEC, path, client=client)
    return path


@pytest.fixture
def cube(sound, tmp_path):
    return shutil.copytree(sound, tmp_path / "moved.zarr")


def flip_a_bit(path):
    contents = bytearray(path.read_bytes())
    contents[len(contents) // 2] ^= 1
    path.write_bytes(contents)


def edit_a_value(array, position):
    zarr.open_array(array, mode="r+")[position] = 0.0123


def swap_axis_names(cube, *keys):
    file = cube / ("zarr.json" if keys else "price_low/zarr.json")
    node = document = json.loads(file.read_text())
    for key in keys:
        node = node[key]
    node["dimension_names"].reverse()
    file.write_text(json.dumps(document))


# What happens to the cube, what `verify` then says, and how many units need computing.
DAMAGE = {
    "missing": (lambda cube: (cube / CHUNK).unlink(), f"{CHUNK} is missing", 1),
    "missing and all NaN": (lambda cube: (cube / "coco_spread/c/3/0/0").unlink(), "trigger=0.15", 1),
    "truncated": (lambda cube: (cube / CHUNK).write_bytes((cube / CHUNK).read_bytes()[:20]), "truncated", 1),
    "emptied": (lambda cube: (cube / CHUNK).write_bytes(b""), "truncated", 1),
    "one bit": (lambda cube: flip_a_bit(cube / CHUNK), "corrupt", 1),
    "edited": (lambda cube: edit_a_value(cube / "coco_spread", (1, 0, 0)), f"{CHUNK} is altered", 1),
    "misplaced": (lambda cube: shutil.copy(cube / "coco_spread/c/0/0/0", cube / CHUNK), f"{CHUNK} is altered", 1),
    "status": (lambda cube: (cube / "status/c/1/0/0").unlink(), "status/c/1/0/0 is missing", 1),
    "marker": (lambda cube: (cube / "_done/pricing/c/1/0").unlink(), "is missing", 1),
    "misplaced marker": (
        lambda cube: shutil.copy(cube / "_done/pricing/c/0/0", cube / "_done/pricing/c/1/0"),
        "_done/pricing/c/1/0 is altered",
        1,
    ),
    "index": (lambda cube: edit_a_value(cube / "_done/pricing.index", (1, 2)), "index _done/pricing.index", 0),
    "root cut": (lambda cube: os.truncate(cube / "zarr.json", 200), "unreadable; the `cocogrid run`", 0),
    "root lost": (lambda cube: (cube / "zarr.json").unlink(), "has lost its zarr.json; the `cocogrid run`", 0),
    "spare root": (lambda cube: os.truncate(cube / "_done/zarr.json", 200), "spare copy", 0),
    "coordinate": (lambda cube: edit_a_value(cube / "trigger", 1), "coordinate trigger", 0),
    "metadata": (lambda cube: (cube / "coco_spread/zarr.json").unlink(), "coco_spread", 0),
    "axis names": (swap_axis_names, "metadata of price_low", 0),
    "consolidated": (
        lambda cube: swap_axis_names(cube, "consolidated_metadata", "metadata", "price_low"),
        "metadata of price_low",
        0,
    ),
}


def test_a_sound_cube_verifies_wherever_it_is_moved(cube, cli):
    assert cli("verify", cube).code == 0


@pytest.mark.parametrize(("harm", "finding", "units"), DAMAGE.values(), ids=DAMAGE)
def test_verify_finds_damage_and_a_run_recomputes_only_that(harm, finding, units, cube, sound, cli, client):
    harm(cube)
    code, out, err = cli("verify", cube)
    assert code == 1
    assert finding in out + err

    before = snapshot(cube)
    cocogrid.sweep(SPEC, cube, client=client)
    rewritten = [name for name, file in snapshot(cube).items() if before.get(name) != file]
    assert sum(name.startswith(("coco_spread/c/", "price_low/c/")) for name in rewritten) == units
    assert cli("verify", cube).code == 0
    assert stored_bits(cube) == stored_bits(sound)


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_cube_gives_the_right_values_or_none(kind, cube, sound, cli):
    DAMAGE[kind][0](cube)
    if kind in ("marker", "misplaced marker", "index", "spare root"):  # each of these is stored twice
        assert cli("query", cube).out == cli("query", sound).out
        assert cocogrid.open_cube(cube).identical(cocogrid.open_cube(sound))
    else:
        assert cli("query", cube).code == 1
        with pytest.raises(cocogrid.RunError, match="repairs it"):
            cocogrid.open_cube(cube).load()


def test_every_reader_refuses_a_misplaced_chunk(cube, sound, cli, client, monkeypatch):
    monkeypatch.chdir(cube.parent)
    DAMAGE["misplaced"][0](cube)
    plot = ("plot", cube, "--var", "coco_spread", "--sel", "conversion=fixed", "--out", "spread.png")
    for command in (plot, ("report", cube), ("diff", sound, cube)):
        code, _, err = cli(*command)
        assert (code, f"{CHUNK} is altered" in err) == (1, True), err
    with pytest.raises(cocogrid.RunError, match=CHUNK):
        assess_limits(find_cube(cube), ["coco_spread > 0"])
    cocogrid.sweep(SPEC, "reused.zarr", client=client, reuse=cube)
    assert stored_bits("reused.zarr") == stored_bits(sound)


@pytest.mark.skipif(not hasattr(codec_pipeline, "FusedCodecPipeline"), reason="needs a later zarr")
@pytest.mark.parametrize("kind", ["missing", "misplaced"])
def test_the_guard_holds_on_the_fused_pipeline(kind, cube, sound):
    DAMAGE[kind][0](cube)
    with zarr.config.set({"codec_pipeline.path": "zarr.core.codec_pipeline.FusedCodecPipeline"}):
        assert cocogrid.open_cube(sound)["coco_spread"].values.tobytes() == stored_bits(sound)["coco_spread"][1]
        with pytest.raises(cocogrid.RunError, match=CHUNK):
            cocogrid.open_cube(cube)["coco_spread"].load()


def test_verify_notices_an_input_that_was_edited_in_the_root(cube, cli):
    root = json.loads((cube / "zarr.json").read_text())
    spec = json.loads(root["attributes"]["spec"])
    spec["fixed"]["rate"] = 0.07
    root["attributes"]["spec"] = json.dumps(spec)
    (cube / "zarr.json").write_text(json.dumps(root))
    code, out, _ = cli("verify", cube)
    assert (code, "differ from their spare copy" in out) == (1, True)


def test_a_copy_saved_by_xarray_is_pointed_to_xarray(sound, tmp_path, cli):
    cocogrid.open_cube(sound).to_zarr(tmp_path / "saved.zarr", consolidated=False)
    code, _, err = cli("query", tmp_path / "saved.zarr")
    assert (code, "xarray.open_zarr" in err) == (1, True)
    rows = xarray.open_zarr(tmp_path / "saved.zarr", consolidated=False).cocogrid.query()
    pd.testing.assert_frame_equal(rows, cocogrid.open_cube(sound).cocogrid.query(), check_like=True)


def test_a_slice_saved_by_xarray_opens_with_a_warning(sound, tmp_path):
    part = cocogrid.open_cube(sound).isel(trigger=[1, 2])
    part.chunk(-1).to_zarr(tmp_path / "saved.zarr", consolidated=False)
    with pytest.warns(cocogrid.InputWarning, match="not checked"):
        assert cocogrid.open_cube(tmp_path / "saved.zarr").equals(part)


def test_dask_never_takes_one_cube_for_another(cube, client):
    before = cocogrid.open_cube(cube)["coco_spread"].persist(scheduler="synchronous")
    after = cocogrid.sweep(SPEC | {"fixed": {"rate": "2%"}}, cube, client=client, overwrite=True)["coco_spread"]
    assert before.data.name != after.data.name
    assert abs(after - before).max().compute() > 1e-4


def test_info_notices_missing_chunks(cube, cli):
    for name in (CHUNK, "coco_spread/c/2/0/0"):
        (cube / name).unlink()
    code, out, err = cli("info", cube)
    assert (code, "damaged: 2 chunks missing" in out, CHUNK in err) == (1, True, True)


def test_a_cube_that_has_no_manifest_left_can_be_overwritten_but_for_foreign_files(cube, sound, client):
    for name in ("zarr.json", "_done/zarr.json"):
        os.truncate(cube / name, 20)
    with pytest.raises(ValueError, match="pass --overwrite"):
        cocogrid.sweep(SPEC, cube, client=client)
    zarr.create_array(cube / "rain", data=np.ones(2))
    (cube / "minutes.txt").write_text("minutes")
    with pytest.raises(ValueError, match=r"also holds minutes\.txt, rain,"):
        cocogrid.sweep(SPEC, cube, client=client, overwrite=True)
    shutil.rmtree(cube / "rain")
    (cube / "minutes.txt").unlink()
    cocogrid.sweep(SPEC, cube, client=client, overwrite=True)
    assert stored_bits(cube) == stored_bits(sound)


@pytest.mark.parametrize("command", ["info", "query", "report"])
def test_unreadable_metadata_gets_the_remedy(cube, cli, monkeypatch, command):
    monkeypatch.chdir(cube.parent)
    (cube / "status/zarr.json").write_text("{}")
    code, _, err = cli(command, cube)
    assert (code, "repairs it" in err) == (1, True)
