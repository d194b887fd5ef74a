"""Coordinates, outputs and statuses, described alike whether they lie in a cube, a dataset or a series of cubes."""

import re
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from cocogrid.core.dates import parse_date, parse_tenor
from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.sample import SAMPLE
from cocogrid.core.solve import Solve
from cocogrid.core.units import UNRATED, Unit, folded, show, show_result
from cocogrid.query.syntax import DATE

if TYPE_CHECKING:
    from cocogrid.cube.reading import Cube
    from cocogrid.query.streaming import Box

# The axis of a schedule's cubes, and the status of a cell that one of them does not hold.
RUN, ABSENT = "run", "absent"

# Numbers this close are one coordinate. It covers a value copied from a table, which shows ten digits.
RELATIVE_NOISE = 1e-9
_ABSOLUTE_NOISE = 1e-15
_MOST_INPUTS_SHOWN = 8


class Kind(Enum):
    """What an array of a field's values holds."""

    NUMBER = auto()  # floats; NaN is a cell without an answer, or the coordinate `none`
    WHOLE = auto()  # integers
    FLAG = auto()  # booleans, or else 1.0, 0.0 and NaN where it is not known
    TEXT = auto()  # indices into the field's labels
    STATUS = auto()  # likewise


@dataclass(frozen=True, eq=False)
class Field:
    name: str
    kind: Kind
    unit: Unit = Unit.PLAIN
    help: str = ""
    dims: tuple[str, ...] = ()
    labels: tuple[str, ...] = ()
    points: np.ndarray | None = None  # a coordinate's values along its axis
    statuses: tuple[str, ...] = ()  # those that say why a cell of it has no answer

    @staticmethod
    def coordinate(
        name: str, axis: str, values: Sequence[Any], unit: Unit = Unit.PLAIN, help: str = "", dtype: str = ""
    ) -> "Field":
        """From values as a spec or a manifest holds them. Without the name of their type, it is told from them."""
        if not dtype:
            is_text = any(isinstance(each, str) and each != "inf" for each in values)
            dtype = "text" if is_text else "int" if all(isinstance(each, int) for each in values) else "float"
        if dtype.startswith(("int", "uint")):
            return Field(name, Kind.WHOLE, unit, help, (axis,), points=np.array(values, np.int64))
        if dtype.startswith("float"):
            return Field(name, Kind.NUMBER, unit, help, (axis,), points=np.array(values, float))
        codes: dict[str, int] = {}
        points = np.array([codes.setdefault(show(value), len(codes)) for value in values], np.int64)
        return Field(name, Kind.TEXT, unit, help, (axis,), tuple(codes), points)

    @property
    def is_coordinate(self) -> bool:
        return self.points is not None

    @property
    def is_labelled(self) -> bool:
        return self.kind in (Kind.TEXT, Kind.STATUS)

    @cached_property
    def is_dated(self) -> bool:
        """Its labels are ISO dates or times, which sort as text, or else `none`."""
        dates = [label for label in self.labels if label not in ("none", "")]
        return self.kind is Kind.TEXT and bool(dates) and all(re.fullmatch(DATE, label) for label in dates)

    @cached_property
    def holds_tenors(self) -> bool:
        """Never the names of cases, where 500M is more likely an issue's size."""
        tenors = [label for label in self.labels if label not in ("none", "") and self.name != "case"]
        return (
            self.kind is Kind.TEXT
            and bool(tenors)
            and all(re.fullmatch(r"\d\d?Y|100Y|\d{1,3}M", label) for label in tenors)
        )

    @property
    def is_timed(self) -> bool:
        return self.is_dated or self.holds_tenors

    @cached_property
    def times(self) -> np.ndarray:
        """Per label, a tenor in years or a date in days since 1970; NaN for none."""
        if self.holds_tenors:
            return np.array([parse_tenor(label) for label in self.labels], float) / 12
        stamps = [label.removesuffix("Z") if label[:1].isdigit() else "NaT" for label in self.labels]
        return (np.array(stamps, "datetime64[ms]") - np.datetime64(0, "D")) / np.timedelta64(1, "D")

    def side_of(self, when: str) -> np.ndarray:
        """Per label, -1 before a date or tenor, 1 after it and 0 within it, since a day covers all its times.

        NaN for none.
        """
        if self.holds_tenors:
            if (months := parse_tenor(when)) is None:
                raise InputError(f"{self.name} holds tenors, and {when!r} is not one; write it like 5Y or 18M")
            return np.sign(self.times - months / 12)
        try:
            day = str(parse_date(when))
        except InputError as error:
            raise InputError(f"{self.name} holds dates, and {error}") from None
        date = when.upper() if re.fullmatch(DATE, when.upper()) else day
        cut = [label[: len(date)] for label in self.labels]
        return np.array([(each > date) - (each < date) if each[:1].isdigit() else np.nan for each in cut], float)

    @property
    def attributes(self) -> dict[str, str]:
        """Its description, for files that carry one."""
        return {"long_name": self.help, "display_unit": self.unit.value}

    def plain(self, value: float | np.generic) -> float | int | bool | str | None:
        """One value as Python holds it; None where there is none."""
        if self.is_labelled:
            return self.labels[int(value)]
        if self.unit is Unit.RATING and value == UNRATED:
            return show(value, self.unit)
        if self.kind is Kind.WHOLE:
            return int(value)
        if np.isnan(value):
            return None
        return bool(value) if self.kind is Kind.FLAG else float(value)

    def show(self, value: float | np.generic) -> str:
        """One value as people read it."""
        plain = self.plain(value)
        if self.kind is Kind.WHOLE:
            return str(plain)
        return show(plain, self.unit) if self.is_coordinate else show_result(plain, self.unit)

    def code_of(self, label: str) -> int:
        """A label's index; case matters only where it tells two labels apart."""
        if label in self.labels:
            return self.labels.index(label)
        alike = [code for code, known in enumerate(self.labels) if folded(known) == folded(label)]
        if len(alike) != 1:
            raise unknown_name(self.name, label, self.labels)
        return alike[0]


