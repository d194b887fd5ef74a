"""How a field's values are placed and named in a picture."""

from dataclasses import dataclass

import numpy as np

from cocogrid.query.fields import Field, Kind, printable
from cocogrid.query.selection import Picks

_LONGEST_LABEL = 40


def title_of(field: Field) -> str:
    return f"{field.name} ({field.unit.symbol})" if field.unit.symbol else field.name


def label_of(field: Field, value: float) -> str:
    """Shortened in the middle if need be, since labels tend to differ at their ends."""
    label = printable(field.show(value))
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}\N{HORIZONTAL ELLIPSIS}{label[-half:]}"


def rising(field: Field, picks: Picks) -> Picks:
    """Numbers in order, with `inf` and `none` last; labels as they come."""
    return picks if field.kind is Kind.TEXT else picks[np.argsort(picks.values)]


@dataclass(frozen=True)
class Scale:
    """An axis's rising points along one side of a picture."""

    field: Field
    values: np.ndarray

    @property
    def is_continuous(self) -> bool:
        """Otherwise the points stand evenly apart, each with its label, as `inf` and `none` must."""
        return self.field.kind is not Kind.TEXT and len(self.values) > 1 and bool(np.isfinite(self.values).all())

    @property
    def is_logarithmic(self) -> bool:
        if not self.is_continuous or self.values[0] <= 0 or self.values[-1] < 20 * self.values[0]:
            return False
        steps, log_steps = np.diff(self.values), np.diff(np.log(self.values))
        return bool(log_steps.max() / log_steps.min() < steps.max() / steps.min())

    @property
    def positions(self) -> np.ndarray:
        return (
            self.values * float(self.field.unit.scale)
            if self.is_continuous
            else np.arange(len(self.values), dtype=float)
        )

    @property
    def edges(self) -> np.ndarray:
        """The borders of the cells around the points."""
        if not self.is_continuous:
            return np.arange(len(self.values) + 1) - 0.5
        centres = np.log(self.positions) if self.is_logarithmic else self.positions
        extended = np.pad(centres, 1, "reflect", reflect_type="odd")
        edges = (extended[1:] + extended[:-1]) / 2
        return np.exp(edges) if self.is_logarithmic else edges

    @property
    def extent(self) -> tuple[float, float]:
        """A surface ends at the grid's last points, since nothing is known beyond them."""
        ends = self.positions if self.is_continuous else self.edges
        return float(ends[0]), float(ends[-1])

    @property
    def labels(self) -> list[str]:
        return [label_of(self.field, value) for value in self.values]

    @property
    def title(self) -> str:
        return title_of(self.field) if self.is_continuous else self.field.name
