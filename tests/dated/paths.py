"""The structural bank by plain simulation, with a Brownian bridge for the barriers."""

import math

import numpy as np
from scipy.stats import norm

from tests.dated.banded import BandedBank, coupons_before, perpetual_discount, prices, split_equity


def fall(bank, start, level, growth, coupons, horizons, random, steps=100):
    """Each path's time of falling to `level` (inf if it does not by its horizon), and its assets at the horizon."""
    height, times = np.full(horizons.size, math.log(start / level)), np.full(horizons.size, np.inf)
    alive = np.arange(horizons.size)
    for step in range(steps):
        before, length = height[alive], horizons[alive] * (2 * step + 1) / steps**2
        variance = bank.volatility**2 * length
        free = before + growth * length - variance / 2 + np.sqrt(variance) * random.standard_normal(alive.size)
        paid = coupons / level * length
        after = free - paid * (np.exp(-before) + np.exp(paid * np.exp(-before) - free)) / 2
        hit = 2 * before * after < variance * random.standard_exponential(alive.size)
        times[alive[hit]] = horizons[alive[hit]] * ((step + random.random(hit.sum())) / steps) ** 2
        height[alive], alive = after, alive[~hit]
    return times, level * np.exp(height)


def paid_until(coupon, rate, times, maturity, recovery):
    """Present value of a bond that ends at `times` with `recovery`, or at maturity with its face."""
    discount = np.exp(-rate * np.minimum(times, maturity))
    return coupon * (1 - discount) / rate + discount * np.where(np.isfinite(times), recovery, 1)


def dated_payments(bank, senior_yield, coco_yield, count):
    """Present values of both bonds on each path. Without deadweight or a cap on the shares, nothing is nested."""
    random, growth, maturity = np.random.default_rng(1), bank.rate - bank.payout, np.full(count, bank.maturity)
    coupons = coupons_before(bank, senior_yield, coco_yield)
    converted = fall(bank, bank.assets, bank.level, growth, coupons, maturity, random)[0]
    left, seizure = np.maximum(maturity - converted, 1e-12), bank.seizure * (bank.deposits + bank.remaining)
    coupons = bank.rate * bank.deposits + senior_yield * bank.remaining
    seized = fall(bank, bank.level, seizure, growth, coupons, left, random)[0]
    bond = bank.remaining * paid_until(senior_yield, bank.rate, seized, left, bank.senior_recovery)
    _, coco, senior = split_equity(bank, bank.level - bank.deposits - bond, bank.assets - 1)
    return (
        paid_until(senior_yield, bank.rate, converted, maturity, (bond + senior) / bank.senior),
        paid_until(coco_yield, bank.rate, converted, maturity, coco / bank.junior),
    )


class HeldBond:
    """The CoCo in an insurer's hands, given the model's par yields."""

    def __init__(self, priced, **parameters):
        self.dated = BandedBank(**parameters) if "maturity" in parameters else None
        self.bank = bank = (self.dated or BandedBank(maturity=1, **parameters)).bank
        self.coupon, self.coupons = (
            priced["coco_yield"],
            coupons_before(bank, priced["senior_yield"], priced["coco_yield"]),
        )
        self.maturity = parameters.get("maturity", math.inf)
        if self.dated:
            shares = self.dated.holdings(priced["senior_yield"], self.coupons)[2]
            self.shares = lambda left: np.interp(left, self.dated.times, shares)
        else:
            self.shares = lambda left: 1 - priced["effective_loss"] + np.zeros_like(left)

    def value(self, assets, left, shift=0.0):
        """With `left` years to go, when the discount rate alone is higher by `shift`."""
        bank, rate = self.bank, self.bank.rate + shift
        if not self.dated:
            discount = perpetual_discount(bank, self.coupons, rate)(assets)
            return self.coupon * (1 - discount) / rate + self.shares(0.0) * discount
        if left <= 0:
            return np.ones_like(assets)
        shifted = type(bank)(**vars(bank) | {"rate": rate, "payout": bank.payout + shift})
        times = left * np.linspace(0, 1, 301) ** 2
        at = prices(shifted, bank.assets, bank.level, self.coupons, times, self.shares(times)[None], 500)[1]
        reach = bank.assets * math.exp(4.5 * bank.volatility * math.sqrt(left) + 0.02)
        annuity, principal, shares = at(np.minimum(assets, reach))
        return self.coupon * annuity + principal + shares

    def duration(self):
        lower, higher = (self.value(self.bank.assets, self.maturity, shift) for shift in (-1e-5, 1e-5))
        return (lower - higher) / 2e-5

    def first_year(self, premium, count):
        bank, horizons = self.bank, np.full(count, min(self.maturity, 1.0))
        growth = bank.rate - bank.payout + premium
        return fall(bank, bank.assets, bank.level, growth, self.coupons, horizons, np.random.default_rng(2))

    def shares_within_a_year(self, count):
        """Their present value on each path, under the pricing measure."""
        times = self.first_year(0.0, count)[0]
        return np.exp(-self.bank.rate * times) * self.shares(self.maturity - np.minimum(times, 1))

    def losses(self, count):
        """On each real-world path, on a flat curve: whether the bond converts, its loss, and the insurer's."""
        bank, random, horizon = self.bank, np.random.default_rng(3), min(self.maturity, 1.0)
        times, assets = self.first_year(bank.asset_premium, count)
        converted, growth, end = np.isfinite(times), math.exp(bank.rate), np.minimum(times, horizon)
        last = np.where(converted, (1 - bank.sale_discount) * self.shares(self.maturity - end), self.maturity <= 1)
        cash = growth * (self.coupon * -np.expm1(-bank.rate * end) / bank.rate + last * np.exp(-bank.rate * end))
        held = np.where(converted | (self.maturity <= 1), 0, self.value(assets, self.maturity - horizon))

        score = norm.ppf((np.argsort(np.lexsort((assets, times))) + 0.5) / count)
        own, shift, move = random.standard_normal((3, count))
        held = held * np.exp(-bank.spread_volatility * move * self.duration())
        shock = bank.stock_correlation * score + math.sqrt(1 - bank.stock_correlation**2) * own
        stock = np.exp(bank.stock_drift - bank.stock_volatility**2 / 2 + bank.stock_volatility * shock)

        def moved(maturity):
            return np.exp(-bank.rate_volatility * shift * max(maturity - 1, 0))

        government = (1 - bank.stock_weight - bank.bond_weight) * growth * moved(bank.government_maturity)
        holdings = bank.stock_weight * stock + bank.bond_weight * (cash + held * moved(self.duration())) + government
        own_funds = holdings - bank.liability_ratio * growth * moved(bank.liability_maturity)
        return converted, 1 - (cash + held) / growth, 1 - bank.liability_ratio - own_funds
