"""How each kind of quantity may be written: `6M`, `perp`, `EUR 36.6bn`, `BBB+`."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from enum import Enum, auto
from itertools import cycle, islice

from cocogrid.core.errors import InputError
from cocogrid.core.units import UNRATED, Unit, parse_decimal, tidy


class Quantity(Enum):
    """What kind of thing a number is, which decides how it may be spelt and what a slip would look like."""

    RATE = auto()  # any fraction that people write in percent or basis points
    YEARS = auto()
    AMOUNT = auto()  # of money, in any unit that the model's other amounts share
    PRICE = auto()  # of one share or bond, in money
    RATING = auto()  # a credit quality step


QUANTITY_OF_UNIT = {
    Unit.PERCENT: Quantity.RATE,
    Unit.BASIS_POINTS: Quantity.RATE,
    Unit.YEARS: Quantity.YEARS,
    Unit.RATING: Quantity.RATING,
}
_ADVICE = {
    None: "is not a number; write it like 2 or 0.5",
    Quantity.RATE: 'is not a number; write it like 0.05, "5%" or "500bp"',
    Quantity.YEARS: 'is not a number of years; write it like 5, "5y" or "6m"',
    Quantity.AMOUNT: 'is not a number; write an amount like 36600 or "36.6bn"',
    Quantity.PRICE: "is not a number; write a price like 45 or 12.4",
    Quantity.RATING: 'is not a rating; write it like 3, "BBB+", "Baa1" or "unrated"',
}

_DIGITS = r"(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})"

PERIOD = r"y|yrs?|years?|m|mos?|mths?|months?|w|wks?|weeks?|d|days?"
_YEARS_IN = {"y": (1, 1), "m": (1, 12), "w": (7, 365), "d": (1, 365)}
_TENOR_PART = re.compile(rf"({_DIGITS})[ -]?({PERIOD})(?![a-z]) ?", re.ASCII)
_TENOR_WORDS = {"overnight": "1d", "o/n": "1d", "on": "1d"}
FOR_EVER = ("perp", "perp.", "perpetual", "perpetuity", "undated", "\N{INFINITY}")
FREQUENCIES = {
    **dict.fromkeys(("annual", "annually", "yearly"), 1),
    **dict.fromkeys(("semi-annual", "semi-annually", "half-yearly"), 2),
    **{"quarterly": 4, "monthly": 12, "weekly": 52},
}

_CURRENCIES = "eur|usd|gbp|gbx|chf|jpy|cny|rmb|cad|aud|nzd|hkd|sgd|sek|nok|dkk|pln|czk|huf|inr|krw|brl|mxn|zar"
CURRENCY = rf"[a-z]{{0,2}}\$|[€£¥]|{_CURRENCIES}"
_CODES = {"€": "eur", "£": "gbp", "rmb": "cny", "us$": "usd", "c$": "cad", "ca$": "cad", "a$": "aud", "hk$": "hkd"}
_POWERS = {
    **dict.fromkeys(("k", "thousand", "thousands", "tsd"), -3),
    **dict.fromkeys(("m", "mm", "mn", "mln", "mio", "million", "millions"), 0),
    **dict.fromkeys(("b", "bn", "bln", "mrd", "billion", "billions"), 3),
    **dict.fromkeys(("tn", "trn", "trillion", "trillions"), 6),
}
SCALE = "|".join(_POWERS)
_MONEY = re.compile(rf"(?:({CURRENCY}) ?)?([-+]?{_DIGITS}(?:e[-+]?\d\d?)?) ?(?:({SCALE})\.?)? ?({CURRENCY})?")

# The agencies' letters by credit quality step, without their notches.
_LETTERS = ("aaa", "aa", "a", "bbb baa", "bb ba", "b", "ccc caa cc ca c d sd rd")
_STEPS = {letters: step for step, group in enumerate(_LETTERS) for letters in group.split()}
_RATING = re.compile(r"([a-z]+) ?(?:[-+123]|\((?:high|low)\))?")
_NOT_RATED = ("unrated", "not rated", "nr", "n.r.", "wr")


class Money(float):
    """An amount or a price that remembers how it was written, so that unlike ones are never mixed."""

    in_millions = False  # it had a scale, such as bn, and was converted
    currency = ""


def read_decimal(raw: object, quantity: Quantity | None) -> Decimal:
    """The exact number that `raw` spells. An amount with a scale is counted in millions, as the built-in banks are."""
    text = tidy(raw) if isinstance(raw, str) else ""
    if quantity is Quantity.YEARS and (years := read_tenor(text)) is not None:
        return years
    if quantity is Quantity.RATING and (step := _read_rating(text)) is not None:
        return Decimal(step)
    money = _MONEY.fullmatch(text) if quantity in (Quantity.AMOUNT, Quantity.PRICE) else None
    if money and (quantity is Quantity.AMOUNT or not money[3]):
        return Decimal(money[2]).scaleb(_POWERS.get(money[3], 0))
    try:
        return parse_decimal(raw)
    except InputError:
        comma = ", with no comma" if re.search(r"\d,\d", text) else ""
        raise InputError(f"{raw!r:.80} {_ADVICE[quantity]}{comma}") from None


def read_number(raw: object, quantity: Quantity | None) -> float:
    number = float(read_decimal(raw, quantity)) + 0.0  # adding zero turns -0.0 into 0.0
    match = _MONEY.fullmatch(tidy(raw)) if quantity in (Quantity.AMOUNT, Quantity.PRICE) else None
    if not match or not (match[1] or match[3] or match[4]):
        return number
    money, currency = Money(number), match[1] or match[4] or ""
    money.in_millions, money.currency = bool(match[3]), _CODES.get(currency, currency)
    return money


def read_in_unit(text: str, unit: Unit) -> float:
    """A value of a stored coordinate, of which only the unit is known."""
    quantity = QUANTITY_OF_UNIT.get(unit) or (Quantity.AMOUNT if _MONEY.fullmatch(tidy(text)) else None)
    return float(read_number(text, quantity))


def read_tenor(text: str) -> Decimal | None:
    """The years in `5Y`, `1-year`, `1y 6m` or `perp`. A bare number is no tenor."""
    text = _TENOR_WORDS.get(tidy(text), tidy(text))
    if text in FOR_EVER:
        return Decimal("inf")
    if not text or _TENOR_PART.sub("", text):
        return None
    parts = ((Decimal(count), *_YEARS_IN[period[0]]) for count, period in _TENOR_PART.findall(text))
    return sum((count * times / over for count, times, over in parts), Decimal(0))


def _read_rating(text: str) -> int | None:
    if text in _NOT_RATED:
        return UNRATED
    match = _RATING.fullmatch(text)
    return _STEPS.get(match[1]) if match else None


def refuse_mixed_money(columns: Mapping[str, Sequence[object]]) -> None:
    """Raise unless the values that meet in a row share one currency, and all or none of them have a scale.

    A shorter column repeats, as a fixed value does. Zero and none suit any unit.
    """
    length = max(map(len, columns.values()), default=0)
    if not any(isinstance(value, Money) for values in columns.values() for value in values):
        return
    for row in zip(*(islice(cycle(values), length) for values in columns.values()), strict=True):
        given = {name: value for name, value in zip(columns, row, strict=True) if value}
        scaled = {getattr(value, "in_millions", False): name for name, value in given.items()}
        if len(scaled) > 1:
            raise InputError(
                f"{scaled[True]} has a scale and {scaled[False]} has none, so their units may differ; "
                "give every amount its scale, such as 500m or 36.6bn, or give none"
            )
        codes = {value.currency: name for name, value in given.items() if isinstance(value, Money) and value.currency}
        # A bare $ or ¥ agrees with any currency that uses it.
        signs = {"$" for code in codes if code.endswith("d")} | {"¥" for code in codes if code in ("jpy", "cny")}
        if len(named := [f"{name} is in {code.upper()}" for code, name in codes.items() if code not in signs]) > 1:
            raise InputError(f"{' and '.join(named)}; convert them to one currency")
