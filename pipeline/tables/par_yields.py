"""Zero rates from the par yields of semi-annual bonds, as the US Treasury publishes them."""

import math
from collections.abc import Sequence

import numpy as np

_PERIOD = 0.5
_MOST_ITERATIONS = 100


def bootstrap(tenors: Sequence[float], yields: Sequence[float]) -> np.ndarray:
    """The log discount factor at each tenor, with a constant forward rate from one tenor to the next.

    A bill of up to half a year earns simple interest. A longer bond pays each half year, and is worth par.
    """
    times, logs = [0.0], [0.0]
    for tenor, par_yield in zip(tenors, yields, strict=True):
        dates = np.arange(tenor, 1e-9, -_PERIOD)
        payments = par_yield * np.minimum(dates, _PERIOD)
        payments[0] += 1
        times.append(tenor)
        logs.append(-par_yield * tenor)
        weights = np.interp(dates, times[-2:], (0, 1))
        for _ in range(_MOST_ITERATIONS):
            values = payments * np.exp(np.interp(dates, times, logs))
            logs[-1] -= (step := (values.sum() - 1) / (values @ weights))
            if not abs(step) > 1e-14:
                break
        else:
            logs[-1] = math.nan
    return np.array(logs[1:])
