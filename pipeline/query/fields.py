"""The coordinates, outputs and statuses that a cube stores, described alike."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np
import zarr

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.units import Unit, show, show_result
from cocogrid.cube.reading import Cube
from cocogrid.query.summary import fixed_values

# Numbers this close are one coordinate. It covers a value copied from a table, which shows ten digits.
RELATIVE_NOISE = 1e-9
_ABSOLUTE_NOISE = 1e-15


class Kind(Enum):
    """What an array of a field's values holds."""

    NUMBER = auto()  # floats; NaN is a cell without an answer, or the coordinate `none`
    WHOLE = auto()  # integers
    FLAG = auto()  # 1.0, 0.0, or NaN where it is not known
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

    @property
    def is_coordinate(self) -> bool:
        return self.points is not None

    @property
    def is_labelled(self) -> bool:
        return self.kind in (Kind.TEXT, Kind.STATUS)

    @property
    def attributes(self) -> dict[str, str]:
        """Its description, for files that carry one."""
        return {"long_name": self.help, "display_unit": self.unit.value}

    def plain(self, value: float | np.generic) -> float | int | bool | str | None:
        """One value as Python holds it; None where there is none."""
        if self.is_labelled:
            return self.labels[int(value)]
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


def folded(label: str) -> str:
    """A label without what does not show or does not matter: case, runs of spaces, and how accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(label.split())).casefold()


def printable(label: str) -> str:
    """A label with its control characters spelt out, since XML cannot hold them and no font draws them."""
    return re.sub("[\x00-\x1f\x7f-\x9f\ufffe\uffff]", lambda match: ascii(match[0])[1:-1], label)


def within_noise(left: np.ndarray | float, right: np.ndarray | float) -> np.ndarray:
    """Whether two coordinates are the same one; `none` equals `none`."""
    return np.isclose(left, right, rtol=RELATIVE_NOISE, atol=_ABSOLUTE_NOISE, equal_nan=True)


class Catalog(Mapping[str, Field]):
    """A cube's fields by name. Each is opened on first use, since in object storage that costs a request.

    An unknown name raises InputError.
    """

    def __init__(self, cube: Cube) -> None:
        manifest = cube.manifest
        self.cube = cube
        self.axes = tuple(manifest.spec["grid"])
        self.axis_of = {name: axis for axis in self.axes for name in manifest.columns_of(axis)}
        self.outputs = tuple(name for layout in manifest.layouts for name in layout.outputs)
        self.statuses = tuple(layout.status_name for layout in manifest.layouts)
        self._names = dict.fromkeys((*self.axis_of, *self.outputs, *self.statuses))
        self._arrays: dict[str, zarr.Array] = {}
        self._fields: dict[str, Field] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __getitem__(self, name: str) -> Field:
        if name not in self._fields:
            self._fields[name] = self._describe(name)
        return self._fields[name]

    @property
    def provenance(self) -> dict[str, str]:
        """What an extract needs to say where it came from."""
        attributes = self.cube.manifest.attributes()
        return {key: str(attributes[key]) for key in ("model", "cube_id", "kernel_hash", "spec", "created", "finished")}

    def points(self, coordinate: str) -> np.ndarray:
        points = self[coordinate].points
        assert points is not None
        return points

    def status_of(self, variable: str) -> str:
        return self.cube.manifest.layout_of(variable).status_name

    def error_of(self, variable: str) -> str | None:
        """The standard error that goes with a simulated output."""
        return name if (name := f"{variable}_se") in self.outputs else None

    def array(self, name: str) -> zarr.Array:
        if name not in self:
            if name in self.cube.manifest.spec["fixed"]:
                raise InputError(f"{self.fixed_note(name)}, so it is neither an axis nor an output")
            raise unknown_name("axis or output", name, self)
        if name not in self._arrays:
            self._arrays[name] = self.cube.array(name)
        return self._arrays[name]

    def fixed_note(self, name: str) -> str:
        return f"{name} is fixed at {fixed_values(self.cube.manifest)[name]} in this cube"

    def _describe(self, name: str) -> Field:
        array = self.array(name)
        unit, help = Unit(str(array.attrs.get("display_unit", Unit.PLAIN))), str(array.attrs.get("long_name", ""))
        if name in self.axis_of:
            axis = self.axis_of[name]
            # From the manifest, which holds the same values as the array and is read already.
            values = self.cube.manifest.columns_of(axis)[name]
            if array.dtype.kind in "if":
                kind = Kind.WHOLE if array.dtype.kind == "i" else Kind.NUMBER
                points = np.array([np.nan if value is None else value for value in values], array.dtype)
                return Field(name, kind, unit, help, (axis,), points=points)
            codes: dict[str, int] = {}
            points = np.array([codes.setdefault(show(value), len(codes)) for value in values])
            return Field(name, Kind.TEXT, unit, help, (axis,), tuple(codes), points)
        dims = self.cube.manifest.layout_of(name).dims
        if name in self.statuses:
            return Field(name, Kind.STATUS, unit, help, dims, tuple(str(array.attrs["flag_meanings"]).split()))
        return Field(name, Kind.FLAG if array.dtype.kind == "b" else Kind.NUMBER, unit, help, dims)
