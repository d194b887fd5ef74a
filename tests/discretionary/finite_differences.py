"""Table 4.1 of Li (2015) as it is printed: one forward problem per transform, by central differences."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_banded
from scipy.optimize import fsolve
from scipy.special import hyp1f1


def intensity(bank, distance, peak):
    """Equations 4.11 and 4.13, with distances in units of the assets at issue."""

    def lognormal(point):
        score = (np.log(point / peak) - bank.uncertainty**2) / bank.uncertainty
        return np.exp(-0.5 * score**2) / (math.sqrt(2 * math.pi) * bank.uncertainty * point)

    if bank.regulator == "nsi":
        return lognormal(distance)
    return np.where(distance > peak, lognormal(distance), lognormal(peak) * (peak / distance) ** 2)


def peak_at_trigger(bank):
    return (bank.trigger_level - bank.liquidation_level) / bank.assets


def seizure_discount(bank, senior_yield, assets):
    """After conversion, by equation 2.12."""
    half_gap = (bank.rate - bank.payout) / bank.volatility**2 - 0.5
    root = math.sqrt(half_gap**2 + 2 * bank.rate / bank.volatility**2)
    scale = -2 * (bank.rate * bank.deposits + senior_yield * bank.senior_debt) / bank.volatility**2
    level = bank.liquidation_level * (bank.deposits + bank.senior_debt)
    start, end = (hyp1f1(root + half_gap, 1 + 2 * root, scale / point) for point in (assets, level))
    return (level / assets) ** (root + half_gap) * start / end


class Mesh(NamedTuple):
    """Even in the log of the distance from seizure, with nodes at the peak and at the assets at issue."""

    assets: np.ndarray
    step: float
    start: int
    intensities: np.ndarray


def build_mesh(bank, steps_to_peak, lowest=1e-8, highest=1e3):
    peak, distance = peak_at_trigger(bank), 1 - bank.liquidation_level / bank.assets
    step = math.log(distance / peak) / steps_to_peak
    below, above = (math.ceil(math.log(ratio) / step) for ratio in (distance / lowest, highest / distance))
    distances = distance * np.exp(step * np.arange(-below, above + 1))
    return Mesh(bank.liquidation_level + bank.assets * distances, step, below, intensity(bank, distances, peak))


def solve_claim(bank, mesh, coupons, killing, income, lowest_value):
    """The value at each node. At the top it falls off as the power that it would without coupons."""
    gap, growth = mesh.assets - bank.liquidation_level, bank.rate - bank.payout
    diffusion = 0.5 * (bank.volatility * mesh.assets / gap) ** 2
    drift = (growth * mesh.assets - coupons) / gap - diffusion
    down, up = (diffusion / mesh.step**2 + sign * drift / (2 * mesh.step) for sign in (-1, 1))
    bands, known = np.array([np.roll(up, 1), -down - up - killing, np.roll(down, -1)]), -income * np.ones(gap.size)
    half_gap = growth / bank.volatility**2 - 0.5
    decay = half_gap + math.sqrt(half_gap**2 + 2 * killing[-1] / bank.volatility**2)
    bands[1, 0], bands[0, 1], known[0] = 1, 0, lowest_value
    bands[1, -1], bands[2, -2], known[-1] = 1, -math.exp(-decay * mesh.step), 0
    return solve_banded((1, 1), bands, known, check_finite=False)


def at_issue(bank, mesh, coupons, rate, on_conversion, on_seizure):
    """The value of payments on conversion and on seizure without it."""
    on_conversion = on_conversion * np.ones(mesh.assets.size)
    lowest_value = on_seizure if bank.regulator == "nsi" else on_conversion[0]
    values = solve_claim(bank, mesh, coupons, mesh.intensities + rate, mesh.intensities * on_conversion, lowest_value)
    return values[mesh.start]


def all_equity(bank, senior_yield, assets, to_seizure):
    senior = senior_yield / bank.rate * (1 - to_seizure) + bank.senior_recovery * to_seizure
    return assets - bank.deposits - bank.senior_debt * senior


def prices(bank, mesh, senior_yield, coco_yield):
    """Equations 4.16 and 4.17, per unit of face."""
    lasting = bank.rate * bank.deposits + senior_yield * bank.senior_debt
    coupons, rates = lasting + coco_yield * bank.junior_debt, np.full(mesh.assets.size, bank.rate)
    later = solve_claim(bank, mesh, lasting, rates, 0, seizure_discount(bank, senior_yield, mesh.assets[0]))
    to_seizure = at_issue(bank, mesh, coupons, bank.rate, later, 1)
    shares = np.minimum(1 - bank.writedown, all_equity(bank, senior_yield, mesh.assets, later) / bank.junior_debt)
    perpetuity = coco_yield / bank.rate
    coco = perpetuity + at_issue(bank, mesh, coupons, bank.rate, shares - perpetuity, bank.junior_recovery - perpetuity)
    return senior_yield / bank.rate * (1 - to_seizure) + bank.senior_recovery * to_seizure, coco


def par_spreads(bank, mesh):
    """Of the senior bond and the CoCo."""
    yields = fsolve(lambda trial: np.subtract(prices(bank, mesh, *trial), 1), [bank.rate, bank.rate], xtol=1e-7)
    return yields - bank.rate
