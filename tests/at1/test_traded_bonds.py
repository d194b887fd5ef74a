"""The terms of real bonds, valued on 31 March 2023 at quotes from distress to near par."""

import numpy as np
import pytest

from tests.helpers import surface

NAMES = ("coupon", "coupon_frequency", "first_call", "first_reset", "reset_margin", "loss_absorption")
# Each with the days accrued, and the days in its coupon period.
BONDS = {
    "Deutsche Bank 7.5%": ((0.075, 1, "2025-04-30", "2025-04-30", 0.05003, "temporary"), 335, 365),
    "Deutsche Bank 6%": ((0.06, 1, "2025-10-30", "2026-04-30", 0.04524, "temporary"), 335, 365),
    "BBVA 6.5%": ((0.065, 4, "2025-03-05", "2025-03-05", 0.05192, "conversion"), 26, 92),
    "Santander 6.25%": ((0.0625, 4, "2019-03-12", "2019-03-12", 0.0541, "conversion"), 19, 92),
    "Santander 4.125%": ((0.04125, 4, "2027-11-12", "2028-05-12", 0.04311, "conversion"), 47, 89),
}
OUTPUTS = [
    "price",
    "accrued",
    "implied_hazard",
    "call_probability",
    "yield_to_worst",
]


@pytest.mark.filterwarnings("ignore::cocogrid.Caution")
@pytest.mark.parametrize("name", BONDS)
def test_a_lower_quote_means_more_hazard_and_no_call(name):
    terms, accrued_days, period_days = BONDS[name]
    bond, quotes = dict(zip(NAMES, terms, strict=True)), [15, 45, 75, 90, 98]
    found = surface("at1", {"market_price": quotes}, OUTPUTS, valuation_date="2023-03-31", rate=0.03, **bond)
    np.testing.assert_allclose(found["price"], np.divide(quotes, 100))
    np.testing.assert_allclose(found["accrued"], bond["coupon"] / bond["coupon_frequency"] * accrued_days / period_days)
    assert (np.diff(found["implied_hazard"]) < 0).all()
    assert (np.diff(found["yield_to_worst"]) < 0).all()
    assert (np.diff(found["call_probability"]) > -1e-6).all()
    assert found["call_probability"][0] < 0.001 < found["call_probability"][-1]
    # With nothing recovered, the spread must at least pay for the hazard.
    assert (found["yield_to_worst"] - 0.03 > found["implied_hazard"]).all()
