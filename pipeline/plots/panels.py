"""The numbers behind each facet, in display units and shaped (y or hue, x)."""

import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.status import Status
from cocogrid.plots.band import FLAG, Interval
from cocogrid.plots.plan import Plot
from cocogrid.query.fields import Kind
from cocogrid.query.streaming import Box, answered


class Edges(NamedTuple):
    """The band's ends along the side `role`, at each point of the other side; NaN where there is no band."""

    role: str
    low: np.ndarray
    high: np.ndarray


@dataclass(frozen=True)
class Panel:
    title: str
    values: np.ndarray
    errors: np.ndarray | None
    causes: Counter[str]  # the statuses of the cells without an answer
    imprecise: int
    band: Edges | np.ndarray | None  # an array marks the reasonable cells


def read_panels(plot: Plot) -> list[Panel]:
    """Row by row."""
    return [_read_panel(plot, title, box) for title, box in _facets(plot)]


def _facets(plot: Plot) -> Iterator[tuple[str, Box]]:
    scales = [plot.scale(role) for role in ("row", "col") if role in plot.roles]
    for facet in itertools.product(*(enumerate(scale.labels) for scale in scales)):
        title = ", ".join(f"{scale.field.name} = {label}" for scale, (_, label) in zip(scales, facet, strict=True))
        region = [slice(index, index + 1) for index, _ in facet]
        yield title, plot.box.narrowed(region + [slice(None)] * (len(plot.roles) - len(facet)))


def _sheet(box: Box, name: str) -> np.ndarray:
    values = box.flat(box[name]).reshape(-1, box.shape[-1])
    return values * box.catalog[name].unit.scale


def _read_panel(plot: Plot, title: str, box: Box) -> Panel:
    variable, view = plot.variable, plot.view
    values = _sheet(box, variable.name)
    # An interpolated flag, or a quotient of zeros, is unknown although its status is ok.
    is_blend = variable.kind is Kind.FLAG and box.interpolated_axes
    names = np.full(values.shape, "between yes and no" if is_blend else "no value", object)
    imprecise = np.zeros(values.shape, bool)
    for name in reversed(variable.statuses):
        status = _sheet(box, name)
        names = np.where(answered(status), names, np.array(view[name].labels)[status])
        imprecise |= status == Status.IMPRECISE
        if variable.kind is Kind.FLAG and variable.name not in view.formulas:
            values = np.where(answered(status), values, np.nan)
    if view.condition:
        holds, fails = (box.flat(each).reshape(values.shape) for each in view.condition.judge(box))
        values, names = np.where(holds, values, np.nan), np.where(fails, "outside --where", names)
    missing = np.isnan(values)
    error = view.error_of(variable.name)
    return Panel(
        title,
        values,
        _sheet(box, error) if error else None,
        Counter(names[missing].tolist()),
        int((imprecise & ~missing).sum()),
        _read_band(plot, box),
    )


def _read_band(plot: Plot, box: Box) -> Edges | np.ndarray | None:
    if not isinstance(plot.band, Interval):
        return _sheet(box, plot.band) == 1 if plot.band else None
    axis, low, high = plot.band
    # Terms to which the interval does not apply, such as conversion at the market price, can still be reasonable.
    if FLAG in box.catalog and any((box[name] == Status.NOT_APPLICABLE).any() for name in box.catalog[low].statuses):
        return _sheet(box, FLAG) == 1
    role = next((role for role in ("y", "x") if plot.roles.get(role) == axis), None)
    if role is None or not plot.scale(role).is_continuous or axis in box.catalog[low].dims:
        return box.flat((box[low] <= box[axis]) & (box[axis] <= box[high])).reshape(-1, box.shape[-1])
    lows, highs = (
        box.flat(box[end]).reshape(-1, box.shape[-1]).take(0, axis=int(role == "x")) * box.catalog[axis].unit.scale
        for end in (low, high)
    )
    return Edges(role, *np.where(lows <= highs, (lows, highs), np.nan))
