"""Reduce expressions over axes, a part at a time. A result that needs a cell without an answer has none."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from cocogrid.kernels.status import Status
from cocogrid.query.expressions import Expression
from cocogrid.query.fields import Catalog
from cocogrid.query.quantiles import quantile_in_passes, quantiles_of_rows
from cocogrid.query.selection import Selection
from cocogrid.query.streaming import Box, answered
from cocogrid.query.threads import in_parallel

# Of a status: a cause of a missing answer if any cell has one, or else `imprecise` if any cell is that.
WORST = "worst"
# How many cells take part, or might if their answers were known.
CELLS = "cells"
# A quantile sorts this many cells at once. One over more takes several passes.
MOST_SORTED = 2**22

_PICKS = {"min": np.minimum, "all": np.minimum, "max": np.maximum, "any": np.maximum, WORST: np.maximum}
_UNANSWERED = 256

# For each result, over the cells seen: how many count, their extreme or sum, and their squares about their mean.
Moments = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Reduction:
    function: str
    operand: Expression
    share: float = 0.0  # of a quantile

    @property
    def counts_answers(self) -> bool:
        """`count` of a number counts its answers; of a condition, the cells in which it holds."""
        return self.function == CELLS or (self.function == "count" and not self.operand.is_test)


@dataclass
class Reducer:
    source: Catalog
    over: tuple[str, ...]
    skip_missing: bool = False
    among: Expression | None = None  # cells that fail it take no part
    groups: Mapping[str, np.ndarray] = field(default_factory=dict)  # per label, each point's index among its values
    met_gaps: bool = False  # some cell that it has reduced had no answer

    def kept_axes(self, reduction: Reduction) -> tuple[str, ...]:
        spanned = reduction.operand.dims | (self.among.dims if self.among else set())
        return tuple(axis for axis in self.source.axes if axis in spanned and axis not in self.over)

    def reduce(self, box: Box, reductions: Sequence[Reduction]) -> list[np.ndarray]:
        """For a box over the other axes and the groups. The reductions keep the same axes, and share their reads."""
        kept = self.kept_axes(reductions[0])
        dims = tuple(axis for axis in self.source.axes if axis in (*kept, *self.over))
        shape = [len(box.selection[axis]) for axis in (*self.groups, *kept)]
        results = [np.full(shape, _of_nothing(reduction)) for reduction in reductions]
        for group in itertools.product(*(range(len(box.selection[label])) for label in self.groups)):
            one = {
                label: box.selection[label][index : index + 1] for label, index in zip(self.groups, group, strict=True)
            }
            cells = Box(self.source, self.members({**box.selection, **one}), dims)
            for result, values in zip(results, self._reduce(cells, reductions) if cells.size else (), strict=False):
                result[group] = values.reshape(shape[len(group) :])
        return [box.arranged(result, (*self.groups, *kept)) for result in results]

    def members(self, selection: Selection) -> Selection:
        """The selection without the points that belong to none of its groups."""
        narrowed = dict(selection)
        for label, codes in self.groups.items():
            picks = narrowed[axis := self.source.axis_of[label]]
            narrowed[axis] = picks[np.isin(codes[picks.lower], selection[label].lower)]
        return narrowed

    def _reduce(self, cells: Box, reductions: Sequence[Reduction]) -> list[np.ndarray]:
        if reductions[0].function == "quantile":
            return [self._quantile(cells, reduction) for reduction in reductions]
        axes = tuple(index for index, axis in enumerate(cells.dims) if axis in self.over)
        shape = [1 if axis in self.over else size for axis, size in zip(cells.dims, cells.shape, strict=True)]
        totals = [(np.zeros(shape), np.full(shape, _neutral(each)), np.zeros(shape)) for each in reductions]

        def measure(region: tuple[slice, ...]) -> tuple[tuple[slice, ...], list[Moments]]:
            part = cells.narrowed(region)
            return region, [_moments(each, *self._values(part, each), axes) for each in reductions]

        for region, found in in_parallel(measure, cells.regions(like=reductions[0].operand.fields)):
            place: tuple = (*(slice(None) if index in axes else span for index, span in enumerate(region)), ...)
            for reduction, total, moments in zip(reductions, totals, found, strict=True):
                _merge(reduction, (total[0][place], total[1][place], total[2][place]), moments)
        results = list(map(_finish, reductions, totals))
        self.met_gaps |= any(np.isnan(total[1]).any() for total in totals)
        return results

    def _values(self, part: Box, reduction: Reduction) -> tuple[np.ndarray, np.ndarray | None]:
        """The operand in every cell of a part, and which cells count if not all do."""
        counted = None
        if reduction.function == WORST:
            status = part[reduction.operand.tree.text]
            values = status + np.uint16(_UNANSWERED) * ~answered(status)
        else:
            values = reduction.operand.values(part)
        if self.among:
            holds, fails = self.among.judge(part)
            counted = ~fails
            if reduction.function not in (WORST, CELLS):
                values = np.where(holds, values, np.nan)
        if self.skip_missing or reduction.counts_answers:
            missing = np.isnan(values) if counted is None else np.isnan(values) & counted
            if missing.any():
                self.met_gaps |= not reduction.counts_answers
                counted = ~missing if counted is None else counted & ~missing
        return np.broadcast_to(values, part.shape), None if counted is None else np.broadcast_to(counted, part.shape)

    def _quantile(self, cells: Box, reduction: Reduction) -> np.ndarray:
        kept = tuple(axis for axis in cells.dims if axis not in self.over)
        rows = Box(cells.catalog, cells.selection, kept)
        width = cells.size // rows.size
        result = np.empty(rows.shape)
        for region in rows.regions(max(MOST_SORTED // width, 1)):
            block = Box(cells.catalog, rows.narrowed(region).selection, cells.dims)
            pieces = partial(self._pieces, block, reduction)
            if width > MOST_SORTED:
                result[region] = quantile_in_passes(_counted_values(pieces), reduction.share)
                continue
            values, counted = np.empty(block.shape), np.ones(block.shape, bool)
            for place, some, mask in pieces():
                values[place], counted[place] = some, True if mask is None else mask
            order = [cells.dims.index(axis) for axis in (*kept, *self.over)]
            values, counted = (each.transpose(order).reshape(-1, width) for each in (values, counted))
            result[region] = quantiles_of_rows(values, counted, reduction.share).reshape(result[region].shape)
        self.met_gaps |= bool(np.isnan(result).any())
        return result

    def _pieces(self, block: Box, reduction: Reduction) -> Iterator[tuple]:
        def read(region: tuple[slice, ...]) -> tuple:
            return region, *self._values(block.narrowed(region), reduction)

        return in_parallel(read, block.regions(like=reduction.operand.fields))


def _counted_values(pieces: Callable[[], Iterator[tuple]]) -> Callable[[], Iterator[np.ndarray]]:
    return lambda: (values.ravel() if mask is None else values[mask] for _, values, mask in pieces())


def _neutral(reduction: Reduction) -> float:
    return {np.minimum: math.inf, np.maximum: -math.inf}.get(_PICKS.get(reduction.function), 0.0)  # type: ignore[arg-type]


def _of_nothing(reduction: Reduction) -> float:
    if reduction.function == WORST:
        return Status.OK.value
    return 0 if reduction.counts_answers else math.nan


def _moments(reduction: Reduction, values: np.ndarray, counted: np.ndarray | None, axes: tuple[int, ...]) -> Moments:
    if counted is None:
        count = np.array(math.prod(values.shape[axis] for axis in axes))
    else:
        count = counted.sum(axes, keepdims=True)
        values = np.where(counted, values, _neutral(reduction))
    squares = np.array(0.0)
    with np.errstate(all="ignore"):
        total = _PICKS.get(reduction.function, np.add).reduce(values, axes, keepdims=True)
        if reduction.function == "std":
            gaps = values - total / np.maximum(count, 1)
            squares = np.square(gaps if counted is None else np.where(counted, gaps, 0.0)).sum(axes, keepdims=True)
    return count, total, squares


def _merge(reduction: Reduction, into: Moments, more: Moments) -> None:
    count, total, squares = into
    with np.errstate(all="ignore"):
        if reduction.function == "std":
            # Chan, Golub and LeVeque's update, which never subtracts large squares.
            gap = more[1] / np.maximum(more[0], 1) - total / np.maximum(count, 1)
            squares += more[2] + gap**2 * (count * more[0] / np.maximum(count + more[0], 1))
        _PICKS.get(reduction.function, np.add)(total, more[1], out=total)
    count += more[0]


def _finish(reduction: Reduction, moments: Moments) -> np.ndarray:
    count, total, squares = moments
    if reduction.counts_answers:
        return count
    with np.errstate(all="ignore"):
        match reduction.function:
            case "mean":
                total = total / count
            case "std":
                total = np.sqrt(squares / count)
            case "worst":
                total = total % _UNANSWERED
    return np.where(count > 0, total, _of_nothing(reduction))
