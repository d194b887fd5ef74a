"""WIDTH doubles that move through arithmetic together, for loops that the compiler would not vectorise by itself.

    for start in range(0, values.size, WIDTH):
        value = load(values, start)
        store(values, start, where(value < 0.0, 0.0, 2.0 * value))

Vectors take + - * /, `abs` and `math.sqrt`, among themselves or with plain numbers. Comparisons give masks, which
take &. No lane sees another, but for `total`, `any_of` and the two shifts. `single_lane` says what each operation does.
"""

from typing import Any

import numpy as np

from cocogrid.kernels.compiler import single_lane
from cocogrid.kernels.compiler.choice import insides
from cocogrid.kernels.compiler.jit import linked

Vector = Any

_operations: Any = insides.vectors if insides else single_lane
WIDTH: int = _operations.WIDTH
filled, lane_numbers, where = _operations.filled, _operations.lane_numbers, _operations.where
multiply_add, any_of, total = _operations.multiply_add, _operations.any_of, _operations.total
from_lower_lane, from_higher_lane = _operations.from_lower_lane, _operations.from_higher_lane
power_of_two, binary_exponent = _operations.power_of_two, _operations.binary_exponent
load, store, read_row, write_row = _operations.load, _operations.store, _operations.read_row, _operations.write_row

_CACHE_LINE = 64


@linked
def vector_rows(count: int) -> np.ndarray:
    """Uninitialised rows for `read_row`, placed so that none straddles a cache line."""
    room = np.empty(count * WIDTH + _CACHE_LINE // 8)
    start = -np.int64(room.ctypes.data) % _CACHE_LINE // 8
    return room[start : start + count * WIDTH].reshape((count, WIDTH))
