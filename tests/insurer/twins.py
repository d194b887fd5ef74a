"""Slow, obvious versions of the insurer's figures, written from the formulas and the regulatory tables."""

import csv
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

from cocogrid.kernels.insurer.curve import Shocks
from cocogrid.kernels.insurer.holdings import Insurer
from cocogrid.models.shared.insurer import INSURER_PARAMETERS

DATA = Path(__file__).parent / "data"


class Bond(NamedTuple):
    times: np.ndarray
    present_values: np.ndarray
    as_shares: float
    as_bond: float
    spread_duration: float
    credit_step: int


def insurer_with(rules=2015, **changes):
    values = {parameter.name: float(parameter.default) for parameter in INSURER_PARAMETERS} | changes
    shocks = Shocks(rules, *(float(values[name]) for name in Shocks._fields[1:]))
    return Insurer(*(float(values[name]) for name in Insurer._fields[:-1]), shocks)


@cache
def table(name):
    return list(csv.DictReader((DATA / f"{name}.csv").read_text().splitlines()))


def shocked(rates, rules):
    years = np.arange(1, len(rates) + 1)
    rows = table(f"interest_shocks_{rules}")
    by_year = {
        name: np.interp(years, [float(row["maturity"]) for row in rows], [float(row[name]) for row in rows])
        for name in rows[0]
    }
    if rules == 2015:
        return rates + np.maximum(by_year["up"] * rates, 0.01), np.where(
            rates < 0, rates, rates * (1 - by_year["down"])
        )
    for side in ("up", "down"):
        by_year[f"s_{side}"][50:] = np.interp(years[50:], [50, 90], [float(rows[-1][f"s_{side}"]), 0.2])
        by_year[f"b_{side}"][50:] = np.interp(years[50:], [50, 60], [float(rows[-1][f"b_{side}"]), 0])
    floor = np.interp(years, [7, 20], [-0.0125, -0.00893])
    up = rates * (1 + by_year["s_up"]) + by_year["b_up"]
    return up, np.maximum(rates * (1 - by_year["s_down"]) - by_year["b_down"], floor)


def discounts(rates, annual, times):
    years = np.arange(len(rates) + 1)
    logs = -years * np.append(0, np.log1p(rates) if annual else rates)
    return np.exp(np.interp(times, years, logs))


def extrapolated(rates, annual, shocks, ultimate_shift):
    """The discount factors of whole years, extrapolated beyond the first smoothing point."""
    point, years = int(shocks.first_smoothing_point), np.arange(len(rates) + 1)
    factors, beyond = discounts(rates, annual, years), years[point + 1 :] - point
    last, ultimate = (
        np.log(factors[point - 1] / factors[point]),
        np.log1p(shocks.ultimate_forward_rate + ultimate_shift),
    )
    forward = ultimate + (last - ultimate) * (1 - np.exp(-shocks.convergence * beyond)) / (shocks.convergence * beyond)
    return np.append(factors[: point + 1], factors[point] * np.exp(-forward * beyond))


def shock_returns(curve, times, shocks):
    rates = np.append(curve.rates, np.full(200, curve.rates[-1]))
    years = np.arange(len(rates) + 1)
    for new, shift in zip(shocked(rates, shocks.rules), (0.0015, -0.0015), strict=True):
        if shocks.rules == 2015:
            ratio = discounts(new, curve.annual, years) / discounts(rates, curve.annual, years)
        else:
            ratio = extrapolated(new, curve.annual, shocks, shift) / extrapolated(rates, curve.annual, shocks, 0)
        yield np.expm1(np.interp(times, years, np.log(ratio)))


def spread_stress(step, duration):
    duration = max(duration, 1)
    if step == 7:
        years_in_band = np.diff(np.minimum([0, 5, 10, 20, np.inf], duration))
        return min(1, years_in_band @ [0.03, 0.017, 0.012, 0.005])
    for row in table("spread_art176"):
        above, up_to = float(row["duration_above"]), float(row["duration_up_to"] or "inf")
        if str(step) in row["cqs"].split("_") and above < duration <= up_to:
            return min(1, float(row["a"]) + float(row["b"]) * (duration - above))
    raise AssertionError((step, duration))


def standard_formula(insurer, curve, bond):
    times = [insurer.government_maturity, insurer.liability_maturity, *bond.times]
    government = 1 - insurer.stock_weight - insurer.bond_weight
    values = np.array([government, -insurer.liability_ratio, *insurer.bond_weight * bond.present_values])
    up, down = (-values @ returns for returns in shock_returns(curve, times, insurer.shocks))
    cap, with_spread = {2015: (0.10, 0.5), 2027: (0.13, 0.25)}[insurer.shocks.rules]
    shock = 0.39 + np.clip(insurer.symmetric_adjustment, -cap, cap)
    equity = shock * (insurer.stock_weight + insurer.bond_weight * bond.as_shares)
    spread = insurer.bond_weight * bond.as_bond * spread_stress(bond.credit_step, bond.spread_duration)
    a, b = (0, 0) if up > down else (0.5, with_spread)
    parts = np.array([max(up, down, 0), equity, spread])
    return np.sqrt(parts @ np.array([[1, a, b], [a, 1, 0.75], [b, 0.75, 1]]) @ parts), *parts


def sampled_losses(insurer, year_discount, duration, cash, held, bank, own, shift):
    """The year's loss on each path, given three independent normal scores."""
    volatility, correlation = insurer.stock_volatility, insurer.stock_correlation
    shock = correlation * bank + np.sqrt(1 - correlation**2) * own
    growth = np.exp(insurer.stock_drift - volatility**2 / 2 + volatility * shock)

    def factor(maturity):
        return np.exp(-insurer.rate_volatility * shift * max(maturity - 1, 0))

    government = 1 - insurer.stock_weight - insurer.bond_weight
    return (
        insurer.stock_weight * (1 - growth)
        + insurer.bond_weight * (1 - cash - held * factor(duration))
        + insurer.liability_ratio * (factor(insurer.liability_maturity) / year_discount - 1)
        - government * (factor(insurer.government_maturity) / year_discount - 1)
    )


def sampled_capital(losses, year_discount):
    worst = np.sort(losses)[-round(len(losses) / 100) :]
    return year_discount * max(np.quantile(losses, 0.995), 0), year_discount * max(worst.mean(), 0)


def exact_value_at_risk(insurer, year_discount, scenarios):
    """For point scenarios and no shift of the curve."""
    volatility, correlation = insurer.stock_volatility, insurer.stock_correlation
    gap = insurer.liability_ratio - (1 - insurer.stock_weight - insurer.bond_weight)
    rest = insurer.bond_weight * (1 - scenarios.cash - scenarios.held) + gap * (1 / year_discount - 1)

    def excess_chance(loss):
        growth = np.maximum(1 + (rest - loss) / insurer.stock_weight, 1e-300)
        shock = (np.log(growth) - insurer.stock_drift + volatility**2 / 2) / volatility
        return scenarios.weight @ ndtr((shock - correlation * scenarios.score) / np.sqrt(1 - correlation**2)) - 0.005

    return year_discount * max(brentq(excess_chance, -5, 5, xtol=1e-14), 0)
