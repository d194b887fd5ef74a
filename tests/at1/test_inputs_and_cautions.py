import warnings

import pytest

import cocogrid
from cocogrid import Caution, InputError

DESK = ["price", "implied_hazard", "yield_to_call", "duration_to_call", "call_probability"]
SEASONED = {"valuation_date": "2026-11-20", "first_call": "2029-06-15", "coupon": "7.25%", "reset_margin": "450bp"}


def price(**given):
    return cocogrid.price("at1", outputs=DESK, **given)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"reset_margin": "4%"}, "reset_margin needs a coupon"),
        ({"market_price": 95}, "market_price needs a coupon"),
        ({"coupon_frequency": 12}, "coupon_frequency = 12"),
        ({"day_count": "act/360"}, "act/360"),
        ({"first_call": "2029-06-15"}, "valuation_date"),
    ],
)
def test_what_cannot_be_priced_is_refused_by_name(given, cause):
    with pytest.raises(InputError, match=cause):
        price(**given)


def test_spellings_of_one_bond_agree():
    assert price(market_price=94, **SEASONED) == price(market_price=0.94, **SEASONED)
    assert price(loss_absorption="temporary", **SEASONED) == price(writedown=1, writeup_level="11%", **SEASONED)
    assert price(loss_absorption="permanent", **SEASONED) == price(writedown=1, **SEASONED)


@pytest.mark.parametrize(
    ("given", "text"),
    [
        ({"cet1": "5%"}, "below the trigger"),
        ({"cet1_shift": "-9%"}, "below the trigger"),
        ({"cet1": "9%", "trigger": "7%"}, "give trigger_share_ratio"),
        ({"cet1_target": "10%"}, "cancelled for ever"),
        ({"loss_absorption": "temporary", "mda_threshold": 0}, "costs next to nothing"),
        ({"first_call": "5Y", "first_reset": "2029-06-15"}, "give both dates"),
        ({"first_reset": "2033-06-15"}, "give both dates"),
        ({"valuation_date": "2029-06-15"}, "was reset"),
        ({"valuation_date": "2034-07-14"}, "was reset"),
        ({"first_reset": "2029-12-15"}, "may well wait"),
        ({"market_price": 125}, "no hazard at all"),
        ({"market_price": 15, "failure_recovery": "40%"}, "below what failure pays"),
        ({"maturity": "2026-06-15"}, "has matured"),
        ({"cet1": "10%"}, "below mda_threshold"),
        ({"volatility": "1%"}, "below 2% volatility"),
        ({"writeup_level": "11%"}, "restores nothing"),
        ({"spot": 14}, "in one unit"),
        ({"market_price": 17}, "hazard above 25%"),
        ({"market_price": 100, "valuation_date": "2029-06-01"}, "about to be called"),
        ({"market_price": 80, "valuation_date": "2029-06-01"}, "beyond 100%"),
        ({"rate": "-0.5%", "hazard": "0.5%"}, "after 100 years"),
    ],
)
def test_a_weak_spot_draws_its_caution(given, text):
    with pytest.warns(Caution) as caught:
        price(**SEASONED | given)
    assert any(text in str(each.message) for each in caught)


@pytest.mark.parametrize(
    "given",
    [
        {},
        SEASONED,
        SEASONED | {"market_price": 73, "cet1_shift": "-4%"},
        SEASONED | {"first_reset": "2029-08-15"},
        *(SEASONED | {"valuation_date": day} for day in ("2024-06-20", "2034-05-20", "2034-07-15")),
    ],
)
def test_ordinary_bonds_draw_no_message(given):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert price(**given)["status"] == "ok"


def test_a_price_that_gains_from_less_capital_is_cautioned():
    rich = SEASONED | {"valuation_date": "2029-06-01", "reset_margin": "9%", "call_every": "reset", "cet1_shift": "-3%"}
    with pytest.warns(Caution, match="less capital raises"):
        assert cocogrid.price("at1", outputs=["cet1_sensitivity"], **rich)["cet1_sensitivity"] < 0
