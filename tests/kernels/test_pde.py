import math

import mpmath
import numpy as np
import pytest
import QuantLib as ql
from scipy.stats import norm

from cocogrid.kernels.numerics import pde


def hit_probability(distance, drift, volatility, time):
    """Of a Brownian motion with constant drift, by reflection."""
    deviation = volatility * np.sqrt(time)
    reflected = -2 * drift * distance / volatility**2 + norm.logcdf((drift * time - distance) / deviation)
    return norm.cdf(-(distance + drift * time) / deviation) + np.exp(reflected)


def stretched_nodes(low, centre, high, width, count):
    """About evenly spaced within `width` of `centre`, and ever wider beyond."""
    return centre + width * np.sinh(np.linspace(*np.arcsinh([(low - centre) / width, (high - centre) / width]), count))


def constant_operator(nodes, volatility, drift, rate=0.0):
    return pde.discretise(nodes, volatility**2, np.full(nodes.size, drift), np.full(nodes.size, rate))


def hit_history(operator, steps, probe):
    values = np.zeros(operator.mass.shape[1])
    values[0] = 1.0
    pde.from_averages(operator, values)
    return pde.march(operator, values, steps, probe)


@pytest.mark.parametrize(("volatility", "drift"), [(0.05, -0.01), (0.05, 0.0), (0.03, 0.04), (0.004, -0.04)])
def test_hitting_probability_matches_the_closed_form_within_steps_too(volatility, drift):
    nodes, start = pde.graded_nodes(0.03, 0.03 + 6 * volatility, volatility / 60, volatility / 40, 0.02)
    history = hit_history(constant_operator(nodes, volatility, drift), np.full(100, 0.01), start)
    for step, share in [(20, 0.3), (70, 0.77), (99, 1.0)]:
        exact = hit_probability(0.03, drift, volatility, (step + share) / 100)
        assert pde.history_at(history, step, share)[0] == pytest.approx(exact, abs=3e-6)


def test_error_is_of_fourth_order_despite_the_jump_at_the_barrier():
    def error(fineness):
        nodes, start = pde.graded_nodes(0.03, 0.4, 0.03 * math.log(2) / (fineness - 1e-6), 1e6, math.log(2) / fineness)
        history = hit_history(constant_operator(nodes, 0.05, -0.02), np.full(40, 0.025), start)
        return abs(history[-1].sum() - hit_probability(0.03, -0.02, 0.05, 1.0))

    assert error(16) < error(8) / 11 < error(4) / 121


@pytest.mark.parametrize("drift", [-0.5, 0.5])
def test_a_boundary_layer_far_thinner_than_the_spacing_is_exact(drift):
    nodes = stretched_nodes(0.0, 0.3, 1.0, 0.2, 12)
    values = pde.steady(constant_operator(nodes, 0.002, drift), np.ones(12), 0.0, 0.0)
    travel_time = (nodes if drift < 0 else 1 - nodes) / abs(drift)
    assert values[1:-1] == pytest.approx(travel_time[1:-1], rel=1e-12)


@pytest.mark.parametrize("outflow", [-0.05, 0.012, 0.3])
@pytest.mark.parametrize("volatility", [0.002, 0.05, 0.6])
def test_no_mode_grows_on_a_coarse_grid(volatility, outflow):
    nodes = stretched_nodes(0.0, 0.0, 1.0, 0.03, 30)
    drift = pde.log_drift(nodes, -0.04 if outflow < 0 else 0.01, outflow, volatility)
    operator = pde.discretise(nodes, volatility**2, drift, np.zeros(30))
    mass, flow = (np.diag(band[0, 1:], -1) + np.diag(band[1]) + np.diag(band[2, :-1], 1) for band in operator)
    assert np.linalg.eigvals(np.linalg.solve(mass, flow)).real.max() < 1e-5


@pytest.mark.parametrize(("volatility", "outflow"), [(0.01, 0.012), (0.05, 0.012), (0.3, 0.05), (0.05, -0.002)])
def test_perpetual_claim_with_affine_drift_matches_the_kummer_function(volatility, outflow):
    rate, growth = 0.01, 0.006
    half = 0.5 - growth / volatility**2
    power = math.sqrt(half**2 + 2 * rate / volatility**2) - half

    def decaying(level):
        return level**-power * mpmath.hyp1f1(power, 2 * power + 1 + 2 * half, -2 * outflow / (volatility**2 * level))

    nodes = stretched_nodes(0.0, 0.0, 40.0, 0.05, 400)
    operator = pde.discretise(
        nodes, volatility**2, pde.log_drift(nodes, growth, outflow, volatility), np.full(400, rate)
    )
    values = pde.steady(operator, np.zeros(400), 1.0, 0.0)
    assert pde.interpolate(nodes, values, 0.04) == pytest.approx(
        float(decaying(math.exp(0.04)) / decaying(1)), abs=1e-7
    )


def test_forward_weights_price_as_the_backward_equation_does():
    nodes, start = pde.graded_nodes(0.03, 0.4, 0.003, 0.02, 0.1)
    operator = pde.discretise(nodes, 0.0025, pde.log_drift(nodes, 0.02, 0.03, 0.05), np.full(nodes.size, 0.01))
    steps = np.repeat([0.02, 0.08], 10)
    weights, history = pde.spread(operator, start, steps)
    values = np.cos(9 * nodes)
    forward_price = weights @ values
    pde.march(operator, values, steps, start)
    assert forward_price == pytest.approx(values[start], abs=1e-12)
    assert history == pytest.approx(hit_history(operator, steps, start), abs=1e-10)


def test_down_and_out_call_with_a_rebate_matches_quantlib():
    spot, strike, barrier, rebate, rate, dividend, volatility = 100.0, 85.0, 90.0, 3.0, 0.05, 0.02, 0.25
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(spot)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, level, days)) for level in (dividend, rate)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), volatility, days)),
    )
    payoff = ql.PlainVanillaPayoff(ql.Option.Call, strike)
    option = ql.BarrierOption(ql.Barrier.DownOut, barrier, rebate, payoff, ql.EuropeanExercise(today + 365))
    option.setPricingEngine(ql.AnalyticBarrierEngine(process))

    nodes = stretched_nodes(math.log(barrier), math.log(spot), math.log(spot) + 1.5, 0.2, 150)
    drift = pde.log_drift(nodes, rate - dividend, 0.0, volatility)
    operator = pde.discretise(nodes, volatility**2, drift, np.full(150, rate))
    values = np.zeros(150)
    values[0] = rebate - (barrier - strike)
    pde.from_averages(operator, values)
    values += np.exp(nodes) - strike
    pde.march(operator, values, np.full(20, 0.05), 0)
    assert pde.interpolate(nodes, values, math.log(spot)) == pytest.approx(option.NPV(), abs=1e-5)
