"""Paths of the bank's assets until the regulator converts or seizes, with steps that shorten near seizure."""

import math

import numpy as np

from tests.discretionary.finite_differences import intensity


def simulate(bank, coupons, peak, paths, seed, pace=0.1):
    """Per path: whether it ended in conversion, when, and the assets then. The assets must not drift away for good."""
    random, seizure = np.random.default_rng(seed), bank.liquidation_level
    assets, years, converted = np.full(paths, bank.assets), np.zeros(paths), np.zeros(paths, bool)
    alive = np.arange(paths)
    while alive.size:
        here = assets[alive]
        hazard = intensity(bank, (here - seizure) / bank.assets, peak)
        step = (pace * np.minimum(1 - seizure / here, 0.5) / bank.volatility) ** 2
        # The wait is exponential, so that conversion and the next move compete fairly.
        converts = random.random(alive.size) < hazard * step / (1 + hazard * step)
        years[alive] += step / (1 + hazard * step)
        drift = bank.rate - bank.payout - coupons / here - bank.volatility**2 / 2
        shock = bank.volatility * np.sqrt(step) * random.choice([-1.0, 1.0], alive.size)
        assets[alive] = np.where(converts, here, here * np.exp(drift * step + shock))
        fails = assets[alive] < seizure + peak * math.exp(-5)
        converted[alive] = converts | (fails & (bank.regulator == "tbtf"))
        alive = alive[~(converts | fails)]
    return converted, years, assets
