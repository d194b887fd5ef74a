"""A bond that converts on the share's mean price, and perhaps an index (McDonald 2011; Calomiris and Herring 2011).

Daily paths are drawn once for all cells and their bumped twins, in mirrored pairs.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.recfunctions import repack_fields

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, kernel
from cocogrid.kernels.market.schedule import SAME_DAY, period_ends
from cocogrid.kernels.numerics import vector_math
from cocogrid.kernels.numerics.random import Word, keyed_word, normal_pair, stream_key
from cocogrid.kernels.status import Status

DAYS_A_YEAR = 250
_LANES = 128
_NEVER = np.int32(2**30)
_MOST_PATHS_HELD = 2**22
_PATH_TERMS = [
    *("spot", "trigger_price", "volatility", "dividend", "rate", "maturity", "average_days"),
    *("index_trigger", "index_volatility", "index_correlation"),
]
_BUMPED = {"delta": "spot", "gamma": "spot", "vega": "volatility", "rho": "rate"}


@kernel
def _days_to(maturity: float) -> int:
    return int((maturity + SAME_DAY) * DAYS_A_YEAR)


@kernel
def _draw(key: Word, first_pair: int, walks: np.ndarray) -> None:
    """Two independent walks of unit steps, as (walk, day, lane). A pair's draws depend on its number alone."""
    lanes = walks.shape[2]
    keys, radii, angles = np.empty(lanes, np.uint64), np.empty(lanes, np.uint32), np.empty(lanes, np.uint32)
    share, other = np.zeros(lanes, np.float32), np.zeros(lanes, np.float32)
    for lane in range(lanes):
        keys[lane] = keyed_word(key, first_pair + lane)
    for day in range(1, walks.shape[1]):
        for lane in range(lanes):  # apart from the next loop, which its 64-bit words would slow fourfold
            word = keyed_word(keys[lane], day)
            radii[lane], angles[lane] = np.uint32(word), np.uint32(word >> np.uint64(32))
        for lane in range(lanes):
            first, second = normal_pair(radii[lane], angles[lane])
            share[lane], other[lane] = share[lane] + first, other[lane] + second
        for lane in range(lanes):
            walks[0, day, lane] = share[lane]
        for lane in range(lanes):
            walks[1, day, lane] = other[lane]


@kernel
def _follow(terms: Record, walks: np.ndarray, sign: float, days: np.ndarray, levels: np.ndarray) -> None:
    """Each lane's day of conversion, or 0, and the log of its share price then over the trigger."""
    lanes = walks.shape[2]
    start, window, root_day = math.log(terms.spot / terms.trigger_price), terms.average_days, DAYS_A_YEAR**-0.5
    drift = (terms.rate - terms.dividend - 0.5 * terms.volatility**2) / DAYS_A_YEAR
    index_drift = (terms.rate - 0.5 * terms.index_volatility**2) / DAYS_A_YEAR
    step, index_step = np.float32(sign * terms.volatility * root_day), sign * terms.index_volatility * root_day
    with_share = np.float32(index_step * terms.index_correlation)
    alone = np.float32(index_step * math.sqrt(1.0 - terms.index_correlation**2))
    # One price this high keeps the mean above the trigger, so a higher one would only cost the sum its digits.
    highest, has_index = np.float32(2 * window), not math.isnan(terms.index_trigger)
    recent = np.full((window, lanes), min(np.float32(math.exp(start)), highest), np.float32)
    excess = np.full(lanes, window * (np.float64(recent[0, 0]) - 1.0))
    margin, found = np.empty(lanes, np.float32), np.full(lanes, _NEVER, np.int32)
    for day in range(1, _days_to(terms.maturity) + 1):
        centre, slot = np.float32(start + drift * day), day % window
        if window == 1:
            for lane in range(lanes):
                margin[lane] = centre + step * walks[0, day, lane]
        else:
            for lane in range(lanes):
                price = min(vector_math.exp(centre + step * walks[0, day, lane]), highest)
                excess[lane] += np.float64(price) - np.float64(recent[slot, lane])
                recent[slot, lane], margin[lane] = price, excess[lane]
        if has_index:
            index_centre = np.float32(index_drift * day - math.log(terms.index_trigger))
            for lane in range(lanes):
                index = index_centre + with_share * walks[0, day, lane] + alone * walks[1, day, lane]
                margin[lane] = max(margin[lane], index)
        for lane in range(lanes):
            found[lane] = min(found[lane], np.int32(day) if margin[lane] <= vector_math.ZERO else _NEVER)
    for lane in range(days.size):
        day = found[lane] % _NEVER
        days[lane], levels[lane] = day, start + drift * day + step * walks[0, day, lane]


@entry_point
def _simulate(scenarios: Records, key: Word, first_pair: int, days: np.ndarray, levels: np.ndarray) -> None:
    """Fill the next lanes' worth of `days` and `levels`, which are (scenario, mirror, pair)."""
    longest = 0
    for index in range(scenarios.size):
        longest = max(longest, _days_to(scenarios[index].maturity))
    walks, pairs = np.zeros((2, longest + 1, _LANES), np.float32), slice(first_pair, first_pair + _LANES)
    _draw(key, first_pair, walks)
    for index in range(scenarios.size):
        for side in range(2):
            _follow(scenarios[index], walks, 1.0 - 2.0 * side, days[index, side, pairs], levels[index, side, pairs])


