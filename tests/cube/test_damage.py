import json
import shutil

import pytest
import zarr

import cocogrid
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
    code, out, _ = cli("verify", cube)
    assert code == 1
    assert finding in out

    before = snapshot(cube)
    cocogrid.sweep(SPEC, cube, client=client)
    rewritten = [name for name, file in snapshot(cube).items() if before.get(name) != file]
    assert sum(name.startswith(("coco_spread/c/", "price_low/c/")) for name in rewritten) == units
    assert cli("verify", cube).code == 0
    assert stored_bits(cube) == stored_bits(sound)


@pytest.mark.parametrize("kind", ["missing", "truncated", "one bit"])
def test_reading_a_damaged_chunk_fails_and_never_gives_nan(kind, cube):
    DAMAGE[kind][0](cube)
    with pytest.raises(cocogrid.RunError, match=CHUNK):
        cocogrid.open_cube(cube)["coco_spread"].load()


def test_an_unreadable_root_gets_a_message(cube, cli):
    (cube / "zarr.json").write_text('{"attributes": {"cocogrid_for')
    code, _, err = cli("info", cube)
    assert code == 1
    assert "unreadable" in err


@pytest.mark.parametrize("command", ["info", "query", "report"])
def test_unreadable_metadata_gets_the_remedy(cube, cli, monkeypatch, command):
    monkeypatch.chdir(cube.parent)
    (cube / "status/zarr.json").write_text("{}")
    code, _, err = cli(command, cube)
    assert (code, "repairs it" in err) == (1, True)


def test_a_lost_root_is_damage(cube, cli):
    (cube / "zarr.json").unlink()
    code, _, err = cli("verify", cube)
    assert (code, "has lost its zarr.json" in err) == (1, True)
