"""What a column's heading says: a name, and perhaps a unit, as in `Senior debt (EUR m)` or `Spot rate, % p.a.`."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from cocogrid.core.spellings import CURRENCY, SCALE

_WORDS = re.compile(r"[a-z]{0,2}\$|[^\W_]+|[%€£¥]")
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_LONGEST_HEADING = 400
_LEFT_BY_PANDAS = re.compile(r"unnamed: \d+")
_FOOTNOTE_MARK = re.compile(r"(?<=\w) ?(?:[¹²³⁴⁵⁶⁷⁸⁹]+\)?|[(\[][1-9a-f][)\]])$")
_PENCE = re.compile(r"\bGBp\b|\bpence\b|(?<=\()p(?=\))")
# What a percentage is of, as in `Trigger (% of RWA)`.
_BASE = re.compile(r"(?<=%) of [\w -]+(?=[)\]])")
_PHRASES = {
    r"p\.? ?a\b\.?|per (?:annum|year)|annuali[sz]ed|annual(?= %)": "",
    r"per ?cent(?:age)?(?: points?)?|pct": "%",
    r"basis points?|bps": "bp",
    r"months?|mths?": "months",
    r"days?": "days",
    r"000s?": "k",
}
_FILLERS = ("in", "of", "x", "y", "yr", "yrs", "year", "years", "decimal", "fraction")
_MONEY = re.compile(rf"(?P<early>[kmt](?=[a-z]{{3}}))?(?P<currency>{CURRENCY})?(?P<scale>{SCALE})?")


class Column(NamedTuple):
    name: str
    position: int
    heading: str = ""  # as the file has it
    unit: str = ""  # for the bare numbers below: %, bp, months, days, or a scale such as bn
    currency: str = ""
    known: bool = False  # the reader asked for this name

    @property
    def words(self) -> set[str]:
        return set(self.name.split("_"))

    def __str__(self) -> str:
        return self.name if self.known else self.heading[:80] or str(self.position + 1)


def plain_name(heading: str) -> str:
    """`Senior Debt`, `senior-debt` and `SENIOR_DEBT:` are all senior_debt."""
    return "_".join(_WORDS.findall(unicodedata.normalize("NFKC", heading).casefold()))


def words_of(*texts: str) -> set[str]:
    return set(plain_name(" ".join(texts)).split("_"))


def squeezed(heading: str) -> str:
    """The form in which headings are compared."""
    return plain_name(heading).replace("_", "")


def read_unit(text: str) -> tuple[str, str] | None:
    """The unit and the currency in text that holds nothing else, such as `in % p.a.` or `€bn`."""
    text = plain_name(text).replace("_", " ")
    for phrase, short in _PHRASES.items():
        text = re.sub(rf"\b(?:{phrase})\b", short, text)
    unit = currency = ""
    for word in text.split():
        if word in ("%", "bp", "months", "days"):
            unit = word
        elif money := _MONEY.fullmatch(word):
            unit = money["scale"] or (money["early"] or "").replace("t", "k") or unit
            currency = money["currency"] or currency
        elif word not in _FILLERS:
            return None
    return unit, currency


def read_heading(position: int, heading: str, spellings: Mapping[str, str]) -> Column:
    """`spellings` maps squeezed headings to the names that the reader knows."""
    text = "" if _LEFT_BY_PANDAS.fullmatch(heading.lower()) else heading[:_LONGEST_HEADING]
    bare = _BASE.sub("", _PENCE.sub("GBX", text if read_unit(text[-3:]) else _FOOTNOTE_MARK.sub("", text)))
    bracketed = [part for part in _BRACKETS.findall(bare) if part != bare and read_unit(part)]
    words = plain_name(_BRACKETS.sub(lambda part: " " if part[0] in bracketed else part[0], bare)).split("_")
    tails = range(len(words), max(len(words) - 6, 0), -1)
    ends = [end for end in tails if end == len(words) or read_unit(" ".join(words[end:]))]
    # A known name may itself end in a unit's word, as steps_per_year does.
    known = [end for end in ends if "".join(words[:end]) in spellings]
    end = known[0] if known else ends[-1]
    unit, currency = read_unit(" ".join([*bracketed, *words[end:]])) or ("", "")
    name = spellings["".join(words[:end])] if known else "_".join(words[:end])
    if not known and spellings.get(squeezed(text)):
        name, known = spellings[squeezed(text)], [end]
    return Column(name, position, text, unit, currency, bool(known))
