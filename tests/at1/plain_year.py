"""The real-world year as it is defined, in NumPy: every bank steps through every date.

A bond's later values are those that `at1` gives on the later day. Bonds are perpetual and semi-annual, are first called
at their reset, and are not written up. The rate is flat, and the year holds no leap day.
"""

import datetime
import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import RectBivariateSpline

from cocogrid.core.dates import add_months
from tests.helpers import surface

TODAY, RATE = datetime.date(2025, 11, 20), 0.025
VOLATILITY, JUMP_MEAN, JUMP_VOLATILITY, HAZARD_VOLATILITY, HAZARD_REVERSION, ELASTICITY = 0.1, -0.35, 0.3, 0.5, 0.3, 2
TOLERANCE = 0.05
CAPITAL, FEAR = np.linspace(math.log(0.02), math.log(0.3), 55), np.linspace(-2, 2, 9)


class Holding(NamedTuple):
    name: str
    issuer: str
    notional: float
    first_call: datetime.date
    coupon: float = 0.07
    reset_margin: float = 0.045
    trigger: float = 0.05125
    writedown: float = 0.0
    cet1: float = 0.14
    mda_threshold: float = 0.11
    reversion: float = 0.25
    hazard: float = 0.02

    @property
    def terms(self):
        return dict(list(self._asdict().items())[3:])


def write_holdings(path, holdings):
    path.write_text("\n".join(",".join(map(str, row)) for row in (Holding._fields, *holdings)) + "\n")
    return path


class Bond:
    def __init__(self, holding):
        self.holding, self.quarters = holding, 0
        while add_months(holding.first_call, 3 * (self.quarters - 1)) > TODAY:
            self.quarters -= 1
        last, *self.days = (add_months(holding.first_call, 3 * (self.quarters + test)) for test in range(-1, 4))
        first_step = 0.25 * (self.days[0] - TODAY).days / (self.days[0] - last).days
        self.times = [first_step + 0.25 * test for test in range(4)]
        self.price = surface("at1", {}, ["dirty_price"], valuation_date=TODAY, **holding.terms)["dirty_price"]
        calls = [test for test in range(4) if self.quarters + test >= 0 and self.pays_on(test)]
        self.if_held = {test: self.values_on(self.days[test]) for test in calls}
        self.at_year_end = self.values_on(add_months(TODAY, 12))

    def pays_on(self, test):
        return (self.quarters + test) % 2 == 0

    def coupon_after(self, day):
        reset = 2 * math.expm1(RATE / 2) + self.holding.reset_margin
        return reset if day >= self.holding.first_call else self.holding.coupon

    def values_on(self, day):
        holding = self.holding
        grid = {"cet1_shift": list(np.exp(CAPITAL) - holding.cet1), "hazard_multiple": list(np.exp(FEAR))}
        terms = holding.terms | {"coupon": self.coupon_after(day)}
        values = surface("at1", grid, ["dirty_price"], valuation_date=day, **terms)["dirty_price"]
        return RectBivariateSpline(CAPITAL, FEAR, values, ky=2, kx=1).ev


def losses(bonds, paths, seed=0, capital_correlation=0.3, spread_correlation=0.8, real_jump_rate=0.02):
    draw = np.random.default_rng(seed)
    issuers = sorted({bond.holding.issuer for bond in bonds})
    owned = [[bond.holding for bond in bonds if bond.holding.issuer == issuer] for issuer in issuers]
    start = np.log([[own[0].cet1] for own in owned])
    target = np.log([[max(own[0].cet1, own[0].mda_threshold + 0.02)] for own in owned])
    reversion = np.array([[own[0].reversion] for own in owned])
    level = np.array([[np.average([h.hazard for h in own], weights=[h.notional for h in own]) / 10] for own in owned])
    shape = (len(issuers), paths)

    def move(speed, step, correlation):
        shocks = math.sqrt(correlation) * draw.standard_normal(paths)
        shocks = shocks + math.sqrt(1 - correlation) * draw.standard_normal(shape)
        return np.sqrt(-np.expm1(-2 * speed * step) / (2 * speed)) * shocks

    capital, fear, alive = start + np.zeros(shape), np.zeros(shape), np.ones(shape, bool)
    live, worth, now = np.ones((len(bonds), paths), bool), np.zeros(paths), 0.0
    hazard = level * np.exp(ELASTICITY * (target - capital))
    for time in sorted({1.0, *(time for bond in bonds for time in bond.times)}):
        step, now = time - now, time
        capital = target + (capital - target) * np.exp(-reversion * step)
        capital += VOLATILITY * move(reversion, step, capital_correlation)
        jumps = draw.random(shape) < -math.expm1(-real_jump_rate * step)
        capital[jumps] += draw.normal(JUMP_MEAN, JUMP_VOLATILITY, jumps.sum())
        fear = fear * math.exp(-HAZARD_REVERSION * step)
        fear += HAZARD_VOLATILITY * move(HAZARD_REVERSION, step, spread_correlation)
        before, hazard = hazard, level * np.exp(fear + ELASTICITY * (target - capital))
        alive &= draw.random(shape) < np.exp(-0.5 * step * (before + hazard))
        for bond, held in zip(bonds, live, strict=True):
            if time in bond.times or time == 1.0:
                bank = issuers.index(bond.holding.issuer)
                held &= alive[bank]
                worth += (
                    bond.holding.notional * math.exp(-RATE * time) * _paid(bond, time, held, capital[bank], fear[bank])
                )
    return sum(bond.holding.notional * bond.price for bond in bonds) - worth


def _paid(bond, time, held, capital, fear):
    """Also takes the paths on which the bond ends out of `held`."""
    holding, paid = bond.holding, np.zeros(len(held))
    if time in bond.times:
        test, hit = bond.times.index(time), held & (capital < math.log(holding.trigger))
        paid[hit] = (1 - holding.writedown) * (holding.trigger / holding.cet1) ** 2 / 0.7
        held &= ~hit
        pays = held & (capital >= math.log(holding.mda_threshold))
        paid[pays] += bond.pays_on(test) * bond.coupon_after(bond.days[test] - datetime.timedelta(1)) / 2
        if test in bond.if_held:
            called = pays & (bond.if_held[test](capital, fear) > 1 - TOLERANCE * (bond.quarters + test == 0))
            paid[called] += 1
            held &= ~called
    return paid + held * bond.at_year_end(capital, fear) if time == 1.0 else paid


def tail_measures(loss):
    """The quantile and the tail mean, and the standard error of each."""

    def measure(sample):
        return np.quantile(sample, 0.995), np.sort(sample)[-len(sample) // 100 :].mean()

    return np.array(measure(loss)), np.std([measure(part) for part in np.split(loss, 16)], axis=0, ddof=1) / 4
