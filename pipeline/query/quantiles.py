"""Exact quantiles, with NumPy's linear interpolation between neighbouring values."""

import math
from collections.abc import Callable, Iterable

import numpy as np

_DIGIT_BITS = 16
_SIGN = np.uint64(1 << 63)


def quantiles_of_rows(values: np.ndarray, counted: np.ndarray, share: float) -> np.ndarray:
    """Of each row's counted values; NaN if there are none, or if NaN is among them."""
    count = counted.sum(1)
    lacking = (np.isnan(values) & counted).any(1) | (count == 0)
    ordered = np.sort(np.where(counted, values, np.nan), axis=1)
    place = share * np.maximum(count - 1, 0)
    below, above = (ordered[np.arange(len(ordered)), end(place).astype(int)] for end in (np.floor, np.ceil))
    return np.where(lacking, np.nan, _between(below, above, place % 1))


def quantile_in_passes(pieces: Callable[[], Iterable[np.ndarray]], share: float) -> float:
    """Of more values than fit in memory. Each of four passes finds 16 more bits of the two values that decide it."""
    prefixes, ranks, place = [0, 0], None, 0.0
    for shift in range(64 - _DIGIT_BITS, -1, -_DIGIT_BITS):
        tallies = {prefix: np.zeros(2**_DIGIT_BITS, np.int64) for prefix in prefixes}
        # The ends of the values that begin with these bits. An end beyond infinity is NaN, and rules nothing out.
        least, most = _floats([prefixes[0] << _DIGIT_BITS << shift, ((prefixes[1] + 1) << _DIGIT_BITS << shift) - 1])
        for values in pieces():
            if np.isnan(values).any():
                return math.nan
            values = values[~((values < least) | (values > most))]
            bits = np.ascontiguousarray(values).view(np.uint64)
            # As whole numbers, these are in the floats' order.
            digits = np.where(bits & _SIGN, ~bits, bits | _SIGN) >> shift
            for prefix, tally in tallies.items():
                last = digits[digits >> _DIGIT_BITS == prefix].astype(np.uint16)
                tally += np.bincount(last, minlength=len(tally))
        if ranks is None:
            if not (count := int(tallies[0].sum())):
                return math.nan
            place = share * (count - 1)
            ranks = [math.floor(place), math.ceil(place)]
        for side, prefix in enumerate(prefixes):
            digit = int(np.searchsorted(tallies[prefix].cumsum(), ranks[side], "right"))
            ranks[side] -= int(tallies[prefix][:digit].sum())
            prefixes[side] = prefix << _DIGIT_BITS | digit
    below, above = _floats(prefixes)
    return float(_between(below, above, place % 1))


def _floats(ordered: list[int]) -> np.ndarray:
    keys = np.array(ordered, np.uint64)
    return np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(float)


def _between(below: np.ndarray, above: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    with np.errstate(invalid="ignore"):
        return np.where(below == above, below, below + weight * (above - below))
