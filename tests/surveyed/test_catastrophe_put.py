import math

import numpy as np
import pytest
from scipy import stats

import cocogrid
from tests.helpers import quietly_priced
from tests.surveyed.quadrature import by_quadrature


@pytest.mark.parametrize("seed", range(12))
def test_random_terms_agree_with_adaptive_quadrature(seed):
    random = np.random.default_rng(seed)

    def spread(low, high):
        return math.exp(random.uniform(math.log(low), math.log(high)))

    terms = {"spot": 45, "strike": spread(25, 70), "volatility": spread(0.005, 0.8), "maturity": spread(0.2, 15)}
    terms |= {"dividend": random.uniform(0, 0.05), "rate": random.uniform(-0.01, 0.06), "loss_mean": spread(0.5, 3)}
    terms |= {"catastrophe_rate": spread(0.1, 3), "loss_variation": spread(0.02, 5), "loss_impact": spread(0.01, 0.5)}
    terms["loss_trigger"] = spread(0.3, 6) * (seed % 4 > 0)
    ours = quietly_priced("catastrophe-put", **terms)
    assert (ours["price"], ours["trigger_probability"]) == pytest.approx(by_quadrature(**terms), abs=1e-7)


@pytest.mark.parametrize(("reversion", "correlation"), [(0.05, 0.6), (1.0, -0.8)])
def test_harmless_losses_leave_quantlibs_put_under_hull_white(reversion, correlation):
    ql = pytest.importorskip("QuantLib")
    today, count = ql.Date(15, 1, 2025), ql.Actual365Fixed()
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        rate, dividend = (ql.YieldTermStructureHandle(ql.FlatForward(today, each, count)) for each in (0.03, 0.02))
        volatility = ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.25, count))
        process = ql.BlackScholesMertonProcess(ql.QuoteHandle(ql.SimpleQuote(45)), dividend, rate, volatility)
        option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Put, 40), ql.EuropeanExercise(today + 5 * 365))
        option.setPricingEngine(
            ql.AnalyticBSMHullWhiteEngine(correlation, process, ql.HullWhite(rate, reversion, 0.02))
        )
        expected = option.NPV() * -math.expm1(-2.5)
    short_rate = {"rate_reversion": reversion, "rate_volatility": 0.02, "rate_correlation": correlation}
    ours = cocogrid.price("catastrophe-put", loss_impact=0, loss_trigger=0, dividend=0.02, **short_rate)
    assert ours["price"] == pytest.approx(expected, abs=1e-8)


def test_a_constant_loss_is_the_limit_and_must_exceed_the_trigger():
    prices = [quietly_priced("catastrophe-put", loss_variation=each, loss_trigger=2.5)["price"] for each in (0, 1e-5)]
    assert prices[0] == pytest.approx(prices[1], abs=1e-7)
    exactly_three = quietly_priced("catastrophe-put", loss_variation=0, loss_mean=0.1, loss_trigger=0.3)
    assert exactly_three["trigger_probability"] == pytest.approx(stats.poisson.sf(3, 2.5))


def test_the_share_earns_the_rate_whatever_the_losses():
    """A put that is all but sure to be live and in the money is a short forward."""
    ours = quietly_priced("catastrophe-put", strike=1e6, loss_trigger=0, catastrophe_rate=8, loss_impact=0.02)
    assert 1e6 * math.exp(-0.15) - ours["price"] == pytest.approx(45, abs=1e-3)


@pytest.mark.parametrize(("terms", "words"), [({"loss_mean": 500}, "per unit of loss"), ({"loss_trigger": 30}, "tail")])
def test_losses_in_unlike_units_draw_a_caution(terms, words):
    with pytest.warns(cocogrid.Caution, match=words):
        cocogrid.price("catastrophe-put", **terms)
