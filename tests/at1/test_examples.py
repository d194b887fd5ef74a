"""The four tasks that the model is for, from their example specs."""

import datetime
from pathlib import Path

import numpy as np
import pytest

import cocogrid
from cocogrid.runs.plan import plan_sweep
from cocogrid.spec.document import read_spec
from tests.helpers import surface, write_spec

QUOTES = [1.031, 0.964, 0.9725, 1.068, 0.885, 0.9175]


@pytest.fixture
def sweep(cli, client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name, out="cube.zarr"):
        if not Path(f"{name}.toml").exists():
            assert cli("example", name).code == 0
        return cocogrid.sweep(f"{name}.toml", out, client=client).load()

    return run


@pytest.mark.filterwarnings("ignore:The year's chance")
def test_a_new_issue_pays_more_for_harsher_terms(sweep):
    cube = sweep("at1-new-issue")
    for axis in ("conversion_price", "writedown"):
        assert cube.coco_yield.diff(axis).min() > 0
    within = (cube.price_low <= cube.conversion_price) & (cube.conversion_price <= cube.price_high)
    assert (cube.reasonable == within).all()
    assert 0 < cube.reasonable.sum() < cube.reasonable.size
    assert ((cube.scr_standalone > 0.1) & (cube.scr_standalone < 1.1)).all()


@pytest.mark.filterwarnings("error")
def test_quotes_are_fitted_and_then_stressed(sweep):
    quotes, stress = sweep("at1-quotes"), sweep("at1-stress", "stress.zarr")
    np.testing.assert_allclose(quotes.price, QUOTES, atol=1e-12)
    assert all(np.isfinite(values).all() for values in quotes.data_vars.values())
    assert (quotes.yield_to_worst <= np.minimum(quotes.yield_to_call, quotes.yield_to_maturity)).all()
    calm = stress.sel(cet1_shift=0, hazard_multiple=1, method="nearest")
    np.testing.assert_allclose(
        [calm.price, calm.call_probability_by_reset], [QUOTES, quotes.call_probability_by_reset], atol=1e-9
    )
    assert stress.price.diff("cet1_shift").min() > 0 > stress.price.diff("hazard_multiple").max()


@pytest.mark.filterwarnings("ignore")  # the example ages
def test_a_morning_takes_today_and_the_curve_file_s_new_row(sweep):
    today = datetime.date.today()
    before = sweep("at1-morning")
    assert str(today) in str(before.attrs) or today < datetime.date.today()
    Path("at1-curves.csv").write_text("date,1Y,30Y\n")
    hazards = []
    for days_ago, rate in ((2, 2), (1, 3), (-3, 9)):
        with Path("at1-curves.csv").open("a") as curves:
            curves.write(f"{today - datetime.timedelta(days_ago)},{rate}%,{rate}%\n")
        cube = sweep("at1-morning", f"{rate}.zarr")
        hazards.append(cube.implied_hazard.sel(case="West 9%").item())
    # Higher rates leave less of the yield to the hazard, and a row that is still to come is not read.
    assert hazards[0] > hazards[1] == pytest.approx(hazards[2], abs=1e-3)


def test_the_latest_curve_is_the_last_one_known(tmp_path):
    (curve := tmp_path / "curve.csv").write_text("date,1Y,30Y\n2026-11-19,2%,2%\n2026-11-20,3%,3%\n2026-12-10,4%,4%\n")

    def price(day, **given):
        return cocogrid.price("at1", outputs=["price"], coupon="7%", curve=curve, valuation_date=day, **given)

    assert price("2026-11-23", curve_date="latest") == price("2026-11-23", curve_date="2026-11-20")
    with pytest.warns(cocogrid.InputWarning, match="of 2026-11-20, is 10 days older"):
        price("2026-11-30", curve_date="latest")
    with pytest.raises(cocogrid.InputError, match="which may be latest"):
        price("2026-11-23")
    with pytest.raises(cocogrid.InputError, match="no curve for 2026-11-18"):
        price("2026-11-18", curve_date="latest")


def test_shocks_share_a_unit_of_work_wherever_their_axes_stand(tmp_path, client, cli):
    grid = {"cet1_shift": list(np.linspace(-0.05, 0, 9)), "market_price": [80, 90, 95], "hazard_multiple": [1, 2, 4]}
    keys = {"model": "at1", "outputs": ["price"], "fixed": {"coupon": 0.065}}
    dense = grid | {"market_price": {"start": 50, "stop": 100, "step": 0.1}}
    [layout] = plan_sweep(read_spec(keys | {"grid": dense}), tmp_path / "dense").manifest.layouts
    assert layout.chunks[::2] == (9, 3)
    assert 1 < layout.unit_count < 20

    spec = write_spec(tmp_path / "spec.toml", **keys, grid=grid | {"cet1_shift": [-0.05, -0.02, 0]}, chunk_cells=9)
    cube = cocogrid.sweep(spec, tmp_path / "cube", client=client)
    expected = surface("at1", grid | {"cet1_shift": [-0.05, -0.02, 0]}, ["price"], coupon=0.065)["price"]
    assert cube.price.data.chunksize == (3, 1, 3)
    np.testing.assert_array_equal(cube.cocogrid.query(var=["price"])["price"], expected.ravel())
    rows = cli("query", tmp_path / "cube", "--var", "price", "--format", "csv").out.splitlines()[1:]
    np.testing.assert_allclose([float(row.split(",")[3]) for row in rows], expected.ravel())


def test_a_missing_quote_does_not_pass_for_a_fit(tmp_path):
    (bonds := tmp_path / "bonds.csv").write_text("name,coupon,market_price,hazard\nA,7%,95,\nB,7%,,3%\nC,7%,n/a,\n")
    spec = {"model": "at1", "cases": str(bonds), "outputs": ["price"]}
    with pytest.warns(cocogrid.InputWarning) as caught:
        read_spec(spec)
    assert any("row 4, column market_price: with no value, 1 row" in str(each.message) for each in caught)
