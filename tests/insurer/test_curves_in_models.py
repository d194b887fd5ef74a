import numpy as np
import pytest

import cocogrid
from cocogrid.core.errors import InputError
from cocogrid.kernels.insurer.curve import Curve
from cocogrid.models.shared.curves import BUNDESBANK_2013, load_curve
from tests.helpers import surface
from tests.insurer import eiopa, twins
from tests.partial_conversion.plain_simulation import Terms, run

QUICK = {"structural": {}, "partial-conversion": {"paths": 2**12}}
OUTPUTS = ["coco_yield", "scr_standard", "scr_interest", "scr_internal"]
both_models = pytest.mark.parametrize("model", QUICK)


def price(model, **terms):
    result = cocogrid.price(model, outputs=OUTPUTS, **QUICK[model] | terms)
    assert result["capital_status"] == "ok"
    return result


@pytest.fixture(scope="module")
def workbook(tmp_path_factory):
    return eiopa.write_workbook(tmp_path_factory.mktemp("eiopa") / "EIOPA_RFR_20260630_Term_Structures.xlsx")


@pytest.fixture
def table(tmp_path):
    def write(rates, maturities=eiopa.YEARS):
        return eiopa.write_csv(tmp_path / "table.csv", [("maturity", "rate"), *zip(maturities, rates, strict=False)])

    return write


@both_models
@pytest.mark.parametrize("region", eiopa.REGIONS)
def test_a_workbook_a_sheet_and_a_table_give_the_same_figures(model, region, workbook, table, tmp_path):
    sheet = eiopa.write_csv(tmp_path / "sheet.csv", eiopa.sheet_rows())
    expected = price(model, curve=table(eiopa.REGIONS[region]))
    assert price(model, curve=workbook, curve_region=region) == expected
    assert price(model, curve=sheet, curve_region=region) == expected


@both_models
def test_the_volatility_adjustment_selects_its_sheet(model, workbook, table):
    expected = price(model, curve=table(eiopa.REGIONS["Euro"] + eiopa.ADJUSTMENT))
    assert price(model, curve=workbook, curve_adjustment="with_va") == pytest.approx(expected)
    assert price(model, curve=workbook)["scr_interest"] != pytest.approx(expected["scr_interest"])


@both_models
@pytest.mark.parametrize("rules", [2015, 2027])
@pytest.mark.parametrize("region", eiopa.REGIONS)
@pytest.mark.parametrize("compounding", ["annual", "continuous"])
def test_the_insurer_is_shocked_on_the_files_rates(model, rules, region, compounding, table):
    rates, holdings = eiopa.REGIONS[region], {"rules": rules, "bond_weight": 0, "liability_maturity": 25.5}
    ours = price(model, curve=table(rates), curve_compounding=compounding, **holdings)
    curve = Curve(rates, compounding == "annual")
    expected = twins.standard_formula(
        twins.insurer_with(**holdings), curve, twins.Bond([1.0], np.ones(1), 0.0, 1.0, 1.0, 0)
    )
    assert (ours["scr_standard"], ours["scr_interest"]) == pytest.approx(expected[:2], abs=1e-12)


def test_negative_rates_give_a_negative_coupon_that_is_at_par(workbook):
    coupon = price("partial-conversion", curve=workbook, curve_region="Switzerland", volatility=0.025)["coco_yield"]
    terms = Terms(volatility=0.025, rates=eiopa.REGIONS["Switzerland"], annual=True)
    values = run(terms, coupon, terms.growth(np.random.default_rng(0).standard_normal((20, 2**15))))[0]
    assert coupon < 0
    assert values.mean() == pytest.approx(1, abs=1e-3)


def test_a_curve_moves_the_structural_bonds_capital_but_not_its_price(workbook):
    flat, curved = price("structural"), price("structural", curve=workbook)
    assert curved["coco_yield"] == flat["coco_yield"]
    assert curved["scr_standard"] > flat["scr_standard"]


@both_models
def test_curve_and_rules_are_axes(model, workbook, table):
    curves = [BUNDESBANK_2013, str(workbook), str(table([0.01, 0.02], [1, 12]))]
    results = surface(model, {"curve": curves, "rules": [2015, "2027"]}, ["scr_standard"], **QUICK[model])
    alone = [[price(model, curve=curve, rules=rules)["scr_standard"] for rules in (2015, 2027)] for curve in curves]
    assert results["scr_standard"].tolist() == alone
    assert len(np.unique(alone)) == 6


@both_models
def test_region_and_adjustment_are_axes(model, workbook):
    grid = {"curve_region": list(eiopa.REGIONS), "curve_adjustment": ["no_va", "with_va"]}
    results = surface(model, grid, ["scr_standard"], curve=workbook, rules=2027, **QUICK[model])["scr_standard"]
    alone = price(model, curve=workbook, rules=2027, curve_region="Switzerland", curve_adjustment="no_va")
    assert results[1, 0] == alone["scr_standard"]
    assert len(np.unique(results)) == 4


@both_models
def test_an_unknown_region_lists_those_present(model, workbook):
    with pytest.raises(InputError, match=r"Atlantis.*Euro.*Switzerland"):
        price(model, curve=workbook, curve_region="Atlantis")


@both_models
@pytest.mark.parametrize("name", ["liability_maturity", "government_maturity"])
def test_a_curve_too_short_for_the_insurer_is_refused(model, name, table):
    with pytest.raises(InputError, match=rf"{name} = 12.5 lies beyond the curve.* reaches 13 years"):
        price(model, curve=table([0.01] * 12), **{name: 12.5})


def test_a_curve_too_short_for_the_bond_is_refused():
    with pytest.raises(InputError, match=r"^maturity = 21 lies beyond the curve"):
        price("partial-conversion", maturity=21)


def test_rates_are_linear_between_quoted_maturities_and_flat_before_the_first(table):
    years, rates, _ = load_curve(table([0.01, 0.04, 0.05], [2, 5, 5.5])).T
    assert years.tolist() == [1, 2, 3, 4, 5]
    assert rates == pytest.approx([0.01, 0.01, 0.02, 0.03, 0.04])


@eiopa.needs_real_sheets
@pytest.mark.parametrize("name", ["20141231_RFR_spot_no_VA", "20260630_RFR_spot_no_VA"])
def test_every_region_of_a_real_sheet_is_read_and_gives_capital(name):
    sheet, regions = eiopa.real_sheet(name), eiopa.real_rates(name)
    for region, rates in regions.items():
        np.testing.assert_array_equal(load_curve(sheet, curve_region=region)[:, 1], rates, err_msg=region)
    for model, quick in QUICK.items():
        results = surface(model, {"curve_region": list(regions)}, ["scr_standard"], curve=sheet, **quick)
        assert (results["scr_standard"] > 0.039).all()