def _conversions(scenarios: Records, seed: int, pairs: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each scenario's days and levels. Those that differ only in what is paid are followed once."""
    terms, key = repack_fields(scenarios[_PATH_TERMS], align=True), stream_key(seed)
    first_with: dict[str, int] = {}
    owners = [first_with.setdefault(repr(each), index) for index, each in enumerate(terms.tolist())]
    distinct, rows = np.unique(owners, return_inverse=True)
    days, levels = (np.empty((distinct.size, 2, pairs), kind) for kind in (np.int32, np.float32))
    followed = terms[distinct]
    for first_pair in range(0, pairs, _LANES):
        _simulate(followed, key, first_pair, days, levels)
    return ((days[row], levels[row]) for row in rows)


def _annuities(cell: Record, rate: float) -> tuple[np.ndarray, np.ndarray]:
    """The coupon dates, and the value of a unit coupon on none of them, on the first, and so on."""
    dates = period_ends(float(cell["maturity"]), int(cell["coupon_frequency"]))
    return dates, np.append(0.0, np.cumsum(np.diff(dates, prepend=0.0) * np.exp(-rate * dates)))


def _legs(cell: Record, days: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each pair's value of a unit coupon, and of the face or the shares."""
    rate = cell["rate"] + cell["liquidity_premium"]
    dates, annuities = _annuities(cell, rate)
    times = np.append(math.inf, np.arange(1, days.max() + 1) / DAYS_A_YEAR)
    coupons = annuities[np.searchsorted(dates, times - SAME_DAY)][days]
    shares = (1.0 - cell["writedown"]) * cell["trigger_price"] / cell["conversion_price"]
    delivered = shares * np.exp(levels - rate / DAYS_A_YEAR * days)
    return np.array([coupons.mean(axis=0), np.where(days, delivered, math.exp(-rate * cell["maturity"])).mean(axis=0)])


def _scenarios(cells: Records, bumped: list[str]) -> Records:
    """As (cell, scenario): the cell itself, then each term bumped down and up."""
    deviation = cells["volatility"] * np.sqrt(cells["maturity"])
    room = np.minimum(np.abs(np.log(cells["spot"] / cells["trigger_price"])), deviation)
    bumps = {"spot": cells["spot"] * np.clip(room / 5, 0.002, 0.08), "volatility": 0.05 * cells["volatility"]}
    scenarios = np.repeat(cells[:, None], 1 + 2 * len(bumped), axis=1)
    for index, name in enumerate(bumped):
        scenarios[name][:, 2 * index + 1] -= bumps.get(name, 0.005)
        scenarios[name][:, 2 * index + 2] += bumps.get(name, 0.005)
    return scenarios


def _record(out: Record, name: str, samples: np.ndarray) -> None:
    out[name], out[f"{name}_se"] = samples.mean(), samples.std(ddof=1) / math.sqrt(samples.size)


def _value(
    scenarios: Records, conversions: list[tuple[np.ndarray, np.ndarray]], bumped: list[str], out: Record
) -> None:
    cell, legs = scenarios[0], [_legs(each, *found) for each, found in zip(scenarios, conversions, strict=True)]
    annuity, principal = legs[0].mean(axis=1)
    par = (1.0 - principal) / annuity if annuity > 0.0 else math.nan
    # Each pair's pull on the par coupon, which carries its error into whatever is taken at par.
    pull = (1.0 - par * legs[0][0] - legs[0][1]) / (annuity or math.nan)
    riskless = -math.expm1(-cell["rate"] * cell["maturity"]) / _annuities(cell, cell["rate"])[1][-1]
    for name, base in (("coco_yield", 0.0), ("coco_spread", cell["rate"]), ("credit_spread", riskless)):
        _record(out, name, par - base + pull)
    _record(out, "conversion_probability", (conversions[0][0] > 0).mean(axis=0))
    out["status"] = Status.NO_PAR_COUPON if math.isnan(par) else Status.OK

    results = {"price": legs[0]}
    for index, name in enumerate(bumped):
        (down, up), bump = legs[2 * index + 1 : 2 * index + 3], scenarios[2 * index + 2][name] - cell[name]
        for greek in (greek for greek, term in _BUMPED.items() if term == name):
            results[greek] = (up + down - 2.0 * legs[0]) / bump**2 if greek == "gamma" else (up - down) / (2.0 * bump)
    is_at_par = math.isnan(cell["coupon"])
    for name, (coupons, rest) in results.items():
        _record(out, name, rest + (par * coupons + pull * coupons.mean() if is_at_par else cell["coupon"] * coupons))
    if is_at_par and not math.isnan(par):
        out["price"], out["price_se"] = 1.0, 0.0


def price(cells: Records, out: Records, wanted: Record) -> None:
    bumped = list(dict.fromkeys(term for greek, term in _BUMPED.items() if wanted[greek]))
    triggered = (cells["spot"] <= cells["trigger_price"]) & ~(cells["index_trigger"] < 1.0)
    out["status"][triggered] = Status.ALREADY_TRIGGERED
    for seed, paths in set(cells[["seed", "paths"]][~triggered].tolist()):
        sharing = np.flatnonzero(~triggered & (cells["seed"] == seed) & (cells["paths"] == paths))
        together = max(_MOST_PATHS_HELD // (paths * (1 + 2 * len(bumped))), 1)
        for indices in np.split(sharing, range(together, sharing.size, together)):
            scenarios = _scenarios(cells[indices], bumped)
            conversions = _conversions(scenarios.ravel(), seed, (paths + 1) // 2)
            for index, own in zip(indices, scenarios, strict=True):
                _value(own, [next(conversions) for _ in own], bumped, out[index])
