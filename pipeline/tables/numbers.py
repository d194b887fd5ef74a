"""Numbers as locales spell them: `1,234.5`, `1.234,5`, `1 234,5`, `5,125 %`, `(0.3%)`."""

import re
from collections.abc import Iterable

from cocogrid.core.spellings import CURRENCY, PERIOD, SCALE
from cocogrid.tables.sheet import StoredNumber

POINT, COMMA = ".", ","

_NUMBER = re.compile(
    rf"(?P<sign>[-+]?) ?(?:(?P<currency>{CURRENCY}) ?(?P<late_sign>-?))?(?P<digits>[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?)"
    rf"(?P<exponent>e[-+]?[0-9]+)?(?P<last_sign>-(?![ymwd])|)(?:-(?=[ymwd])| ?)"
    rf"(?:(?P<unit>%|bps?|{PERIOD}|{SCALE})\.?)? ?(?P<late_currency>{CURRENCY})?"
)
_FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~"))}
_LOOKALIKES = _FULL_WIDTH | str.maketrans("\N{MINUS SIGN}\N{EN DASH}\N{RIGHT SINGLE QUOTATION MARK}", "--'")
# Groups of three, or India's groups of two before the last three.
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*|[1-9]\d?(?:,\d\d)+,\d{3}")
_LONGEST_NUMBER = 400


def readings(cell: str) -> dict[str, str]:
    """For each decimal mark under which the cell is a number, that number as a spec would spell it."""
    if isinstance(cell, StoredNumber):
        return {POINT: cell, COMMA: cell}
    if not (match := _match(cell)):
        return {}
    sign = match["sign"] + (match["late_sign"] or "") + match["last_sign"]
    suffix = (match["exponent"] or "") + (match["unit"] or "")
    plain = {mark: _ungroup(match["digits"], mark, grouping=not match["exponent"]) for mark in (POINT, COMMA)}
    return {mark: sign + digits + suffix for mark, digits in plain.items() if digits and len(sign) <= 1}


def currency_of(cell: str) -> str:
    match = _match(cell)
    return (match["currency"] or match["late_currency"] or "") if match else ""


def _match(cell: str) -> re.Match[str] | None:
    # A leading apostrophe and ="..." are how spreadsheets keep a number as text.
    text = " ".join(cell.translate(_LOOKALIKES).lower().split()).removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    if text.startswith("(") and text.endswith(")"):
        text = f"-{text[1:-1].strip()}"
    return _NUMBER.fullmatch(text) if len(text) <= _LONGEST_NUMBER else None


def _ungroup(digits: str, mark: str, *, grouping: bool) -> str | None:
    whole, found, fraction = digits.partition(mark)
    if fraction and not fraction.isdigit():
        return None
    if whole and not whole.isdigit():
        if not (grouping and _GROUPED.fullmatch(whole)):
            return None
        whole = re.sub(r"\D", "", whole)
    return f"{whole}.{fraction}" if found else whole


def own_mark(cell: str) -> str | None:
    """The one decimal mark in a cell that has two readings, such as `1,234`."""
    return next((mark for mark in (POINT, COMMA) if mark in cell), None)


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells give away: `0,05` and `1.234.567` show a comma, `1,234` shows nothing."""
    marks: set[str] = set()
    for cell in set(cells):
        if not isinstance(cell, StoredNumber) and (mark := own_mark(cell)):
            options = readings(cell)
            if len(options) == 1:
                marks.update(options)
            elif options and "%" in cell:  # nobody means thousands of percent
                marks.add(mark)
    return marks
