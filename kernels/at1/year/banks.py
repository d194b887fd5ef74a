"""Banks' capital, the fear of their failure, and their survival, along paths in vector lanes.

The year's dates are those of all bonds. The market's two factors step through every one of them, and jumps fall on
them. A bank's own moves are exact over any step, so it stops only on its own bonds' dates, and the cost grows with
the number of bonds and not with its square.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.year.records import LANES, lane_type
from cocogrid.kernels.compiler.jit import Record, Records, kernel, linked
from cocogrid.kernels.numerics import vector_math
from cocogrid.kernels.numerics.falls import annuity
from cocogrid.kernels.numerics.normal import normal_quantile
from cocogrid.kernels.numerics.random import Word, keyed_uniform, keyed_word, next_word, normal_pair
from cocogrid.kernels.numerics.vector_math import HALF, ONE, ZERO

_STREAM = lane_type("first", "second", "third", "left", "right", "count", kind=np.uint32)
_FACTORS = lane_type("capital", "fear")
STOP = lane_type("capital", "fear", "alive", "hazard", "hazard_left")
_OWN, _SHARED, _EVENTS = range(3)  # streams of random numbers; each bank has one for its jumps and failure
_PER_WORD, _PER_LANE = np.float32(0.5**31), np.float32(1 / LANES)


class Market(NamedTuple):
    """A block of paths of the factors that all banks share."""

    dates: np.ndarray  # in years, from 0 to 1
    capital_correlation: float
    spread_correlation: float
    levels: Records  # per date, two processes of unit volatility
    reversions: np.ndarray  # of those processes
    streams: Records  # the banks', and the factors'
    shocks: Records  # room for a step's draws


@linked
def new_market(dates: np.ndarray, capital_correlation: float, spread_correlation: float) -> Market:
    levels, streams, shocks = np.zeros(len(dates), _FACTORS), np.zeros(2, _STREAM), np.zeros(1, _FACTORS)
    return Market(dates, capital_correlation, spread_correlation, levels, np.zeros(2), streams, shocks)


@linked
def start_block(market: Market, key: Word) -> None:
    _seed(market.streams[_OWN], keyed_word(key, _OWN))
    market.reversions[:] = math.nan


@linked
def move_bank(market: Market, key: Word, issuer: int, bank: Record, own_dates: np.ndarray, stops: Records) -> None:
    """Fill a stop for each of `own_dates`, which are positions among the market's and start with 0."""
    if _is_shared(market) and (market.reversions[0], market.reversions[1]) != (bank.reversion, bank.hazard_reversion):
        _move_factors(market, keyed_word(key, _SHARED), bank.reversion, bank.hazard_reversion)
    own_key, uniforms = keyed_word(key, _EVENTS + issuer), market.shocks[0]
    _draw_words(market.streams[_OWN])
    _stratify(uniforms.fear, market.streams[_OWN].left, keyed_word(own_key, LANES))
    _stratify(uniforms.capital, market.streams[_OWN].right, keyed_word(own_key, LANES + 1))
    _start(uniforms.fear, bank, stops[0])
    for stop in range(1, len(own_dates)):
        stops[stop].capital[:] = ZERO
    _add_jumps(uniforms.capital, market.dates, bank, own_dates, own_key, stops)
    for stop in range(1, len(own_dates)):
        _step(market, bank, own_dates[stop - 1], own_dates[stop], stops[stop - 1], stops[stop])


@linked
def _is_shared(market: Market) -> bool:
    return market.capital_correlation > 0.0 or market.spread_correlation > 0.0


@kernel
def _seed(stream: Record, key: Word) -> None:
    for lane in range(LANES):
        low, high = keyed_word(key, 2 * lane), keyed_word(key, 2 * lane + 1)
        stream.first[lane], stream.second[lane] = low, low >> np.uint64(32)
        stream.third[lane], stream.count[lane] = high, high >> np.uint64(32)


@kernel
def _draw_words(stream: Record) -> None:
    for lane in range(LANES):
        count = stream.count[lane]
        stream.left[lane], state = next_word((stream.first[lane], stream.second[lane], stream.third[lane]), count)
        stream.right[lane], state = next_word(state, count + 1)
        stream.first[lane], stream.second[lane], stream.third[lane] = state
        stream.count[lane] = count + 2


@kernel
def _draw_normals(stream: Record, normals: Record) -> None:
    _draw_words(stream)
    for lane in range(LANES):
        normals.capital[lane], normals.fear[lane] = normal_pair(stream.left[lane], stream.right[lane])


@linked
def _decay_and_deviation(reversion: float, years: float) -> tuple[float, float]:
    return math.exp(-reversion * years), math.sqrt(annuity(2.0 * reversion, years))


@linked
def _move_factors(market: Market, key: Word, reversion: float, hazard_reversion: float) -> None:
    """Banks that revert at other speeds meet the same shocks, drawn again."""
    market.reversions[0], market.reversions[1] = reversion, hazard_reversion
    _seed(market.streams[_SHARED], key)
    for date in range(1, len(market.dates)):
        years = market.dates[date] - market.dates[date - 1]
        before, after, shocks = market.levels[date - 1], market.levels[date], market.shocks[0]
        _draw_normals(market.streams[_SHARED], shocks)
        _blend(after.capital, before.capital, shocks.capital, _decay_and_deviation(reversion, years))
        _blend(after.fear, before.fear, shocks.fear, _decay_and_deviation(hazard_reversion, years))


