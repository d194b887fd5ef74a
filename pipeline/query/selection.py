"""Which points of each axis `--sel` asks for."""

import csv
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.spellings import read_in_unit
from cocogrid.core.units import folded, show
from cocogrid.query.fields import RUN, Catalog, Field, Kind, within_noise
from cocogrid.query.syntax import DATE


@dataclass(frozen=True)
class Picks:
    """Points of one axis. Each lies `weight` of the way from the stored point `lower` to the stored point `upper`."""

    values: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    weight: np.ndarray

    @staticmethod
    def stored(points: np.ndarray, indices: np.ndarray | None = None) -> "Picks":
        indices = np.arange(len(points)) if indices is None else indices
        return Picks(points[indices], indices, indices, np.zeros(len(indices)))

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, which: slice | np.ndarray) -> "Picks":
        return Picks(self.values[which], self.lower[which], self.upper[which], self.weight[which])

    @property
    def is_as_stored(self) -> bool:
        """Stored points, in their stored order."""
        return not self.weight.any() and bool((self.lower[1:] > self.lower[:-1]).all())

    def rising(self, field: Field) -> "Picks":
        """Numbers, dates and tenors in order, with `inf` and `none` last; other labels as they come."""
        if field.is_timed:
            return self[np.argsort(field.times[self.values])]
        return self if field.kind is Kind.TEXT else self[np.argsort(self.values)]

    def middle(self, field: Field) -> "Picks":
        """Where an axis is held when no point is asked for: at its middle one, or at a schedule's latest run."""
        return self.rising(field)[-1 if field.name == RUN else (len(self) - 1) // 2 :][:1]

    def thinned(self, most: int) -> "Picks":
        """At most `most` evenly spread points, the two ends among them."""
        return self[np.linspace(0, len(self) - 1, min(most, len(self))).round().astype(int)]


Selection = Mapping[str, Picks]


def select(catalog: Catalog, requests: Iterable[str] = (), interpolate: bool = False) -> dict[str, Picks]:
    """Every axis's points, given requests such as `trigger=5%`, `bank=rbc,td` or `volatility=1%:5%`."""
    selection = {axis: Picks.stored(catalog.points(axis)) for axis in catalog.axes}
    texts = _by_name(requests)
    # An axis's own request goes first; those on parameters that vary along it then filter what it chose.
    for name in sorted(texts, key=lambda name: name not in catalog.axes):
        if name in catalog.axes:
            selection[name] = _pick(catalog[name], catalog.points(name), texts[name], interpolate)
        elif name in catalog.axis_of:
            axis = catalog.axis_of[name]
            allowed = _pick(catalog[name], catalog.points(name), texts[name], False).lower
            selection[axis] = selection[axis][np.isin(selection[axis].lower, allowed)]
            if not selection[axis]:
                raise InputError(f"no selected {axis} has {name}={texts[name]}; widen the selection")
        else:
            _require_fixed(catalog, name, texts[name])
    return selection


def _by_name(requests: Iterable[str]) -> dict[str, str]:
    texts: dict[str, str] = {}
    for request in requests:
        name, _, text = (part.strip() for part in request.partition("="))
        if not name or not text:
            raise InputError(f"--sel {request} is not of the form name=value, name=a,b or name=low:high")
        if name in texts:
            raise InputError(f"--sel names {name} twice; list the values once, like {name}={texts[name]},{text}")
        texts[name] = text
    return texts


def _require_fixed(catalog: Catalog, name: str, text: str) -> None:
    """Selecting the value at which a parameter is fixed is harmless; any other would mislabel the answer."""
    fixed = catalog.fixed
    if name in catalog:
        raise InputError(
            f"{name} is {'no' if name in catalog.inputs else 'an output, not an'} axis; filter on it with --where"
        )
    if name not in fixed:
        raise unknown_name("axis", name, catalog.axis_of)
    if isinstance(value := fixed[name], int | float) or value == "inf":
        field, point = Field(name, Kind.WHOLE if isinstance(value, int) else Kind.NUMBER), float(value)
    else:
        field, point = Field(name, Kind.TEXT, labels=(show(value),)), 0
    try:
        _pick(field, np.array([point]), text, False)
    except InputError:
        raise InputError(f"{catalog.fixed_note(name)}; run a sweep with {name} = {text} to see that") from None


def matches(field: Field, points: np.ndarray, value: float) -> np.ndarray:
    """Indices of the points that are `value`: the nearest of those within noise, and any equal to it."""
    found = np.flatnonzero(within_noise(points, value) if field.kind is Kind.NUMBER else points == value)
    if len(found) < 2 or not math.isfinite(value):
        return found
    distances = np.abs(points[found] - value)
    return found[distances == distances.min()]


def _pick(field: Field, points: np.ndarray, text: str, interpolate: bool) -> Picks:
    if field.is_timed:
        found = np.concatenate([_timed(field, points, item.strip()) for item in text.split(",")])
        return Picks.stored(points, np.array(list(dict.fromkeys(found))))
    if field.kind is Kind.TEXT:
        codes = dict.fromkeys(field.code_of(label) for label in _labels(field, text))
        return Picks.stored(points, np.concatenate([matches(field, points, code) for code in codes]))
    parts = []
    for item in text.split(","):
        if ":" in item:
            parts.append(Picks.stored(points, _in_range(field, points, item)))
        elif (found := matches(field, points, value := _number(field, item))).size:
            parts.append(Picks.stored(points, found))
        else:
            parts.append(_between(field, points, value, item.strip(), interpolate))
    joined = Picks(*(np.concatenate(arrays) for arrays in zip(*(vars(part).values() for part in parts), strict=True)))
    _, first = np.unique(np.column_stack([joined.lower, joined.weight]), axis=0, return_index=True)
    return joined[np.sort(first)]


def _timed(field: Field, points: np.ndarray, text: str) -> np.ndarray:
    """A day, a time or a tenor, or a range of them. A day covers all its times."""
    if text.lower() == "none":
        return matches(field, points, field.code_of(text))
    ends = re.fullmatch(rf"({DATE}|[^:]*?)\s*:\s*({DATE}|[^:]*)", text, re.IGNORECASE)
    start, stop = ends.groups() if ends and not re.fullmatch(DATE, text.upper()) else (text, text)
    inside = ~np.isnan(field.times)
    for end, sign in ((start, 1), (stop, -1)):
        inside &= sign * field.side_of(end) >= 0 if end or not ends else True
    if not inside[points].any():
        order = np.argsort(field.times)
        earlier = np.count_nonzero(field.side_of(start or stop) < 0) if start or stop else 0
        nearest = " and ".join(field.labels[code] for code in order[max(earlier - 1, 0) : earlier + 1])
        raise InputError(f"{field.name}={text} holds no point of the grid; the nearest there: {nearest}")
    return np.flatnonzero(inside[points])


def _labels(field: Field, text: str) -> list[str]:
    """A label may itself hold commas: alone it needs no quotes, and in a list it takes double ones."""
    if folded(text) in map(folded, field.labels):
        return [text]
    return [label.strip() for label in next(csv.reader([" ".join(text.splitlines())], skipinitialspace=True))]


def _number(field: Field, text: str) -> float:
    try:
        return math.nan if text.strip().lower() == "none" else read_in_unit(text, field.unit)
    except InputError as error:
        raise InputError(f"--sel {field.name}: {error}") from None


def _in_range(field: Field, points: np.ndarray, text: str) -> np.ndarray:
    start, _, stop = text.partition(":")
    low = _number(field, start) if start.strip() else -math.inf
    high = _number(field, stop) if stop.strip() else math.inf
    if not low <= high:
        raise InputError(f"{field.name}={text} is not a range; write two numbers as low:high")
    inside = (points >= low) & (points <= high)
    for end in (low, high):
        inside[matches(field, points, end)] = True
    if not inside.any():
        raise InputError(f"{field.name}={text} holds no point of the grid; {_nearest(field, points, low)}")
    return np.flatnonzero(inside)


def _neighbours(points: np.ndarray, value: float) -> list[int]:
    """The finite points just below and just above `value`, where they exist. Axes need not be sorted."""
    order = np.argsort(points)
    order = order[np.isfinite(points[order])]
    place = int(np.searchsorted(points[order], value))
    return order[max(place - 1, 0) : place + 1].tolist()


def _nearest(field: Field, points: np.ndarray, value: float) -> str:
    neighbours = [field.show(points[index]) for index in _neighbours(points, value)]
    if len(neighbours) == 2:
        return f"nearest are {neighbours[0]} and {neighbours[1]}"
    distinct = [field.show(point) for point in np.unique(points)]
    if len(distinct) > 4:
        finite = points[np.isfinite(points)]
        others = "".join(f", and has {label}" for label in distinct if label in ("inf", "none"))
        return f"the grid runs from {distinct[0]} to {field.show(finite.max())}{others}"
    return f"the grid has {', '.join(distinct)}"


def _between(field: Field, points: np.ndarray, value: float, text: str, interpolate: bool) -> Picks:
    neighbours = _neighbours(points, value)
    problem = f"{field.name}={text} is not on the grid; {_nearest(field, points, value)}"
    if len(neighbours) < 2:
        raise InputError(problem + (", and --interpolate never extrapolates" if interpolate else ""))
    if field.dims != (field.name,) or (field.kind is Kind.WHOLE and not value.is_integer()):
        raise InputError(problem)
    if not interpolate:
        raise InputError(f"{problem} (or pass --interpolate)")
    lower, upper = neighbours
    weight = (value - points[lower]) / (points[upper] - points[lower])
    return Picks(np.array([value], points.dtype), np.array([lower]), np.array([upper]), np.array([weight]))
