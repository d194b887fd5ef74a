"""Numbers as people write and read them: 0.05, "5%" and "500bp" are one number."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal, DecimalException
from enum import StrEnum

from cocogrid.core.errors import InputError


class Unit(StrEnum):
    """What a number measures. Stored values are always plain; the unit only decides how people see them."""

    PERCENT = "percent"
    BASIS_POINTS = "basis_points"
    YEARS = "years"
    PLAIN = "plain"
    FLAG = "flag"
    RATING = "rating"  # a credit quality step

    @property
    def scale(self) -> int:
        return {Unit.PERCENT: 100, Unit.BASIS_POINTS: 10_000}.get(self, 1)

    @property
    def symbol(self) -> str:
        return {Unit.PERCENT: "%", Unit.BASIS_POINTS: "bp", Unit.YEARS: "years"}.get(self, "")


UNRATED = 7  # the code after the last credit quality step

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,4})?|[-+]?inf(?:inity)?)\s*(%|bps?)?", re.ASCII)
_NEGLIGIBLE = 1e-9  # a result below it may be a solver's residue
_SHIFTS = {None: 0, "%": -2, "bp": -4, "bps": -4}


def tidy(raw: object) -> str:
    """In lower case, with plain spaces and minus signs."""
    return " ".join(str(raw).lower().replace("\N{MINUS SIGN}", "-").replace("\N{EN DASH}", "-").split())


def folded(label: str) -> str:
    """A label without what does not show or does not matter: case, runs of spaces, and how accents are encoded."""
    return unicodedata.normalize("NFC", " ".join(label.split())).casefold()


def parse_decimal(raw: object) -> Decimal:
    """The exact decimal that `raw` spells, so that "0.7%" is the float 0.007 and not its neighbour."""
    if isinstance(raw, numbers.Real | Decimal | str) and not isinstance(raw, bool):
        try:
            match = _NUMBER.fullmatch(tidy(raw))
            if match:
                return Decimal(match[1]).scaleb(_SHIFTS[match[2]])
        except (DecimalException, ValueError):
            pass
    raise InputError(f'{raw!r} is not a number; write it like 0.05, "5%" or "500bp"')


def parse_number(raw: object) -> float:
    return float(parse_decimal(raw)) + 0.0  # adding zero turns -0.0 into 0.0


def show(value: object, unit: Unit = Unit.PLAIN, digits: int = 10) -> str:
    """A parameter's value as a person would type it."""
    if isinstance(value, str):
        return value
    number = math.nan if value is None else float(value)  # type: ignore[arg-type]
    if math.isnan(number):
        return "none"
    if unit is Unit.RATING and number == UNRATED:
        return "unrated"
    suffix = unit.symbol if unit.scale > 1 and math.isfinite(number) else ""
    return f"{number * unit.scale:.{digits}g}{suffix}"


def show_result(value: object, unit: Unit = Unit.PLAIN) -> str:
    """An output's value for a table that people read; a dash where there is none."""
    if isinstance(value, str):
        return value
    number = math.nan if value is None else float(value)  # type: ignore[arg-type]
    if math.isnan(number):
        return "-"
    match unit:
        case Unit.FLAG:
            return "yes" if number else "no"
        case Unit.PERCENT:
            return f"{_fixed(number, unit, 3)}%"
        case Unit.BASIS_POINTS:
            return f"{_fixed(number, unit, 2)} bp"
    # A total of amounts would otherwise get a power of ten.
    return f"{number:,.0f}" if 999_999 < abs(number) < 1e15 else f"{number:z.6g}"


def _fixed(number: float, unit: Unit, decimals: int) -> str:
    """With more decimals where a small probability or standard error would otherwise read as zero."""
    shown = number * unit.scale
    if abs(number) >= _NEGLIGIBLE and not round(shown, decimals):
        decimals = -math.floor(math.log10(abs(shown)))
    return f"{shown:z.{decimals}f}"


def show_count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def show_bytes(count: float) -> str:
    power = min(int(math.log10(max(count, 1))) // 3, 4)
    return f"{count / 1000**power:,.{1 if power else 0}f} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def show_seconds(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.1f} {unit}"
    return f"{seconds:.1f} s"
