"""One bond with a share trigger, simulated plainly."""

import math

import numpy as np

TERMS = {"spot": 30, "trigger_price": 20, "conversion_price": 32, "volatility": 0.4, "rate": 0.04, "dividend": 0.02}
TERMS |= {"maturity": 2.3, "writedown": 0.2, "coupon": 0.09, "coupon_frequency": 2, "liquidity_premium": 0.01}


def plainly_simulated(average_days, index_trigger=None, index_volatility=0.2, index_correlation=0.85, paths=12_000):
    """Each path's value, and whether it converts."""
    times = np.arange(1, 576) / 250
    own, other = np.random.default_rng(0).standard_normal((2, paths, times.size), np.float32).cumsum(axis=2) / 250**0.5
    shares = 30 * np.exp((0.04 - 0.02 - 0.4**2 / 2) * times + 0.4 * own)
    sums = np.hstack([np.full((paths, average_days), 30), shares]).cumsum(axis=1)
    met = sums[:, average_days:] - sums[:, :-average_days] <= 20 * average_days
    if index_trigger:
        walk = index_correlation * own + math.sqrt(1 - index_correlation**2) * other
        met &= np.exp((0.04 - index_volatility**2 / 2) * times + index_volatility * walk) <= index_trigger
    converts, day = met.any(axis=1), met.argmax(axis=1)
    end = np.where(converts, times[day], math.inf)
    values = np.where(converts, 0.8 * shares[range(paths), day] / 32 * np.exp(-0.05 * end), math.exp(-0.05 * 2.3))
    for date, length in ((0.3, 0.3), (0.8, 0.5), (1.3, 0.5), (1.8, 0.5), (2.3, 0.5)):
        values += 0.09 * length * math.exp(-0.05 * date) * (end > date + 1e-9)
    return {"price": values, "conversion_probability": converts}
