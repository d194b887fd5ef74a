import math
import warnings

import pytest

from cocogrid.core.errors import InputError
from cocogrid.core.notices import InputWarning
from cocogrid.core.parameters import Number
from cocogrid.core.spellings import Quantity, refuse_mixed_money
from cocogrid.core.units import UNRATED, Unit
from cocogrid.spec.axes import read_axis

YEARS = Number("maturity", 5, "", unit=Unit.YEARS, low=0, high=10_000, or_infinite=True, usual=(0.1, 100))
DATED = Number("maturity", 5, "", unit=Unit.YEARS, low=0, high=100)
RATE = Number("payout", 0.003, "", unit=Unit.PERCENT, low=0, high=0.5, usual=(0, 0.03))
AMOUNT = Number("equity", 1, "", low=0, high=1e18, quantity=Quantity.AMOUNT)
PRICE = Number("spot", 45, "", low=0, high=1e9, quantity=Quantity.PRICE)
RATING = Number("step", None, "", unit=Unit.RATING, low=0, high=UNRATED, whole=True)


@pytest.mark.parametrize(
    ("parameter", "spellings"),
    [
        (YEARS, {"5y": 5, "5 Years": 5, "1-year": 1, "6M": 0.5, "1.5 Mo": 0.125, "1y6m": 1.5, "1W": 7 / 365}),
        (YEARS, {"O/N": 1 / 365, "perp": math.inf, "Perpetual": math.inf}),
        (AMOUNT, {"36.6bn": 36_600, "€36.6 billion": 36_600, "500m USD": 500, "250k": 0.25, "1.2tn": 1.2e6, "$7": 7}),
        (PRICE, {"EUR 12.4": 12.4, "3.2 GBP": 3.2}),
        (RATING, {"AAA": 0, "Aa2": 1, "A-": 2, "bbb+": 3, "Baa3": 3, "BB (high)": 4, "Ba1": 4, "B\u2212": 5, "B3": 5}),
        (RATING, {"CCC+": 6, "Caa1": 6, "D": 6, "NR": UNRATED, "Unrated": UNRATED, "3": 3, "none": None}),
    ],
)
def test_a_quantity_is_read_as_people_spell_it_with_no_warning(parameter, spellings):
    with warnings.catch_warnings(action="error"):
        assert parameter.read(*spellings) == tuple(spellings.values())


@pytest.mark.parametrize(
    ("parameter", "raw", "message"),
    [
        (YEARS, "five", 'like 5, "5y" or "6m"'),
        (YEARS, "5 moons", "not a number of years"),
        (DATED, "perp", "no perpetual bond"),
        (DATED, 2030, "not a calendar year"),
        (AMOUNT, "36,624", "36.6bn.*no comma"),
        (PRICE, "5m", "write a price"),
        (RATE, "5y", '"5%"'),
        (RATE, 37, r"did you mean 37bp\?|did you mean 37%\?"),
        (RATING, "BBB/Ba1", "not a rating"),
        (RATING, UNRATED, r"0 to 6, a rating such as BBB\+ or Baa1, or unrated"),
    ],
)
def test_the_advice_in_an_error_suits_the_quantity(parameter, raw, message):
    with pytest.raises(InputError, match=message):
        parameter.read(raw)


@pytest.mark.parametrize(
    ("parameter", "raw", "value", "message"),
    [
        (RATE, 0.3718, 0.3718, r"is read as 37.18%, outside the usual 0% to 3%; did you mean 0.3718%\?"),
        (YEARS, 2030, 2030, "not a calendar year"),
        (YEARS, 360, 360, "write 360y if it is meant"),
        (YEARS, "5%", 0.05, "a number of years and not a rate"),
        (PRICE, "5.125%", 0.05125, "a price and not a rate"),
    ],
)
def test_a_likely_slip_keeps_its_value_and_draws_a_warning(parameter, raw, value, message):
    with pytest.warns(InputWarning, match=message):
        assert parameter.read(raw) == (value,)


def test_a_unit_shows_that_an_unusual_value_is_meant():
    with warnings.catch_warnings(action="error"):
        assert RATE.read("37.18%") + YEARS.read("360y") == (0.3718, 360)
        assert read_axis(RATE, {"start": "10%", "stop": "30%", "num": 3}).labels == (0.1, 0.2, 0.3)


def test_an_axis_draws_one_warning():
    with pytest.warns(InputWarning, match="and 2 more") as caught:
        read_axis(RATE, [0.01, 0.2, 0.3, 0.4])
    assert len(caught) == 1


def test_ranges_take_the_same_spellings():
    assert read_axis(YEARS, {"start": "3M", "stop": "1y", "step": "3M"}).labels == (0.25, 0.5, 0.75, 1)
    assert read_axis(AMOUNT, {"start": "500m", "stop": "1.5bn", "num": 3}).labels == (500, 1000, 1500)
    with pytest.raises(InputError, match="stop has a scale"):
        read_axis(AMOUNT, {"start": 1, "stop": "3bn", "num": 3})


def test_amounts_that_meet_share_a_currency_and_all_or_none_have_a_scale():
    refuse_mixed_money({"equity": AMOUNT.read("$1bn", "€2bn"), "deposits": AMOUNT.read("USD 9000m", "EUR 8bn")})
    with pytest.raises(InputError, match="equity has a scale and deposits has none"):
        refuse_mixed_money({"equity": AMOUNT.read("1bn", "2bn"), "deposits": AMOUNT.read(700)})
    with pytest.raises(InputError, match="equity is in GBP and deposits is in EUR"):
        refuse_mixed_money({"equity": AMOUNT.read("£1bn"), "deposits": AMOUNT.read("€9bn")})
