"""Real-world paths of a share price that jumps, under a Hull-White short rate fitted to a flat curve."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import entry_point, kernel
from cocogrid.kernels.market.schedule import period_ends
from cocogrid.kernels.numerics.random import Word, keyed_uniform, keyed_word, normal_pair, stream_key

_LANES = 1024
_PATH_STEPS_A_CALL = 1 << 25  # short enough for Ctrl-C to be felt


class Economy(NamedTuple):
    """All that decides the paths."""

    spot: float
    trigger_price: float
    volatility: float
    dividend: float
    rate: float
    equity_premium: float
    martingale: int
    jump_rate: float
    jump_size: float
    rate_reversion: float
    rate_volatility: float
    rate_correlation: float
    maturity: float
    steps_per_year: int
    paths: int
    seed: int


class Steps(NamedTuple):
    """The exact law of each step. The rate is held as its gap to its mean, and two independent normals drive both."""

    end: np.ndarray
    drift: np.ndarray
    gap_earned: np.ndarray  # by the log share price, per unit of the gap at the step's start
    gap_kept: np.ndarray
    share_deviation: np.ndarray
    gap_with_share: np.ndarray
    gap_alone: np.ndarray


class Lanes(NamedTuple):
    """Paths that step together. Each draws from its own key, so its lane does not matter."""

    key: np.ndarray
    level: np.ndarray  # log of the share price over the trigger
    gap: np.ndarray


class Conversions(NamedTuple):
    """Of the paths that convert, each in rising order."""

    stock: np.ndarray
    time: np.ndarray


def _decayed(speed: float, time: np.ndarray) -> np.ndarray:
    return -np.expm1(-speed * time) / speed


def _accrual_variance(economy: Economy, time: np.ndarray) -> np.ndarray:
    """Of the short rate's integral."""
    speed = economy.rate_reversion
    shape = time - 2.0 * _decayed(speed, time) + _decayed(2.0 * speed, time)
    return (economy.rate_volatility / speed) ** 2 * np.maximum(shape, 0.0)


def _steps(economy: Economy) -> Steps:
    end = period_ends(economy.maturity, economy.steps_per_year)
    length = np.diff(end, prepend=0.0)
    speed, volatility = economy.rate_reversion, economy.volatility
    growth = economy.rate + economy.equity_premium - economy.dividend - 0.5 * volatility**2 * economy.martingale
    # The rate's mean lies above the flat curve by what convexity takes from a discount factor.
    drift = growth * length + 0.5 * np.diff(_accrual_variance(economy, end), prepend=0.0)

    earned, cross = _decayed(speed, length), economy.rate_correlation * economy.rate_volatility * volatility
    variance = volatility**2 * length + _accrual_variance(economy, length) + 2.0 * cross * (length - earned) / speed
    deviation = np.sqrt(np.maximum(variance, 1e-300))
    with_share = (cross * earned + 0.5 * (economy.rate_volatility * earned) ** 2) / deviation
    alone = np.sqrt(np.maximum(economy.rate_volatility**2 * _decayed(2.0 * speed, length) - with_share**2, 0.0))
    return Steps(end, drift, earned, np.exp(-speed * length), deviation, with_share, alone)


@kernel
def _diffuse(steps: Steps, step: int, lanes: Lanes, active: int) -> None:
    drift, earned, kept = steps.drift[step], steps.gap_earned[step], steps.gap_kept[step]
    deviation, with_share, alone = steps.share_deviation[step], steps.gap_with_share[step], steps.gap_alone[step]
    keys, level, gap = lanes.key, lanes.level, lanes.gap
    for lane in range(active):
        word = keyed_word(keys[lane], step)
        first, second = normal_pair(np.uint32(word), np.uint32(word >> np.uint64(32)))
        level[lane] += drift + earned * gap[lane] + deviation * first
        gap[lane] = kept * gap[lane] + with_share * first + alone * second


@kernel
def _wait(key: Word, jumps: int) -> float:
    """Until a path's next jump, at a rate of one. These draws lie before the start of the path's stream."""
    return -math.log(keyed_uniform(key, -2 - jumps))


@entry_point
def _simulate(economy: Economy, steps: Steps, key: Word, first_path: int, levels: np.ndarray, times: np.ndarray) -> int:
    """Follow `times.size` paths, and return how many convert. Their times and levels fill the arrays' start."""
    lanes = Lanes(np.empty(_LANES, np.uint64), np.empty(_LANES), np.empty(_LANES))
    keys, level, gap = lanes
    next_jump, jumps = np.empty(_LANES), np.empty(_LANES, np.int64)
    converted = 0
    for start in range(0, times.size, _LANES):
        active = min(_LANES, times.size - start)
        for lane in range(active):
            keys[lane] = keyed_word(key, first_path + start + lane)
            level[lane], gap[lane], jumps[lane] = math.log(economy.spot / economy.trigger_price), 0.0, 0
            next_jump[lane] = _wait(keys[lane], jumps[lane])
        for step in range(steps.end.size):
            _diffuse(steps, step, lanes, active)
            clock = economy.jump_rate * steps.end[step]
            # Backwards, because a path that converts gives its lane to the last one.
            for index in range(active - 1, -1, -1):
                at = np.uint64(index)
                if next_jump[at] >= clock and level[at] > 0.0:
                    continue
                while next_jump[at] < clock:
                    level[at] += economy.jump_size
                    jumps[at] += 1
                    next_jump[at] += _wait(keys[at], jumps[at])
                if level[at] <= 0.0:
                    levels[converted], times[converted] = level[at], steps.end[step]
                    converted, active = converted + 1, active - 1
                    keys[at], level[at], gap[at] = keys[active], level[active], gap[active]
                    next_jump[at], jumps[at] = next_jump[active], jumps[active]
    return converted


@lru_cache(maxsize=2)  # a search over the conversion terms keeps asking for a rough and a full run of the same paths
def simulate(economy: Economy) -> Conversions:
    steps, key = _steps(economy), stream_key(economy.seed)
    levels, times = np.empty((2, economy.paths))
    batch, converted = _LANES * max(_PATH_STEPS_A_CALL // (_LANES * steps.end.size), 1), 0
    for start in range(0, economy.paths, batch):
        room = slice(converted, converted + min(batch, economy.paths - start))
        converted += _simulate(economy, steps, key, start, levels[room], times[room])
    return Conversions(economy.trigger_price * np.exp(np.sort(levels[:converted])), np.sort(times[:converted]))
