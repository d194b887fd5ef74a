"""The kinds of parameter that a model can declare, each of which checks its own values."""

import math
import os
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, IntEnum, auto

import numpy as np

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.units import Unit, parse_number, show

Value = float | int | str | None

MAX_TEXT_LENGTH = 4096


def _is_none(raw: object) -> bool:
    if isinstance(raw, str):
        return raw.strip().lower() == "none"
    return raw is None


class Quantity(Enum):
    """What kind of thing a number is, which decides how it may be spelt and what a slip would look like."""

    RATE = auto()  # any fraction that people write in percent or basis points
    YEARS = auto()
    AMOUNT = auto()  # of money, in any unit that the model's other amounts share
    PRICE = auto()  # of one share or bond
    RATING = auto()  # a credit quality step


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Value  # None makes the parameter optional
    help: str
    _: KW_ONLY
    unit: Unit = Unit.PLAIN
    # The parameter has no effect in a cell where any of these others takes one of the listed values.
    unused_if: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)

    def parse(self, raw: object) -> Value:
        """The checked value that `raw` stands for."""
        return None if self.default is None and _is_none(raw) else self._parse(raw)

    def _parse(self, raw: object) -> Value:
        raise NotImplementedError

    def allowed(self) -> str:
        """The valid values, in words."""
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Number(Parameter):
    """Reaches kernels as a float (NaN for none), or as an integer if it is `whole` and not optional."""

    low: float
    high: float
    above_low: bool = False
    below_high: bool = False
    whole: bool = False
    or_infinite: bool = False
    quantity: Quantity | None = None  # needed only where the unit does not tell
    usual: tuple[float, float] | None = None  # real use lies within it

    def admits(self, number: float) -> bool:
        if number == math.inf:
            return self.or_infinite
        over = number > self.low if self.above_low else number >= self.low
        under = number < self.high if self.below_high else number <= self.high
        return over and under and (not self.whole or number == int(number))

    def _parse(self, raw: object) -> Value:
        try:
            number = parse_number(raw)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if not self.admits(number):
            raise InputError(f"{self.name} = {raw} is out of range ({self.allowed()}){self._likely_meaning(raw)}")
        return int(number) if self.whole else number

    def _likely_meaning(self, raw: object) -> str:
        has_unit = str(raw).strip().lower().endswith(("%", "bp", "bps"))
        if has_unit or self.unit.scale == 1:
            return ""
        for unit in (self.unit, Unit.PERCENT, Unit.BASIS_POINTS):
            if self.admits(meant := parse_number(raw) / unit.scale):
                return f"; did you mean {show(meant, unit)}?"
        return ""

    def allowed(self) -> str:
        low = ("above " if self.above_low else "") + show(self.low, self.unit)
        high = ("below " if self.below_high else "") + show(self.high, self.unit)
        return f"{'whole, ' if self.whole else ''}{low} to {high}{', or inf' if self.or_infinite else ''}"


@dataclass(frozen=True, kw_only=True)
class Choice(Parameter):
    """Reaches kernels as the option's code. An enum's members are spelt in lower case."""

    options: type[IntEnum] | Mapping[str, int]
    # Per option, values for other parameters; they apply where the user gives none.
    presets: Mapping[str, Mapping[str, Value]] = field(default_factory=dict)

    @property
    def codes(self) -> Mapping[str, int]:
        if isinstance(self.options, Mapping):
            return self.options
        return {member.name.lower(): int(member) for member in self.options}

    def _parse(self, raw: object) -> Value:
        option = str(raw).strip().lower()
        if option not in self.codes:
            raise unknown_name(self.name, raw, self.codes)
        return option

    def allowed(self) -> str:
        return ", ".join(self.codes)


@dataclass(frozen=True)
class Text(Parameter):
    """Free text that qualifies a table, such as a workbook's region. Kernels never see it."""

    def _parse(self, raw: object) -> Value:
        text = str(raw).strip() if isinstance(raw, str | os.PathLike) else ""
        if not 0 < len(text) <= MAX_TEXT_LENGTH or "\0" in text:
            raise InputError(f"{self.name} must be {self.allowed()}, not {str(raw)[:80]!r}")
        return text

    def allowed(self) -> str:
        return "text"


@dataclass(frozen=True, kw_only=True)
class Table(Text):
    """A built-in table's name or a user's file, read once where the spec is read.

    `load(source, **qualifiers)` gets a built-in name or a `Path`, and returns rows of floats. A kernel with an argument
    of this parameter's name receives all tables in use as (table, row, column), padded with NaN rows; the cell's field
    is its table's index, or -1 for none.
    """

    load: Callable[..., np.ndarray]
    built_in: tuple[str, ...] = ()
    qualifiers: tuple[str, ...] = ()

    def allowed(self) -> str:
        return " or ".join([*self.built_in, "a file"])
