"""Slow, obvious versions of the short-selling figures. They take only the par coupons from the project."""

from types import SimpleNamespace

import mpmath
import numpy as np
from scipy.interpolate import CubicSpline

import cocogrid
from cocogrid.models import find_model
from cocogrid.models.shared.bank import BANK_PARAMETERS, BANKS

DAY = 1 / 250


def setting(**given):
    """Every parameter, with the coupons, the levels and the securities' values as functions of the assets."""
    defaults = {parameter.name: parameter.default for parameter in find_model("short-selling").parameters}
    values = defaults | BANKS[given.get("bank", "rbc")] | given
    shared = {name: values[name] for name in ("trigger", "writedown", *(each.name for each in BANK_PARAMETERS))}
    outputs = ["coco_yield", "senior_yield", "effective_loss"]
    case = SimpleNamespace(**values, **cocogrid.price("structural", outputs=outputs, conversion="market", **shared))
    faces = np.array([case.deposits, case.senior_debt, case.junior_debt])
    deposits, senior, junior = faces / faces.sum()
    case.level, case.opening, seizure = (
        1 / (1 - case.rwa_density * ratio) for ratio in (case.trigger, case.short_level, case.liquidation)
    )
    case.equity_at_issue = case.equity / faces.sum()
    later_coupons = case.rate * deposits + case.senior_yield * senior
    case.coupons = later_coupons + case.coco_yield * junior

    def bond(coupon, recovery, discount):
        return coupon / case.rate * (1 - discount) + recovery * discount

    to_seizure = hit_discount(case, case.level, seizure * (deposits + senior), later_coupons)
    senior_at_conversion = bond(case.senior_yield, case.senior_recovery, to_seizure)
    assets = case.level + np.linspace(0, 1, 60) ** 2 * (2 * case.opening - 1.9)
    discounts = np.array([hit_discount(case, each, case.level, case.coupons) for each in assets])
    coco = junior * bond(case.coco_yield, 1 - case.effective_loss, discounts)
    shares = assets - deposits - senior * bond(case.senior_yield, senior_at_conversion, discounts) - coco
    case.coco, case.shares = CubicSpline(assets, coco), CubicSpline(assets, shares)
    case.assets_for_shares = CubicSpline(shares, assets)
    return case


def hit_discount(case, assets, level, coupons):
    """Li 2015, eq. 2.12."""
    scale = 2 / case.volatility**2
    half = ((case.rate - case.payout) * scale - 1) / 2
    power = half + np.sqrt(half**2 + case.rate * scale)

    def solution(point):
        return mpmath.mpf(point) ** -power * mpmath.hyp1f1(power, 2 * (power - half) + 1, -scale * coupons / point)

    return float(solution(assets) / solution(level))


def price_ratio(case, time):
    phase = case.speed * np.maximum(time, 0)
    return 1 - case.max_depression * phase * np.exp(1 - phase)


def simulate(case, paths, steps_per_day, years):
    """Per path: the return from conversion, that from the short, and whether it was stopped out.

    Euler steps of the assets themselves, with both barriers moved inwards (Broadie, Glasserman and Kou 1997).
    """
    random, step = np.random.default_rng(1), DAY / steps_per_day
    shift = np.exp(0.5826 * case.volatility * np.sqrt(step))
    growth = case.rate + case.asset_premium - case.payout
    opening_price, last_price = case.shares(case.opening), case.shares(case.level)
    floor = case.conversion_price * case.equity_at_issue * (case.conversion == "floored")
    cap = (case.conversion_cap or np.inf) * case.equity_at_issue
    days = np.arange(case.averaging_days)
    history = np.full((case.averaging_days * steps_per_day, paths), case.opening)
    gains, shorts, stopped = np.zeros(paths), np.full(paths, np.nan), np.zeros(paths, bool)
    alive, assets = np.arange(paths), np.full(paths, case.opening)
    for count in range(1, round(years / step)):
        noise = case.volatility * np.sqrt(step) * random.standard_normal(alive.size)
        assets = assets * (1 + growth * step + noise) - case.coupons * step
        history[count % len(history), alive] = assets
        ratio = price_ratio(case, count * step)
        stopping = alive[assets * shift >= case.assets_for_shares(case.stop_loss * opening_price / ratio)]
        stopping = stopping[np.isnan(shorts[stopping])]
        shorts[stopping], stopped[stopping] = 1 - case.stop_loss, True

        converts = assets <= case.level * shift
        ending, alive, assets = alive[converts], alive[~converts], assets[~converts]
        shorts[ending[np.isnan(shorts[ending])]] = 1 - ratio * last_price / opening_price
        prices = case.shares(history[np.ix_((count - days * steps_per_day) % len(history), ending)])
        prices[0] = last_price
        market = prices * price_ratio(case, count * step - days * DAY)[:, None]
        gains[ending] = np.clip(prices.mean(axis=0), floor, cap) / np.clip(market.mean(axis=0), floor, cap) - 1
    return gains, shorts, stopped
