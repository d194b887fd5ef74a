"""What every market model that prices must do."""

import math

import numpy as np
import pytest

import cocogrid

ON_SHARES = {"equity-derivative": {}, "credit-derivative": {}}


@pytest.mark.parametrize("model", ON_SHARES)
@pytest.mark.parametrize("spot", [15, 3])
def test_a_breached_trigger_has_no_figures(model, spot):
    result = cocogrid.price(model, spot=spot)
    assert result.pop("status") == "already_triggered"
    assert np.isnan(list(result.values())).all()


@pytest.mark.parametrize("model", ON_SHARES)
@pytest.mark.parametrize(
    ("terms", "dates"),
    [
        ({"volatility": "0.01%", "maturity": 7.3}, np.arange(0.05, 7.4, 0.25)),
        ({"maturity": 30 / 365}, np.array([30 / 365])),
    ],
)
def test_a_bond_that_cannot_convert_is_riskless(model, terms, dates):
    result = cocogrid.price(model, coupon=0.08, coupon_frequency=4, **terms, **ON_SHARES[model])
    riskless = 0.08 * np.diff(dates, prepend=0) @ np.exp(-0.03 * dates) + math.exp(-0.03 * dates[-1])
    assert (result["status"], result["price"]) == ("ok", pytest.approx(riskless, abs=1e-9))
