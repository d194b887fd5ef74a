"""The rows that no other beats: none is at least as low on every key and lower on one."""

from collections.abc import Iterable

import numpy as np

_PIVOTS = 4
_BLOCK = 1024


def frontier_cells(batches: Iterable[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Given cell numbers and their ranks as (key, cell), the numbers on the frontier, in the order of the ranks."""
    cells, ranks = np.empty(0, int), None
    for more_cells, more_ranks in batches:
        ranks = more_ranks if ranks is None else np.concatenate([ranks, more_ranks], axis=1)
        kept = unbeaten(ranks)
        cells, ranks = np.concatenate([cells, more_cells])[kept], ranks[:, kept]
    return cells


def unbeaten(ranks: np.ndarray) -> np.ndarray:
    """Indices of the unbeaten columns of (key, cell) ranks, in the order of the ranks. Equal columns all stay."""
    left = _sieve(ranks)
    left = left[np.lexsort(ranks[::-1, left])]
    ordered = ranks[:, left]
    is_new = np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(0))[: len(left)]
    # Among distinct columns in this order, only an earlier one can win, and it does if no later key is higher.
    rest = ordered[1:, is_new]
    if len(rest) == 1:
        wins = np.append(True, rest[0, 1:] < np.minimum.accumulate(rest[0])[:-1])[: rest.shape[1]]
    else:
        wins = np.zeros(rest.shape[1], bool)
        for start in range(0, len(wins), _BLOCK):
            block = rest[:, start : start + _BLOCK]
            beaten = np.triu(_covers(block, block), 1).any(0)
            rivals = rest[:, :start][:, wins[:start]]
            for first in range(0, rivals.shape[1], _BLOCK):
                beaten |= _covers(rivals[:, first : first + _BLOCK], block).any(0)
            wins[start : start + _BLOCK] = ~beaten
    return left[wins[is_new.cumsum() - 1]]


def _covers(rivals: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.logical_and.reduce(rivals[:, :, None] <= others[:, None, :])


def _sieve(ranks: np.ndarray) -> np.ndarray:
    """A few good columns beat most others, and finding them is far cheaper than sorting."""
    left = np.arange(ranks.shape[1])
    for weights in np.random.default_rng(0).uniform(0.2, 1, (_PIVOTS, len(ranks))):
        if len(left) < _BLOCK:
            break
        with np.errstate(all="ignore"):
            scores = ((weights / ranks.std(1))[:, None] * ranks).sum(0)
        pivot = ranks[:, [np.nan_to_num(scores).argmin()]]
        kept = (ranks < pivot).any(0) | (ranks == pivot).all(0)
        left, ranks = left[kept], ranks[:, kept]
    return left
