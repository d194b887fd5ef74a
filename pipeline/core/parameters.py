"""The kinds of parameter that a model can declare, each of which checks its own values."""

import math
import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import IntEnum

import numpy as np

from cocogrid.core.errors import InputError, unknown_name
from cocogrid.core.notices import warn
from cocogrid.core.spellings import QUANTITY_OF_UNIT, Quantity, read_number
from cocogrid.core.units import UNRATED, Unit, show, tidy

Value = float | int | str | None

MAX_TEXT_LENGTH = 4096

_CALENDAR_YEARS = range(1900, 2200)
_NO_RATES = {Quantity.YEARS: "a number of years", Quantity.AMOUNT: "an amount", Quantity.PRICE: "a price"}


def _is_none(raw: object) -> bool:
    if isinstance(raw, str):
        return raw.strip().lower() == "none"
    return raw is None


def _is_bare(raw: object) -> bool:
    """Whether a number comes with no unit, so that its writer may have had another in mind."""
    return not re.search(r"[^-+.\de]", tidy(raw))


def _letters(raw: object) -> str:
    """Words without their case, spaces and punctuation. A leading minus sign stays."""
    return re.sub(r"(?<=.)[ _()-]", "", tidy(raw))


def warn_of_first(doubts: Sequence[str]) -> None:
    """One warning for a whole axis or column."""
    if doubts:
        warn(doubts[0] + (f" (and {len(doubts) - 1:,} more like it)" if len(doubts) > 1 else ""))


@dataclass(frozen=True)
class Parameter:
    name: str
    default: Value  # None makes the parameter optional
    help: str
    _: KW_ONLY
    unit: Unit = Unit.PLAIN
    # The parameter has no effect in a cell where any of these others takes one of the listed values.
    unused_if: Mapping[str, tuple[Value, ...]] = field(default_factory=dict)
    or_none: bool = False  # it can be none though its default is not
    headings: tuple[str, ...] = ()  # other names that its column goes by in users' tables
    fits: str | None = None  # the parameter that is fitted to this one, and is taken as given where this is none
    words: Mapping[str, Value] = field(default_factory=dict)  # what term sheets write for some of its values

    def parse(self, raw: object) -> Value:
        """The checked value that `raw` stands for."""
        raw = next((value for word, value in self.words.items() if _letters(word) == _letters(raw)), raw)
        return None if (self.default is None or self.or_none) and _is_none(raw) else self._parse(raw)

    def read(self, *given: object) -> tuple[Value, ...]:
        """As `parse`, for what a user gave: with a warning if any of it is probably a slip."""
        values = tuple(map(self.parse, given))
        warn_of_first([doubt for doubt in map(self.doubt, given, values) if doubt])
        return values

    def doubt(self, raw: object, value: Value) -> str | None:
        """Why a valid value is probably not what was meant."""
        return None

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
    usual: tuple[float, float] | None = None  # real use lies within it; a bare number outside draws a warning

    @property
    def kind(self) -> Quantity | None:
        return self.quantity or QUANTITY_OF_UNIT.get(self.unit)

    def admits(self, number: float) -> bool:
        if number == math.inf:
            return self.or_infinite
        over = number > self.low if self.above_low else number >= self.low
        under = number < self.high if self.below_high else number <= self.high
        return over and under and (not self.whole or number == int(number))

    def _parse(self, raw: object) -> Value:
        try:
            number = read_number(raw, self.kind)
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        # The code for unrated is ours: a user who types that number means something else.
        if not self.admits(number) or (self.kind is Quantity.RATING and number == UNRATED and _is_bare(raw)):
            advice = self._likely_meaning(raw, number)
            raise InputError(f"{self.name} = {raw} is out of range ({self.allowed()}){advice and '; '}{advice}")
        return int(number) if self.whole else number

    def is_usual(self, number: float) -> bool:
        return self.admits(number) and (self.usual is None or self.usual[0] <= number <= self.usual[1])

    def doubt(self, raw: object, value: Value) -> str | None:
        if not isinstance(value, int | float) or value in (0, math.inf, self.default):
            return None
        if self.kind in _NO_RATES and re.search(r"(?:%|(?<!g)bps?)$", tidy(raw)):
            return f"{self.name} = {raw} is read as {value:g}, but it is {_NO_RATES[self.kind]} and not a rate"
        is_year = self.kind is Quantity.YEARS and value in _CALENDAR_YEARS
        if (self.is_usual(value) and not is_year) or not _is_bare(raw):
            return None
        if self.kind in (Quantity.RATE, Quantity.YEARS):
            spelt = show(value, self.unit) + ("y" if self.kind is Quantity.YEARS else "")
            spelt = show(value, Unit.PERCENT) if _is_bare(spelt) else spelt
            reading, remedy = (
                f"is read as {spelt},",
                self._likely_meaning(raw, value) or f"write {spelt} if it is meant",
            )
        else:
            reading, remedy = "is", "check its unit"
        usual = " to ".join(show(end, self.unit) for end in self.usual or ())
        return f"{self.name} = {raw} {reading} outside the usual {usual or 'range'}; {remedy}"

    def _likely_meaning(self, raw: object, number: float) -> str:
        if self.kind is Quantity.YEARS and number == math.inf:
            return "this model has no perpetual bond"
        if not _is_bare(raw):
            return ""
        if self.kind is Quantity.YEARS and number in _CALENDAR_YEARS:
            return "give the years from today, not a calendar year"
        spellings = (self.unit, Unit.PERCENT, Unit.BASIS_POINTS) if self.kind is Quantity.RATE else ()
        # A bare 0.45 for a spread is a percentage: nobody quotes a fraction of a basis point.
        units = [unit for unit in spellings if unit is Unit.PERCENT or (unit.scale > 1 and abs(number) >= 1)]
        for fits in (self.is_usual, self.admits)[: 1 if self.admits(number) else 2]:
            for unit in units:
                if fits(number / unit.scale):
                    return f"did you mean {show(number / unit.scale, unit)}?"
        return ""

    def allowed(self) -> str:
        if self.kind is Quantity.RATING:
            unrated = ", or unrated" if self.high >= UNRATED else ""
            return f"{self.low:g} to {min(self.high, UNRATED - 1):g}, a rating such as BBB+ or Baa1{unrated}"
        low = ("above " if self.above_low else "") + show(self.low, self.unit)
        high = ("below " if self.below_high else "") + show(self.high, self.unit)
        others = ", or inf" * self.or_infinite + ", or none" * self.or_none
        return f"{'whole, ' if self.whole else ''}{low} to {high}{others}"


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
        for option in self.codes:
            if _letters(option) == _letters(raw):
                return option
        raise unknown_name(self.name, raw, self.codes)

    def doubt(self, raw: object, value: Value) -> str | None:
        """A word that is part of the words for several options could mean any of them."""
        meanings = {str(option): None for word, option in self.words.items() if _letters(raw) in _letters(word)}
        if len(meanings) < 2 or _letters(raw) == _letters(value):
            return None
        return f"{self.name} = {raw} is read as {value}; write {' or '.join(meanings)} to choose"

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
    qualifiers: tuple[str, ...] = ()  # those that the model lacks are not passed
    # Per other parameter, a function like `load` that gives the file's value for it, or None.
    supplies: Mapping[str, Callable[..., Value]] = field(default_factory=dict)

    def allowed(self) -> str:
        return " or ".join([*self.built_in, "a file"])
