"""Pennacchi's (2010) appendix as printed, a path at a time: the tests' oracle and the benchmark's baseline."""

import math
from collections import namedtuple

import numba
import numpy as np

from cocogrid.models.jump_diffusion import MODEL

Case = namedtuple("Case", [parameter.name for parameter in MODEL.parameters])


def case_of(**given):
    values = [parameter.parse(given.get(parameter.name, parameter.default)) for parameter in MODEL.parameters]
    return Case(*(math.nan if value is None else value for value in values))


@numba.njit
def normal_cdf(score):
    return 0.5 * math.erfc(-score / math.sqrt(2.0))


@numba.njit
def deposit_spread(case, x):
    mean_jump = math.exp(case.jump_mean + 0.5 * case.jump_volatility**2)
    if case.jump_volatility == 0.0:
        return case.jump_rate * max(1.0 - x * mean_jump, 0.0)
    d1 = (math.log(x) + case.jump_mean) / case.jump_volatility
    return case.jump_rate * (normal_cdf(-d1) - x * mean_jump * normal_cdf(-d1 - case.jump_volatility))


@numba.njit
def one_path(case, draws):
    """The bond's discounted cash per unit of face, its annuity, whether it converted, and the steps that it lived."""
    steps = max(1, round(case.maturity * case.steps_per_year))
    dt = case.maturity / steps
    root_dt = math.sqrt(dt)
    subordinated, floating = case.sharing == "subordinated", case.coupon_type == "floating"
    dual = not subordinated and not math.isnan(case.index_trigger)
    p, e = 1.0 - case.writedown, case.trigger + case.writedown * case.bond_size
    k = math.exp(case.jump_mean + 0.5 * case.jump_volatility**2) - 1.0
    rate_on_own = math.sqrt(1.0 - case.rate_correlation**2)
    index_on_rate = index_on_own = 0.0
    if dual:
        index_on_rate = (case.index_rate_correlation - case.index_correlation * case.rate_correlation) / rate_on_own
        index_on_own = math.sqrt(1.0 - case.index_correlation**2 - index_on_rate**2)

    x, b, r, index = 1.0 + case.capital, case.bond_size, case.rate, 1.0
    discount, cash, annuity = 1.0, 0.0, 0.0
    for step in range(1, steps + 1):
        first, second = draws.standard_normal(), draws.standard_normal()
        if dual:
            shock = case.index_correlation * first + index_on_rate * second + index_on_own * draws.standard_normal()
            index *= math.exp((r - 0.5 * case.index_volatility**2) * dt + case.index_volatility * root_dt * shock)
        jump = 0.0
        if draws.random() < case.jump_rate * dt:
            jump = case.jump_mean + case.jump_volatility * draws.standard_normal()
        coupon = r + case.coupon if floating else case.coupon
        growth = case.reversion * (x - 1.0 - case.capital_target)
        payout = (r + deposit_spread(case, x) + coupon * b) / x
        drift = r - case.jump_rate * k - payout - growth - 0.5 * case.volatility**2
        x *= math.exp(drift * dt + case.volatility * root_dt * first + jump)
        b *= math.exp(-growth * dt)
        discount /= 1.0 + r * dt
        cash += discount * coupon * dt
        annuity += discount * dt
        rate_shock = case.rate_volatility * math.sqrt(r * dt) * (case.rate_correlation * first + rate_on_own * second)
        r = max(r + case.rate_reversion * (case.rate_mean - r) * dt + rate_shock, 0.0)

        if subordinated:
            closed = x <= 1.0 + (1.0 - case.closure_loss) * b
            if closed or step == steps:
                return cash + discount * min(1.0, max(x - 1.0, 0.0) / b), annuity, 1.0 if closed else 0.0, step
        elif x <= 1.0 + e + p * b and (not dual or index <= case.index_trigger):
            alpha = 1.0
            if case.sharing == "fixed":
                alpha = p * b / (e + p * b)
            elif case.sharing == "coerc":
                alpha = case.coerc_share
            return cash + discount * min(p, alpha * max(x - 1.0, 0.0) / b), annuity, 1.0, step
        if dual and (x <= 1.0 + p * b or step == steps):
            return cash + discount * min(1.0, max(x - 1.0, 0.0) / b), annuity, 0.0, step
    return cash + discount, annuity, 0.0, steps


@numba.njit
def _many_paths(case, draws, results):
    for path in range(len(results)):
        results[path, 0], results[path, 1], results[path, 2], results[path, 3] = one_path(case, draws)


def simulate(case, paths, seed=0):
    """The four results of `one_path`, each as an array over paths."""
    results = np.empty((paths, 4))
    _many_paths(case, np.random.Generator(np.random.SFC64(seed)), results)
    return results.T
