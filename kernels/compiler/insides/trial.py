"""A small kernel that uses all of this folder, to try a release of numba that the tests have not run on."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np

from cocogrid.kernels.compiler.insides import vectors
from cocogrid.kernels.compiler.insides.columns import columns
from cocogrid.kernels.compiler.insides.disk_cache import CheckedCache
from cocogrid.kernels.compiler.insides.fused import fused_multiply_add
from cocogrid.kernels.compiler.insides.linking import link
from cocogrid.kernels.compiler.insides.records import EntryPoint


class _Item(NamedTuple):
    amount: float
    flag: bool


def pass_trial(options: Mapping[str, Any]) -> None:
    """Raises, with any kind of error, unless the kernel compiles, loads again and gives the right numbers."""
    new_columns: Any = columns
    multiply_add: Any = fused_multiply_add
    load: Any = vectors.load
    total: Any = vectors.total

    def square_plus_one(cell: Any) -> Any:
        return multiply_add(cell.amount, cell.amount, total(0.5 * load(np.ones(2), 0)))

    linked = link(square_plus_one, square_plus_one, inline=False)

    def kernel(cells: Any) -> None:
        items = new_columns(_Item)
        for lane in range(cells.size):
            items[lane] = _Item(linked(cells[lane]), lane == 1)
        for lane in range(cells.size):
            cells[lane].amount = -items[lane].amount if items[lane].flag else items[lane].amount

    with tempfile.TemporaryDirectory() as folder:
        for loads in (0, 1):
            dispatcher: Any = numba.njit(kernel, **options)
            dispatcher._cache = CheckedCache(Path(folder), kernel)
            cells = np.array([(7, 2.0), (7, 3.0)], np.dtype([("other", np.int64), ("amount", np.float64)], align=True))
            EntryPoint(dispatcher)(cells)
            if cells.tolist() != [(7, 5.0), (7, -10.0)] or len(dispatcher.stats.cache_hits) != loads:
                raise ArithmeticError(f"the trial kernel gave {cells}, with {dispatcher.stats}")
