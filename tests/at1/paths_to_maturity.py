"""The definition of `at1` as a plain simulation, for calls that need no valuation. It uses no kernel."""

from types import SimpleNamespace

import numpy as np

from cocogrid.models import find_model

DEFAULTS = {parameter.name: parameter.default for parameter in find_model("at1").parameters}


def _revert(random, values, mean, volatility, speed, years):
    variance = -np.expm1(-2 * speed * years) / (2 * speed) if speed else years
    return (
        mean + (values - mean) * np.exp(-speed * years) + volatility * variance**0.5 * random.normal(size=values.size)
    )


def simulate(terms, first_step, reset_step, last_step, paths=60_000):
    """Outputs per path. The first call is on the first reset, and steps count from 0."""
    p, random = SimpleNamespace(**DEFAULTS | terms), np.random.default_rng(0)
    target = np.log(p.cet1_target or max(p.cet1, p.mda_threshold + 0.02))
    x, y = np.full(paths, np.log(p.cet1 + p.cet1_shift)), np.full(paths, np.log(p.hazard_multiple))
    rate, share = p.rate + p.rate_shift, p.spot * (p.trigger / p.cet1) ** 2
    strike = {"fixed": p.conversion_price, "market": share, "floored": max(share, p.conversion_price)}[p.conversion]
    live, dormant, whole, unmissed = np.ones(paths), np.zeros(paths), np.ones(paths, bool), np.ones(paths, bool)
    names = ("call", "conversion", "failure", "cancellation")
    out = {
        name: np.zeros(paths) for name in ("dirty_price", "expected_life", *(f"{name}_probability" for name in names))
    }
    for step in range(last_step + 1):
        years = 0.25 if step else first_step
        before = np.exp(y + p.hazard_elasticity * (target - x))
        x = _revert(random, x, target, p.volatility, p.reversion, years)
        jumps = random.random(paths) < -np.expm1(-p.jump_rate * years)
        x[jumps] += random.normal(p.jump_mean, p.jump_volatility, jumps.sum())
        y = _revert(random, y, 0, p.hazard_volatility, p.hazard_reversion, years)
        after = np.exp(y + p.hazard_elasticity * (target - x))
        fails = random.random(paths) > np.exp(-years * p.hazard * (before + after) / 2)
        cet1 = np.exp(x)
        triggered = ~fails & (cet1 < p.trigger)
        goes_on = ~fails & ~triggered
        pays = goes_on & (cet1 >= p.mda_threshold)
        is_coupon = (step - reset_step) * p.coupon_frequency % 4 == 0
        called = pays & (p.call_policy == "always" and is_coupon and reset_step <= step < last_step)

        coupon = p.coupon
        if step > reset_step:
            coupon = max(p.coupon_frequency * np.expm1(rate / p.coupon_frequency) + p.reset_margin, 0)
        paid = fails * p.failure_recovery + triggered * (1 - p.writedown) * share / strike + called
        paid += pays * is_coupon * coupon / p.coupon_frequency + goes_on * (step == last_step)
        out["dirty_price"] += live * paid * np.exp(-(rate + p.spread_shift) * (first_step + 0.25 * step))
        out["expected_life"] += whole * years
        if step <= reset_step:
            misses = goes_on & ~pays & is_coupon & unmissed
            for name, happens in zip(names, (called, triggered, fails, misses), strict=True):
                out[f"{name}_probability"] += whole & happens
            unmissed &= ~misses

        restored = dormant * ~fails * (cet1 >= (p.writeup_level or np.inf))
        dormant = dormant * ~fails - restored + live * triggered * p.writedown
        live, whole = live * (goes_on & ~called) + restored, whole & goes_on & ~called
    return out
