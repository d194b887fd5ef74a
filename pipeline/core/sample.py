"""A sampled design: points that vary many parameters at once, along the one axis `sample`."""

import base64
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

SAMPLE = "sample"
SOBOL, LATIN, ONE_AT_A_TIME = "sobol", "latin", "one-at-a-time"
# The points along each range alone that end a Sobol design, and that one-at-a-time has by default.
LINE_POINTS = 9
DRAW_BITS = 32


class Range(NamedTuple):
    low: float
    base: float
    high: float
    log: bool
    whole: bool

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The values at these shares of the way from low to high. Each whole number gets an equal part of the way."""
        top = self.high + self.whole
        values = self.low * _power(top / self.low, shares) if self.log else self.low + (top - self.low) * shares
        return np.clip(np.floor(values) if self.whole else values, self.low, self.high)


def _power(base: float, shares: np.ndarray) -> np.ndarray:
    """By square roots, which all processors round alike: a cube's points must be the same wherever it is read."""
    powers = np.ones(np.shape(shares))
    for _ in range(53):
        base, shares = math.sqrt(base), 2 * shares
        powers, shares = np.where(shares >= 1, powers * base, powers), shares - (shares >= 1)
    return powers


@dataclass(frozen=True)
class Sample:
    """Holds its random draws, so that its points do not depend on the library that made them.

    A Sobol design has, for each of its `points`, a group of rows: A, B, then A with each input in turn taken from B.
    Like one-at-a-time, it ends with the base point and a line through it along each input.
    """

    design: str
    points: int
    seed: int
    ranges: Mapping[str, Range]
    draws: str = ""  # shares of the way, in base 64 as unsigned 32-bit fractions, by (point, input of A then of B)

    @staticmethod
    def from_record(record: Mapping[str, Any]) -> "Sample":
        return Sample(**{**record, "ranges": {name: Range(*each) for name, each in record["ranges"].items()}})

    def record(self) -> dict[str, Any]:
        """As JSON holds it."""
        return vars(self) | {"ranges": {name: list(each) for name, each in self.ranges.items()}}

    @property
    def random_rows(self) -> int:
        return {SOBOL: self.points * (len(self.ranges) + 2), LATIN: self.points, ONE_AT_A_TIME: 0}[self.design]

    @property
    def line_points(self) -> int:
        return {SOBOL: LINE_POINTS, LATIN: 0, ONE_AT_A_TIME: self.points}[self.design]

    @property
    def size(self) -> int:
        return self.random_rows + (self.line_points and 1 + self.line_points * len(self.ranges))

    def line(self, index: int) -> np.ndarray:
        """The rows in which only this input leaves its base, after the base point's own."""
        return self.random_rows + np.append(0, 1 + index * self.line_points + np.arange(self.line_points))

    def columns(self) -> dict[str, list[float]]:
        """Each parameter's value in every row."""
        draws = (np.frombuffer(base64.b64decode(self.draws), "<u4").reshape(self.points, -1) + 0.5) / 2**DRAW_BITS
        count, columns = len(self.ranges), {}
        for index, (name, span) in enumerate(self.ranges.items()):
            values = np.full(self.size, float(span.base))
            if self.design == SOBOL:
                groups = np.repeat(span.at(draws[:, [index]]), count + 2, axis=1)
                groups[:, [1, 2 + index]] = span.at(draws[:, [count + index]])
                values[: self.random_rows] = groups.ravel()
            elif self.design == LATIN:
                values[:] = span.at(draws[:, index])
            if self.line_points:
                line = span.at(np.linspace(0, 1, self.line_points))[1:-1]
                values[self.line(index)[1:]] = [span.low, *(float(f"{value:.12g}") for value in line), span.high]
            columns[name] = (values.astype(int) if span.whole else values).tolist()
        return columns


def without_points(spec: Mapping[str, Any]) -> Mapping[str, Any]:
    """A cube's spec as it is stored: a sample's rows follow from its draws, which take a hundredth of the room."""
    if not spec.get(SAMPLE):
        return spec
    columns = spec["columns"][SAMPLE] | dict.fromkeys(spec[SAMPLE]["ranges"])
    return {**spec, "grid": {**spec["grid"], SAMPLE: []}, "columns": {**spec["columns"], SAMPLE: columns}}


def with_points(spec: Mapping[str, Any]) -> Mapping[str, Any]:
    if not spec.get(SAMPLE):
        return spec
    sample = Sample.from_record(spec[SAMPLE])
    rows, columns = list(range(sample.size)), spec["columns"][SAMPLE] | sample.columns()
    return {**spec, "grid": {**spec["grid"], SAMPLE: rows}, "columns": {**spec["columns"], SAMPLE: columns}}
