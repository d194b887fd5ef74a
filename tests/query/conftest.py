import pytest

import cocogrid
import cocogrid.api.accessor
from cocogrid.cube.reading import find_cube
from tests.query.cubes import AWKWARD_LABELS, write_cube


@pytest.fixture(scope="session")
def cube(tmp_path_factory):
    return write_cube(tmp_path_factory.mktemp("cube") / "toy.zarr", chunk_cells=27)


@pytest.fixture(scope="session")
def unfinished(tmp_path_factory):
    return write_cube(tmp_path_factory.mktemp("cube") / "unfinished.zarr", chunk_cells=27, units=2)


@pytest.fixture(scope="session")
def awkward(tmp_path_factory):
    grid = {"conversion": ["fixed", "market"], "maturity": [10, "inf", 5, "none"], "seed": [2000000001, 2000000002]}
    return write_cube(tmp_path_factory.mktemp("cube") / "awkward.zarr", grid, cases=AWKWARD_LABELS)


@pytest.fixture(scope="session")
def single(tmp_path_factory):
    return write_cube(tmp_path_factory.mktemp("cube") / "single.zarr", {})


@pytest.fixture(scope="session")
def at_market_price(tmp_path_factory, client):
    """Its market terms are reasonable at every price, although the interval of prices does not apply to them."""
    path = tmp_path_factory.mktemp("cube") / "market.zarr"
    spec = {
        "model": "structural",
        "outputs": ["coco_spread", "reasonable", "price_low", "price_high"],
        "fixed": {"writedown": "5%"},
        "grid": {"conversion": ["fixed", "market"], "conversion_price": [0.3, 0.5, 0.9]},
    }
    cocogrid.sweep(spec, path, client=client)
    return find_cube(path)
