"""How a field's values are placed and named in a picture."""

from dataclasses import dataclass

import numpy as np

from cocogrid.query.fields import RUN, Field, Kind, printable

_LONGEST_LABEL = 40


def title_of(field: Field) -> str:
    return printable(f"{field.name} ({field.unit.symbol})" if field.unit.symbol else field.name)


def label_of(field: Field, value: float) -> str:
    return shortened(field.show(value))


def shortened(label: str, longest: int = _LONGEST_LABEL) -> str:
    """In the middle if need be, since labels tend to differ at their ends."""
    label, half = printable(label), longest // 2
    return label if len(label) <= longest else f"{label[: half - 1]}\N{HORIZONTAL ELLIPSIS}{label[-half:]}"


@dataclass(frozen=True)
class Scale:
    """An axis's rising points along one side of a picture."""

    field: Field
    values: np.ndarray
    in_time: bool = False  # dates and tenors stand where they fall, and not evenly apart

    @property
    def is_timeline(self) -> bool:
        return self.in_time and self.field.is_timed and len(self.values) > 1 and "none" not in self.labels

    @property
    def is_continuous(self) -> bool:
        """Otherwise the points stand evenly apart, each with its label, as `inf` and `none` must."""
        is_number = self.field.kind is not Kind.TEXT and len(self.values) > 1 and bool(np.isfinite(self.values).all())
        return is_number or self.is_timeline

    @property
    def is_logarithmic(self) -> bool:
        if not self.is_continuous or self.is_timeline or self.values[0] <= 0 or self.values[-1] < 20 * self.values[0]:
            return False
        steps, log_steps = np.diff(self.values), np.diff(np.log(self.values))
        return bool(log_steps.max() / log_steps.min() < steps.max() / steps.min())

    @property
    def positions(self) -> np.ndarray:
        if self.is_timeline:
            return self.field.times[self.values]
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
        if self.field.name == RUN:
            return f"{RUN} (UTC)"
        if self.is_timeline and self.field.holds_tenors:
            return f"{self.field.name} (years)"
        return title_of(self.field) if self.is_continuous else self.field.name
