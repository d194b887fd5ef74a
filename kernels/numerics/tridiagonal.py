"""The one tridiagonal solver: factor once, then solve for many right-hand sides."""

from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked


class Factors(NamedTuple):
    lower: np.ndarray
    inverse_pivot: np.ndarray
    upper: np.ndarray


@linked
def factor(lower: np.ndarray, diagonal: np.ndarray, upper: np.ndarray) -> Factors:
    """Factor the rows `lower[i] x[i-1] + diagonal[i] x[i] + upper[i] x[i+1]`, without pivoting."""
    size = diagonal.size
    factors = Factors(np.empty(size), np.empty(size), np.empty(size))
    previous_upper = 0.0
    for row in range(size):
        below = lower[row] if row > 0 else 0.0
        inverse_pivot = 1.0 / (diagonal[row] - below * previous_upper)
        previous_upper = upper[row] * inverse_pivot if row < size - 1 else 0.0
        factors.lower[row] = below * inverse_pivot
        factors.inverse_pivot[row] = inverse_pivot
        factors.upper[row] = previous_upper
    return factors


@linked
def solve(factors: Factors, values: np.ndarray) -> None:
    """Replace the right-hand side `values` by the solution."""
    carried = 0.0
    for row in range(values.size):
        carried = values[row] * factors.inverse_pivot[row] - factors.lower[row] * carried
        values[row] = carried
    for row in range(values.size - 2, -1, -1):
        carried = values[row] - factors.upper[row] * carried
        values[row] = carried
