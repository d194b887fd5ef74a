"""Sobol indices: the shares of an output's variance that each input explains, alone and with its interactions."""

from typing import NamedTuple

import numpy as np

from cocogrid.query.expressions import Expression
from cocogrid.query.reductions import Reducer, Reduction
from cocogrid.query.streaming import Box
from cocogrid.query.threads import in_parallel

CONFIDENCE, _NORMAL_QUANTILE = 0.95, 1.959964
# An output whose deviation is less than this part of its size varies by rounding alone.
_ROUNDING = 1e-13


class Indices(NamedTuple):
    """One entry per input. A margin is half the width of a confidence interval."""

    first_order: np.ndarray
    total: np.ndarray
    first_order_margin: np.ndarray | None = None
    total_margin: np.ndarray | None = None


def _shares(parts: np.ndarray, variance: float, mean: float) -> np.ndarray:
    return parts / variance if variance > (_ROUNDING * mean) ** 2 else np.zeros_like(parts)


def exact_indices(box: Box, output: Expression, mean: float, deviation: float, count: float) -> Indices:
    """The analysis of variance over a grid's cells with an answer, given their moments. It takes a pass per axis."""
    sums, counts = ([np.zeros(size) for size in box.shape] for _ in range(2))

    def margins(region: tuple[slice, ...]) -> tuple[tuple[slice, ...], list[np.ndarray], list[np.ndarray]]:
        part = box.narrowed(region)
        gaps = np.broadcast_to(output.values(part) - mean, part.shape)
        known = ~np.isnan(gaps)
        return region, _marginal_sums(np.where(known, gaps, 0.0)), _marginal_sums(known)

    for region, more_sums, more_counts in in_parallel(margins, box.regions(like=output.fields)):
        for axis, span in enumerate(region):
            sums[axis][span] += more_sums[axis]
            counts[axis][span] += more_counts[axis]
    between = np.array([(total**2 / np.maximum(cells, 1)).sum() for total, cells in zip(sums, counts, strict=True)])
    within = np.array([_squares_along(box, output, axis) for axis in box.dims])
    return Indices(*(_shares(squares / count, deviation**2, mean) for squares in (between, within)))


def _marginal_sums(values: np.ndarray) -> list[np.ndarray]:
    sums = []
    for _ in range(values.ndim):
        sums.append(values.reshape(len(values), -1).sum(1))
        values = values.sum(0)
    return sums


def _squares_along(box: Box, output: Expression, axis: str) -> float:
    """The sum of squares about the mean of each line along an axis."""
    reducer = Reducer(box.catalog, (axis,), skip_missing=True)
    lines = Box(box.catalog, box.selection, tuple(each for each in box.dims if each != axis))
    reductions = [Reduction("std", output), Reduction("count", output.as_number())]

    def squares(part: Box) -> float:
        deviation, count = reducer.reduce(part, reductions)
        return float(np.nansum(deviation**2 * count))

    return sum(map(squares, lines.parts(like=output.fields)))


def saltelli_indices(groups: np.ndarray) -> Indices:
    """From the outputs of a Sobol design, as (point, row of its group). A group that lacks an answer is left out."""
    from scipy.stats import sobol_indices

    is_whole = ~np.isnan(groups).any(1)
    mean = groups[is_whole, :2].mean()
    # scipy wants every group. One that sits at the mean adds nothing to any of its sums, and their ratios stand.
    centred = np.where(is_whole[:, None], groups - mean, 0.0).T
    if not _shares(np.array(1.0), centred[:2].var(), mean):
        return Indices(*np.zeros((4, len(centred) - 2)))
    # It also wants two inputs or more, so A itself stands in for a last one without effect.
    outputs = {"f_A": centred[:1], "f_B": centred[1:2], "f_AB": np.vstack([centred[2:], centred[:1]])[:, None]}
    result = sobol_indices(func=outputs, n=len(groups))
    first_order, total = result.first_order[:-1], result.total_order[:-1]

    # Each index is a ratio of two means, whose error the delta method gives; a bootstrap would take minutes.
    a, b, mixed = centred[0, is_whole], centred[1, is_whole], centred[2:, is_whole]
    variances = (a**2 + b**2) / 2

    def margin(terms: np.ndarray, index: np.ndarray) -> np.ndarray:
        errors = (terms - index[:, None] * variances).std(1, ddof=1) / variances.mean()
        return _NORMAL_QUANTILE * errors / np.sqrt(len(a))

    return Indices(first_order, total, margin(b * (mixed - a), first_order), margin((mixed - a) ** 2 / 2, total))


def sliced_index(inputs: np.ndarray, outputs: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """From any random points: the first-order index, and the mean input and output in each slice of the input."""
    count = int(np.clip(np.sqrt(len(outputs)) / 2, 2, 50))
    # Equal inputs share a slice, which would otherwise show the order of the rows.
    ranks = np.searchsorted(np.sort(inputs), inputs)
    slices = np.unique(ranks * count // len(inputs), return_inverse=True)[1]
    sizes = np.bincount(slices)
    centres, means = (np.bincount(slices, values) / sizes for values in (inputs, outputs))
    # The degrees of freedom take out what the means would differ by chance.
    unexplained = np.square(outputs - means[slices]).sum() / (len(outputs) - len(sizes))
    variance = outputs.var(ddof=1)
    return float(_shares(np.array(variance - unexplained), variance, outputs.mean())), centres, means