@kernel
def _blend(result: np.ndarray, left: np.ndarray, right: np.ndarray, weights: tuple[float, float]) -> None:
    on_left, on_right = np.float32(weights[0]), np.float32(weights[1])
    for lane in range(LANES):
        result[lane] = on_left * left[lane] + on_right * right[lane]


@kernel
def _add(result: np.ndarray, left: np.ndarray, right: np.ndarray, weights: tuple[float, float]) -> None:
    on_left, on_right = np.float32(weights[0]), np.float32(weights[1])
    for lane in range(LANES):
        result[lane] += on_left * left[lane] + on_right * right[lane]


@kernel
def _stratify(uniforms: np.ndarray, words: np.ndarray, key: Word) -> None:
    """One from each of LANES equal parts of (0, 1], dealt at random. So every block has its share of rare events."""
    stride, shift = np.uint32(key | np.uint64(1)), np.uint32(key >> np.uint64(32))
    for lane in range(LANES):
        part = np.int32((np.uint32(lane) * stride + shift) & np.uint32(LANES - 1))
        within = (np.float32(np.int32(words[lane] >> np.uint32(1))) + HALF) * _PER_WORD
        uniforms[lane] = (np.float32(part) + within) * _PER_LANE


@kernel
def _start(uniforms: np.ndarray, bank: Record, today: Record) -> None:
    """A bank fails when its hazard has summed to an exponential draw."""
    hazard = np.float32(bank.hazard * math.exp(bank.fear + bank.hazard_elasticity * (bank.target - bank.capital)))
    capital, fear = np.float32(bank.capital), np.float32(bank.fear)
    for lane in range(LANES):
        today.capital[lane], today.fear[lane], today.hazard[lane] = capital, fear, hazard
        today.hazard_left[lane] = -vector_math.log(uniforms[lane])


@linked
def _add_jumps(
    uniforms: np.ndarray, dates: np.ndarray, bank: Record, own_dates: np.ndarray, key: Word, stops: Records
) -> None:
    """They are rare, so a path waits for each. One falls on the next of the market's dates, and fades from there.

    A path's uniform decides both whether it has any, and the size of its first.
    """
    chance = -math.expm1(-bank.jump_rate)
    for lane in range(LANES):
        if uniforms[lane] < chance:
            path_key, rank, date, stop = keyed_word(key, lane), uniforms[lane] / chance, 0, 0
            time = -math.log1p(-chance * keyed_uniform(path_key, 0)) / bank.jump_rate
            while time <= 1.0:
                date += 1
                while dates[date] < time:
                    date += 1
                while own_dates[stop] < date:
                    stop += 1
                size = bank.jump_mean + bank.jump_volatility * normal_quantile(rank)
                stops[stop].capital[lane] += size * math.exp(-bank.reversion * (dates[own_dates[stop]] - dates[date]))
                rank = keyed_uniform(path_key, 2 * date)
                time = dates[date] - math.log(keyed_uniform(path_key, 2 * date + 1)) / bank.jump_rate


@linked
def _step(market: Market, bank: Record, start: int, end: int, before: Record, after: Record) -> None:
    """`after.capital` holds the step's jumps already."""
    years, own = market.dates[end] - market.dates[start], market.shocks[0]
    if years > 0.0:
        _draw_normals(market.streams[_OWN], own)
    decay, deviation = _decay_and_deviation(bank.reversion, years)
    fear_decay, fear_deviation = _decay_and_deviation(bank.hazard_reversion, years)
    deviation *= bank.volatility * math.sqrt(1.0 - market.capital_correlation)
    fear_deviation *= bank.hazard_volatility * math.sqrt(1.0 - market.spread_correlation)
    _add(after.capital, before.capital, own.capital, (decay, deviation))
    _blend(after.fear, before.fear, own.fear, (fear_decay, fear_deviation))
    if _is_shared(market):
        first, last = market.levels[start], market.levels[end]
        loading = bank.volatility * math.sqrt(market.capital_correlation)
        _add(after.capital, first.capital, last.capital, (-decay * loading, loading))
        loading = bank.hazard_volatility * math.sqrt(market.spread_correlation)
        _add(after.fear, first.fear, last.fear, (-fear_decay * loading, loading))
    _survive(bank, years, (1.0 - decay) * bank.target, before, after)


@kernel
def _survive(bank: Record, years: float, pull: float, before: Record, after: Record) -> None:
    hazard, elasticity, target = np.float32(bank.hazard), np.float32(bank.hazard_elasticity), np.float32(bank.target)
    half_step, towards_target = np.float32(0.5 * years), np.float32(pull)
    for lane in range(LANES):
        capital = after.capital[lane] + towards_target
        now = hazard * vector_math.exp(after.fear[lane] + elasticity * (target - capital))
        left = before.hazard_left[lane] - half_step * (before.hazard[lane] + now)
        after.capital[lane], after.hazard[lane], after.hazard_left[lane] = capital, now, left
        after.alive[lane] = ONE if left >= ZERO else ZERO
