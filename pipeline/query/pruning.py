"""What the bounds on a box's values rule out, so that its chunks need not be read. Every doubt says `read`."""

import heapq
import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from cocogrid.query.expressions import ARITHMETIC, Expression, label_test, names_none
from cocogrid.query.fields import RELATIVE_NOISE
from cocogrid.query.streaming import Box, Region
from cocogrid.query.syntax import CONNECTIVES, Node

_ANY = (-math.inf, math.inf)
# A run of regions that its bounds do not rule out is judged again in this many pieces.
_GROUP = 16

# The best rank that a region may hold, the number of its first cell, and itself.
Promised = tuple[float, int, Region]


def search(box: Box, regions: Iterable[Region], promise: Callable[[Box], float | None]) -> Iterator[Promised]:
    """The regions by their promise, and then in the grid's order, without those that have none."""
    waiting: list[tuple[float, int, list[Region]]] = []

    def offer(group: list[Region]) -> None:
        sides = zip(*group, strict=True)
        around = [slice(min(span.start for span in side), max(span.stop for span in side)) for side in sides]
        if (rank := promise(box.narrowed(around))) is not None:
            heapq.heappush(waiting, (rank, box.first_cell(group[0]), group))

    offer(list(regions))
    while waiting:
        rank, start, group = heapq.heappop(waiting)
        if len(group) == 1:
            yield rank, start, group[0]
            continue
        step = -(-len(group) // _GROUP)
        for first in range(0, len(group), step):
            offer(group[first : first + step])


def may_hold(condition: Expression, box: Box) -> bool:
    return _may(condition, condition.tree, box, True)


def span_of(expression: Expression, box: Box) -> tuple[float, float]:
    """Numbers between which an expression's answers lie. Low exceeds high if it has none."""
    return _span(expression.tree, box)


def _may(condition: Expression, node: Node, box: Box, hold: bool) -> bool:
    """Whether the node may hold in some cell, or else whether it may fail."""
    if node.kind == "not":
        return _may(condition, node.operands[0], box, not hold)
    if node.kind in CONNECTIVES:
        needs = all if (node.kind == "and") == hold else any
        return needs(_may(condition, operand, box, hold) for operand in node.operands)
    term = condition.within(node)
    if all(field.is_coordinate for field in term.fields.values()):
        return bool(term.judge(box)[not hold].any())
    if node.kind == "word":
        low, high = box.bounds(node.text)
        return low <= hold <= high
    if tested := label_test(node, term.fields):
        name, by_label = tested
        (low, high), codes = box.bounds(name), np.flatnonzero(by_label[not hold])
        return bool(((low <= codes) & (codes <= high)).any())
    if names_none(node):
        return True
    left, right = (_span(operand, box) for operand in node.operands)
    if left[0] > left[1] or right[0] > right[1]:
        return False
    if node.kind in ("==", "!="):
        return (node.kind == "==") != hold or (_may_precede(left, right) and _may_precede(right, left))
    return _may_precede(left, right) if node.kind.startswith("<") == hold else _may_precede(right, left)


def _may_precede(left: tuple[float, float], right: tuple[float, float]) -> bool:
    """With room for the noise within which a coordinate counts as equal."""
    return left[0] <= right[1] or math.isclose(left[0], right[1], rel_tol=2 * RELATIVE_NOISE, abs_tol=1e-14)


def _span(node: Node, box: Box) -> tuple[float, float]:
    if node.kind == "word":
        return box.bounds(node.text)
    if node.kind == "number":
        return _ANY if math.isnan(node.number) else (node.number, node.number)
    if node.kind not in ARITHMETIC:
        return 0.0, 1.0
    spans = [_span(operand, box) for operand in node.operands]
    if empty := [span for span in spans if span[0] > span[1]]:
        return empty[0]
    low, high = spans[-1]
    if node.kind == "abs":
        return max(low, -high, 0.0), max(-low, high)
    if node.kind == "/" and low <= 0 <= high:
        return _ANY
    # Rounding keeps the order of numbers, so the corners bound what is computed as well as what is exact.
    with np.errstate(all="ignore"):
        corners = ARITHMETIC[node.kind].outer(*np.array(spans, float))
    return _ANY if np.isnan(corners).any() else (corners.min(), corners.max())
