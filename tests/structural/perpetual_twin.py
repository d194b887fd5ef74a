"""The perpetual bank written out as the thesis has it, with no regard for speed."""

import math
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq

from cocogrid.kernels.numerics.kummer import diffusion, hit_discount
from tests.kernels.exact_kummer import exact_discount


def log_uniform(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def random_bank(random, volatilities=(0.002, 0.6)):
    """A balance sheet, a market and a trigger that the bank is above."""
    deposits, senior, junior = random.uniform(200, 800), random.uniform(50, 500), random.uniform(4, 50)
    density, liquidation = random.uniform(0.25, 0.7), random.uniform(0.02, 0.05)
    trigger = liquidation + log_uniform(random, 0.002, 0.04)
    cet1 = trigger + random.uniform(0.02, 0.1)
    return {
        "deposits": deposits,
        "senior_debt": senior,
        "junior_debt": junior,
        "equity": (deposits + senior + junior) * (1 / (1 - density * cet1) - 1),
        "rwa_density": density,
        "liquidation": liquidation,
        "trigger": trigger,
        "volatility": log_uniform(random, *volatilities),
        "rate": log_uniform(random, 0.002, 0.08),
        "payout": random.uniform(0.001, 0.01),
        "senior_recovery": random.uniform(0.975, 0.995),
        "junior_recovery": random.uniform(0.9, 0.975),
    }


def random_cell(seed, volatilities=(0.002, 0.6)):
    random = np.random.default_rng(seed)
    return random_bank(random, volatilities) | {
        "conversion": ("fixed", "market", "floored")[seed % 3],
        "conversion_price": log_uniform(random, 0.25, 1.2),
        "writedown": random.uniform(-0.1, 0.3),
        "senior_fraction": float(random.choice([0, 0, random.uniform(0, 1), 1])),
        "senior_price_ratio": random.uniform(0.8, 1),
        "senior_writedown_ratio": random.uniform(0.1, 0.9),
        "deadweight": float(random.choice([0, random.uniform(0, 1)])),
    }


def scaled(cell):
    """The cell with amounts over total liabilities, and the asset levels that its ratios stand for."""
    total = cell["deposits"] + cell["senior_debt"] + cell["junior_debt"]
    amounts = {name: cell[name] / total for name in ("deposits", "senior_debt", "junior_debt")}
    levels = {f"{name}_level": 1 / (1 - cell["rwa_density"] * cell[name]) for name in ("trigger", "liquidation")}
    return SimpleNamespace(**cell | amounts | levels, assets=1 + cell["equity"] / total)


def exact(bank, assets, level, coupons):
    return exact_discount(bank.rate, bank.rate - bank.payout, bank.volatility, coupons, assets, level)


def quick(bank, assets, level, coupons):
    """For searches, where mpmath is too slow. `test_kummer.py` holds this to mpmath."""
    return hit_discount(assets, level, coupons, diffusion(bank.rate, bank.rate - bank.payout, bank.volatility))


def bond(bank, coupon, discount, final_value):
    return coupon / bank.rate * (1 - discount) + final_value * discount


def at_conversion(bank, senior_yield, to_trigger, discount):
    """What each party holds just after conversion, in total."""
    remaining = (1 - bank.senior_fraction) * bank.senior_debt
    seizure = bank.liquidation_level * (bank.deposits + remaining)
    to_seizure = discount(bank, bank.trigger_level, seizure, bank.rate * bank.deposits + senior_yield * remaining)
    senior_bond = remaining * bond(bank, senior_yield, to_seizure, bank.senior_recovery)
    cost = bank.deadweight * remaining * (1 - bank.senior_recovery) * to_seizure
    equity = bank.trigger_level - bank.deposits - senior_bond - cost
    at_fixed_price = bank.conversion_price * (bank.assets - 1 - cost * to_trigger)

    coco = (1 - bank.writedown) * bank.junior_debt
    senior = (1 - bank.senior_writedown_ratio * bank.writedown) * bank.senior_fraction * bank.senior_debt
    if bank.conversion == "fixed":
        old, senior = at_fixed_price, senior / bank.senior_price_ratio
    else:
        old = max(equity - coco - senior, at_fixed_price if bank.conversion == "floored" else 0)
        old = min(old, getattr(bank, "conversion_cap", math.inf) * at_fixed_price / bank.conversion_price)
    worth = equity / (old + coco + senior)
    return SimpleNamespace(coco=coco * worth, senior=senior_bond + senior * worth, old=old * worth, cost=cost)


def all_coupons(bank, senior_yield, junior_yield):
    return bank.rate * bank.deposits + senior_yield * bank.senior_debt + junior_yield * bank.junior_debt


def prices(bank, senior_yield, coco_yield):
    """Of the senior bond and the CoCo, per unit of face; and the claims at conversion."""
    to_trigger = exact(bank, bank.assets, bank.trigger_level, all_coupons(bank, senior_yield, coco_yield))
    claims = at_conversion(bank, senior_yield, to_trigger, exact)
    senior = bond(bank, senior_yield, to_trigger, claims.senior / bank.senior_debt)
    return senior, bond(bank, coco_yield, to_trigger, claims.coco / bank.junior_debt), claims


def straight_prices(bank, senior_yield, junior_yield, assets):
    """Of the straight bank's two bonds per unit of face, and of its equity."""
    to_seizure = exact(bank, assets, bank.liquidation_level, all_coupons(bank, senior_yield, junior_yield))
    senior = bond(bank, senior_yield, to_seizure, bank.senior_recovery)
    junior = bond(bank, junior_yield, to_seizure, bank.junior_recovery)
    haircut = bank.senior_debt * (1 - bank.senior_recovery) + bank.junior_debt * (1 - bank.junior_recovery)
    debt = bank.deposits + senior * bank.senior_debt + junior * bank.junior_debt
    return senior, junior, assets - debt - bank.deadweight * haircut * to_seizure


def first_root(function, points):
    """By scanning upwards; None if there is none."""
    for low, high in pairwise(points):
        if function(high) > 0:
            return brentq(function, low, high, xtol=1e-16)
    return None


def lowest_par_coupons(bank):
    """The least total of coupons that puts both bonds at par, or None."""

    def coco_premium(coupons):
        to_trigger = quick(bank, bank.assets, bank.trigger_level, coupons)

        def senior_premium(coupon):
            final_value = at_conversion(bank, coupon, to_trigger, quick).senior / bank.senior_debt
            return bond(bank, coupon, to_trigger, final_value) - 1

        senior_yield = first_root(senior_premium, [-100, *bank.rate * np.geomspace(1, 1e5, 30)])
        if senior_yield is None:
            return -1
        coco_yield = (coupons - all_coupons(bank, senior_yield, 0)) / bank.junior_debt
        final_value = at_conversion(bank, senior_yield, to_trigger, quick).coco / bank.junior_debt
        return bond(bank, coco_yield, to_trigger, final_value) - 1

    return first_root(coco_premium, bank.rate + np.sinh(np.linspace(-10, 13, 100)) * 1e-4)
