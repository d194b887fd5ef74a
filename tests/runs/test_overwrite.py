import pytest
import xarray

import cocogrid
from cocogrid.runs.claim import claim
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec
from tests.helpers import snapshot
from tests.runs.sweeps import SPEC, with_axes

WIDER = with_axes(conversion_price=[0.4, 0.5, 0.6, 0.7])


@pytest.fixture
def cube(tmp_path, client):
    cocogrid.sweep(SPEC, tmp_path / "cube.zarr", client=client)
    return tmp_path / "cube.zarr"


@pytest.mark.parametrize(
    ("spec", "difference"),
    [
        (WIDER, "axis conversion_price: added 0.7"),
        (SPEC | {"fixed": {"rate": "2%"}}, "rate: 0.01 -> 0.02"),
        (SPEC | {"outputs": ["coco_spread", "reasonable"]}, "outputs dropped: price_low"),
    ],
)
def test_a_different_sweep_is_refused_naming_the_difference(cube, spec, difference):
    before = snapshot(cube)
    with pytest.raises(ValueError, match=difference):
        cocogrid.sweep(spec, cube)
    assert snapshot(cube) == before


def test_a_cube_can_be_widened_in_place(cube, client):
    assert cocogrid.sweep(WIDER, cube, client=client, reuse=cube, overwrite=True).sizes["conversion_price"] == 4
    assert list(cube.parent.iterdir()) == [cube]


def test_a_dataset_opened_before_an_overwrite_never_shows_the_new_values(cube, client):
    old = cocogrid.open_cube(cube)
    spreads = old["coco_spread"].compute()
    new = cocogrid.sweep(SPEC | {"fixed": {"rate": "2%"}}, cube, client=client, overwrite=True)
    assert not new["coco_spread"].equals(spreads)
    with pytest.raises(cocogrid.RunError, match="was replaced"):
        (new["coco_spread"] - old["coco_spread"]).compute()


def test_the_old_cube_stays_until_the_new_one_is_whole(cube, client):
    before = snapshot(cube)
    with claim(plan_sweep(read_spec(WIDER), cube, overwrite=True)):
        pass
    assert snapshot(cube) == before
    assert cocogrid.sweep(WIDER, cube, client=client, overwrite=True).sizes["conversion_price"] == 4


def test_a_swap_that_was_cut_in_two_is_completed(cube, client):
    cocogrid.sweep(WIDER, cube.with_name(".cube.zarr.new"), client=client)
    cube.rename(cube.with_name(".cube.zarr.old"))
    assert cocogrid.sweep(WIDER, cube, client=client, overwrite=True).sizes["conversion_price"] == 4
    assert list(cube.parent.iterdir()) == [cube]


@pytest.mark.filterwarnings("ignore:Consolidated metadata")
@pytest.mark.parametrize("kind", ["folder", "file", "other zarr", "folder of downloads"])
def test_what_is_not_a_cube_is_never_deleted(tmp_path, kind):
    target = tmp_path / "target"
    if kind == "file":
        target.write_text("minutes")
    elif kind == "other zarr":
        xarray.Dataset({"rain": ("day", [1.0])}).to_zarr(target)
    else:
        target.mkdir()
        (target / ("minutes.txt" if kind == "folder" else "minutes.partial")).write_text("minutes")
    before = snapshot(tmp_path)
    with pytest.raises(ValueError, match="not a cocogrid cube"):
        cocogrid.sweep(SPEC, target, overwrite=True)
    assert snapshot(tmp_path) == before


def test_a_users_file_inside_a_cube_stops_its_deletion(cube):
    (cube / "minutes.txt").write_text("minutes")
    with pytest.raises(ValueError, match=r"also holds minutes\.txt"):
        cocogrid.sweep(WIDER, cube, overwrite=True)