def printable(label: str) -> str:
    """A label with its control characters spelt out, since XML cannot hold them and no font draws them."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], label)


def within_noise(left: np.ndarray | float, right: np.ndarray | float) -> np.ndarray:
    """Whether two coordinates are the same one; `none` equals `none`."""
    return np.isclose(left, right, rtol=RELATIVE_NOISE, atol=_ABSOLUTE_NOISE, equal_nan=True)


def unit_and_help(attributes: Mapping[Any, Any]) -> tuple[Unit, str]:
    """What an array's attributes say of it."""
    return Unit(str(attributes.get("display_unit", Unit.PLAIN))), str(attributes.get("long_name", ""))


class Catalog(Mapping[str, Field]):
    """Fields by name, and `read`, through which every question gets its numbers. An unknown name raises InputError.

    Each field is described on first use, since in object storage that costs a request.
    """

    axes: tuple[str, ...]
    axis_of: Mapping[str, str]  # of each coordinate
    outputs: tuple[str, ...]
    statuses: tuple[str, ...]
    inputs: tuple[str, ...] = ()  # parameters that vary along several axes
    spec: Mapping[str, Any]  # as a manifest holds it, as far as it is known
    complete = True  # no cell is pending
    cubes: Sequence["Cube"] = ()  # that it reads from
    formulas: Mapping[str, Callable[["Box"], np.ndarray]] = {}  # for the fields that are worked out and not read

    @abstractmethod
    def describe(self, name: str) -> Field:
        """One of its fields."""

    @abstractmethod
    def read(self, name: str, indices: Sequence[np.ndarray]) -> np.ndarray:
        """A field's values at the product of rising indices along its dims. Several threads call it at once."""

    @property
    def provenance(self) -> Mapping[str, str]:
        """What an extract needs to say where it came from."""
        return {}

    def notes(self) -> Iterator[str]:
        """What the reader of some of its cells should know."""
        return iter(())

    def chunks(self, name: str) -> Mapping[str, int]:
        """The lengths, along the axes, of the pieces in which a field is stored."""
        return {}

    def bounds(self, name: str, indices: Sequence[np.ndarray]) -> tuple[float, float]:
        """Numbers between which all answers at these indices lie, found without reading them. Low > high if none."""
        return -np.inf, np.inf

    @cached_property
    def _fields(self) -> dict[str, Field | None]:
        return dict.fromkeys((*self.axis_of, *self.inputs, *self.outputs, *self.statuses))

    def __iter__(self) -> Iterator[str]:
        return iter(self._fields)

    def __len__(self) -> int:
        return len(self._fields)

    def __contains__(self, name: object) -> bool:
        return name in self._fields

    def __getitem__(self, name: str) -> Field:
        if name not in self:
            if name in self.fixed:
                raise InputError(f"{self.fixed_note(name)}, so it is neither an axis nor an output")
            raise unknown_name("axis or output", name, self)
        field = self._fields[name] = self._fields[name] or self.describe(name)
        return field

    @property
    def model(self) -> str:
        return self.spec.get("model", "")

    @property
    def fixed(self) -> Mapping[str, Any]:
        return self.spec.get("fixed", {})

    @property
    def solve(self) -> Solve | None:
        return Solve(**self.spec["solve"]) if self.spec.get("solve") else None

    @property
    def sampled(self) -> list[str]:
        """The inputs of a sampled design."""
        return [name for name in self.spec.get(SAMPLE, {}).get("ranges", ()) if self.axis_of.get(name) == SAMPLE]

    def naming(self, axes: Iterable[str]) -> list[Field]:
        """What tells people a cell's place along these axes. A sample's number says little, so its inputs follow."""
        inputs = self.sampled if len(self.sampled) <= _MOST_INPUTS_SHOWN else []
        # Random draws are shown as results are, without all their digits.
        drawn = [replace(self[name], points=None) for name in inputs]
        return [field for axis in axes for field in (self[axis], *(drawn if axis == SAMPLE else ()))]

    def points(self, coordinate: str) -> np.ndarray:
        points = self[coordinate].points
        assert points is not None
        return points

    def columns_of(self, axis: str) -> list[str]:
        """The coordinates along an axis, its own first."""
        return [name for name, along in self.axis_of.items() if along == axis]

    def error_of(self, variable: str) -> str | None:
        """The standard error that goes with a simulated output."""
        return name if (name := f"{variable}_se") in self.outputs else None

    def fixed_note(self, name: str) -> str:
        unit = parameter_units(self.model, self.solve).get(name, Unit.PLAIN)
        return f"{name} is fixed at {show(self.fixed[name], unit)} in this cube"


def parameter_units(model_name: str, solve: Solve | None) -> dict[str, Unit]:
    """Empty for a model that this release does not have."""
    from cocogrid.models import find_model, model_names

    if model_name not in model_names():
        return {}
    model = find_model(model_name)
    units = {parameter.name: parameter.unit for parameter in model.parameters}
    if solve and solve.output in model.variables:
        units[solve.target] = model.variables[solve.output].unit
    return units


def compact_key(indices: Sequence[np.ndarray]) -> tuple[slice | np.ndarray, ...]:
    """Rising indices as slices where they leave no gaps, since those are copied far faster."""
    return tuple(slice(i[0], i[-1] + 1) if i[-1] - i[0] == len(i) - 1 else i for i in indices)
