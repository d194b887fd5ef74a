"""Where the models of a share price and its trigger mislead, and rough odds to tell that by."""

import numpy as np

from cocogrid.core.declaration import Pitfall
from cocogrid.models.shared.pitfalls import ABSURD_PRICE, absurd_results


def _log_tail(score: np.ndarray) -> np.ndarray:
    """Of the normal distribution, within 0.3% (Boerjesson and Sundberg 1979). SciPy's import would slow a query."""
    size = np.abs(score)
    beyond = -0.5 * size**2 - np.log(np.sqrt(2 * np.pi) * (0.661 * size + 0.339 * np.sqrt(size**2 + 5.51)))
    return np.where(score > 0, beyond, np.log1p(-np.exp(beyond)))


def log_hit_chance(distance: np.ndarray, drift: np.ndarray, volatility: np.ndarray, time: np.ndarray) -> np.ndarray:
    """That a log share price falls by `distance` within `time`."""
    deviation = volatility * np.sqrt(time)
    reflected = _log_tail((distance - drift * time) / deviation) - 2 * distance * drift / volatility**2
    return np.logaddexp(_log_tail((distance + drift * time) / deviation), reflected)


def _converts_soon(
    spot: np.ndarray,
    trigger_price: np.ndarray,
    volatility: np.ndarray,
    rate: np.ndarray,
    dividend: np.ndarray,
    maturity: np.ndarray,
) -> np.ndarray:
    """More likely than not within a year, or all but surely by maturity."""
    distance, drift = np.log(spot / trigger_price), rate - dividend - volatility**2 / 2
    soon, ever = (log_hit_chance(distance, drift, volatility, time) for time in (np.minimum(maturity, 1), maturity))
    return (soon > np.log(0.5)) | (ever > np.log(0.99))


def near_trigger(fault: str) -> Pitfall:
    cause = "the share is likely to touch trigger_price within a year, or all but sure to by maturity"
    return Pitfall(_converts_soon, f"{cause}, and {fault}; use equity-derivative")


GAIN_AT_CONVERSION = Pitfall(
    lambda trigger_price, conversion_price, writedown: (1 - writedown) * trigger_price > conversion_price * (1 + 1e-9),
    "conversion gives shares worth more than the face; conversion_price is a share price here, not a ratio, and is "
    "normally above trigger_price",
)
SHARE_PITFALLS = (
    GAIN_AT_CONVERSION,
    *absurd_results(
        "check volatility, dividend, and how near spot is to trigger_price",
        "check conversion_price, liquidity_premium and rate",
    ),
    ABSURD_PRICE,
)
