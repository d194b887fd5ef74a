"""The return from conversion at a trailing average price, which depends on the path and so is simulated.

A path takes long steps, with a Brownian bridge to find whether and when it touched the trigger. The days before that
moment are then filled in backwards. The control variate is the return at one day's price with no floor or cap.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.random import Word, keyed_uniform, keyed_word
from cocogrid.kernels.short_selling.bridges import (
    WORDS_PER_HEIGHT,
    height_between,
    keyed_normals,
    share_before_touch,
    touch_probability,
)
from cocogrid.kernels.short_selling.campaign import DURATION, Campaign, drift, height_of_no_return, price_ratio
from cocogrid.kernels.short_selling.issuer import Issuer, equity
from cocogrid.kernels.short_selling.returns import Collar, Return, conversion_gain

DAY = 1.0 / 250.0

_LONGEST_STEP = 0.1
_OUTFLOW_PER_STEP = 0.005  # the coupons alone make the drift vary, so they set the step
_MOST_STEPS = 50_000
_PRICE_POINTS = 1024


class Averaging(NamedTuple):
    days: int
    collar: Collar
    paths: int
    seed: int


class Estimate(NamedTuple):
    mean: float
    mean_error: float
    deviation: float
    deviation_error: float


class Path(NamedTuple):
    step: float
    ceiling: float
    heights: np.ndarray  # at the start of each step


@linked
def averaged_return(campaign: Campaign, issuer: Issuer, averaging: Averaging, control: Return) -> Estimate:
    years = DURATION / campaign.speed + averaging.days * DAY
    step = max(min(_LONGEST_STEP, _OUTFLOW_PER_STEP / abs(campaign.outflow)), years / _MOST_STEPS)
    path = Path(step, height_of_no_return(campaign, years), np.empty(math.ceil(years / step)))
    prices = _price_table(issuer, path.ceiling)
    seed_key = keyed_word(np.uint64(averaging.seed), 0)
    gains, controls = np.zeros(averaging.paths), np.zeros(averaging.paths)
    for index in range(averaging.paths):
        time = _conversion_time(campaign, path, keyed_word(seed_key, 2 * index))
        if math.isfinite(time):
            key = keyed_word(seed_key, 2 * index + 1)
            fundamental, market = _trailing_prices(campaign, path, time, averaging.days, prices, key)
            gains[index] = conversion_gain(fundamental, market, averaging.collar)
            controls[index] = conversion_gain(1.0, price_ratio(campaign, time), Collar(0.0, math.inf))
    return _estimate(gains, controls, control)


@linked
def _price_table(issuer: Issuer, ceiling: float) -> np.ndarray:
    """Fundamental prices over that at conversion, at heights whose square roots are evenly spaced."""
    prices, at_conversion = np.empty(_PRICE_POINTS + 1), equity(issuer, issuer.level)
    for point in range(prices.size):
        prices[point] = equity(issuer, issuer.level * math.exp(ceiling * (point / _PRICE_POINTS) ** 2)) / at_conversion
    return prices


@linked
def _conversion_time(campaign: Campaign, path: Path, key: Word) -> float:
    """Fill the path's heights by Heun's scheme until it converts; infinite if that is too late to matter."""
    height, variance = campaign.start, campaign.volatility**2 * path.step
    for step in range(path.heights.size):
        path.heights[step] = height
        normal, spare_normal = keyed_normals(key, 3 * step)
        first_drift = drift(campaign, height)
        guess = height + first_drift * path.step + math.sqrt(variance) * normal
        end = guess + 0.5 * (drift(campaign, guess) - first_drift) * path.step
        if keyed_uniform(key, 3 * step + 1) < touch_probability(height, end, variance):
            share = share_before_touch(height, end, variance, spare_normal, keyed_uniform(key, 3 * step + 2))
            return (step + share) * path.step
        if end > path.ceiling:
            break
        height = end
    return math.inf


@linked
def _trailing_prices(
    campaign: Campaign, path: Path, conversion_time: float, days: int, prices: np.ndarray, key: Word
) -> tuple[float, float]:
    """The average fundamental and market price (Li 2015, eq. 3.27). Days before the short have its opening price."""
    fundamental, market = 1.0, price_ratio(campaign, conversion_time)
    known_time, height = conversion_time, 0.0
    for day in range(1, days):
        time = conversion_time - day * DAY
        if time > 0.0:
            step = int(time / path.step)
            if (step + 1) * path.step < known_time:
                known_time, height = (step + 1) * path.step, path.heights[step + 1]
            span = known_time - step * path.step
            share = min(max((known_time - time) / span, 0.0), 1.0)
            variance = campaign.volatility**2 * span
            height = height_between(height, path.heights[step], variance, share, key, WORDS_PER_HEIGHT * day)
        else:
            time, height = 0.0, campaign.start
        known_time = time
        position = _PRICE_POINTS * math.sqrt(height / path.ceiling)
        point = min(int(position), _PRICE_POINTS - 1)
        price = prices[point] + (position - point) * (prices[point + 1] - prices[point])
        fundamental += price
        market += price * price_ratio(campaign, time)
    return fundamental / days, market / days


@linked
def _estimate(gains: np.ndarray, controls: np.ndarray, control: Return) -> Estimate:
    """Both moments, corrected by their controls. The arrays are used up."""
    count = gains.size
    squares, control_squares, gaining = np.empty(count), np.empty(count), 0
    for path in range(count):
        squares[path], control_squares[path] = gains[path] ** 2, controls[path] ** 2
        gaining += gains[path] > 0.0
    mean = max(_regress(gains, controls, control.mean), 0.0)
    square = _regress(squares, control_squares, control.deviation**2 + control.mean**2)
    deviation = math.sqrt(max(square - mean * mean, 0.0))
    mean_scatter, variance_scatter = 0.0, 0.0
    for path in range(count):
        mean_scatter += gains[path] ** 2
        variance_scatter += (squares[path] - 2.0 * mean * gains[path]) ** 2
    deviation_error = math.sqrt(variance_scatter) / (2.0 * count * deviation) if deviation > 0.0 else 0.0
    # Where only a handful of paths gain, the regression fits them too well for their scatter to show the error.
    rarity = 1.0 / (1.0 + gaining)
    mean_error = math.hypot(math.sqrt(mean_scatter) / count, rarity * mean)
    return Estimate(mean, mean_error, deviation, math.hypot(deviation_error, rarity * deviation))


@linked
def _regress(values: np.ndarray, controls: np.ndarray, known_mean: float) -> float:
    """The mean of `values` given that of the controls. It leaves the residuals in `values`."""
    mean, control_mean, covariance, variance = 0.0, 0.0, 0.0, 0.0
    for path in range(values.size):
        mean += values[path] / values.size
        control_mean += controls[path] / values.size
    for path in range(values.size):
        covariance += (values[path] - mean) * (controls[path] - control_mean)
        variance += (controls[path] - control_mean) ** 2
    # Averaging only smooths the gain, so a slope outside this range is noise.
    slope = min(max(covariance / variance, 0.0), 1.0) if variance > 0.0 else 1.0
    for path in range(values.size):
        values[path] -= mean + slope * (controls[path] - control_mean)
    return mean + slope * (known_mean - control_mean)
