"""Products of small matrices, at nearly the processor's peak.

BLAS spends as long on the call as on such a product, knows no bands, and may start threads of its own.
"""

from typing import Any

import numpy as np

from cocogrid.kernels.compiler.choice import insides
from cocogrid.kernels.compiler.jit import linked_inline

# A tile's sums stay in registers: six of 512 bits, or twelve of 256.
TILE_ROWS, TILE_COLUMNS = 6, 8


def _plain_tile(out: Any, left: Any, right: Any, row: int, column: int, start: int, stop: int) -> None:
    for i in range(row, row + TILE_ROWS):
        for j in range(column, column + TILE_COLUMNS):
            total = 0.0
            for k in range(start, stop):
                total += left[i, k] * right[k, j]
            out[i, j] = total


if insides:
    from cocogrid.kernels.compiler.insides.tiles import tile_product

    _tile = tile_product(TILE_ROWS, TILE_COLUMNS)
else:
    _tile = linked_inline(_plain_tile)


@linked_inline
def multiply(out: np.ndarray, left: np.ndarray, right: np.ndarray, first_row: int, first_term: int, band: int) -> None:
    """`out = left @ right` from `first_row` on, where `right` is zero further than `band` from its diagonal.

    Each sum starts at `first_term`. All three are contiguous doubles, and `out` consists of whole tiles.
    """
    for column in range(0, out.shape[1], TILE_COLUMNS):
        start, stop = max(column - band, first_term), min(column + TILE_COLUMNS + band, right.shape[0])
        for row in range(first_row, out.shape[0], TILE_ROWS):
            _tile(out, left, right, row, column, start, stop)
