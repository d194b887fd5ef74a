"""Which of a file's curves is meant. A name or a date that the file lacks is refused, never replaced."""

import datetime
import textwrap
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from cocogrid.core.dates import LATEST
from cocogrid.core.errors import InputError, first_few
from cocogrid.core.notices import warn
from cocogrid.core.units import show_count
from cocogrid.tables import regions
from cocogrid.tables.headings import Column, plain_name
from cocogrid.tables.layout import headers, show_rows
from cocogrid.tables.series import RECOVERY, Series, Terms
from cocogrid.tables.sheet import Sheet

_STALE_DAYS = 7  # more than any run of holidays


def prefer(found: Sequence[Series], *tests: Callable[[Series], object]) -> list[Series]:
    """Those that pass the first test that any passes; none if none does."""
    return next((passed for test in tests if (passed := list(filter(test, found)))), [])


def named(found: Sequence[Series], name: str, path: Path) -> list[Series]:
    """Those that bear the name in the nearest place: a heading or label, the sheet, a title, or the file."""
    kinds = {(each.name, each.table.sheet.name): each for each in found}
    chosen = prefer(
        list(kinds.values()),
        lambda each: plain_name(name) in (plain_name(each.name), plain_name(label_of(each))),
        lambda each: regions.is_same(each.name, name),
        lambda each: regions.mentions(each.name, name),
        lambda each: regions.is_same(each.table.sheet.name, name),
        lambda each: regions.mentions(each.table.sheet.name, name),
        lambda each: regions.mentions(each.title, name),
        lambda each: regions.mentions(path.stem, name),
    )
    labels = set(map(label_of, chosen))
    return [each for each in found if label_of(each) in labels]


def label_of(series: Series) -> str:
    return " ".join(filter(None, (series.table.sheet.name, series.name)))


def choices(found: Iterable[Series]) -> str:
    return first_few(
        [repr(label[:80]) if label else "one with no name" for label in dict.fromkeys(map(label_of, found))], 30
    )


def only_one(found: Sequence[Series], path: Path, parameter: str) -> list[Series]:
    """The dates of one curve. Of several sheets the first serves, with a warning; several on a sheet are refused."""
    first = [each for each in found if each.table.sheet.name == found[0].table.sheet.name]
    if len({each.name for each in first}) > 1:
        raise InputError(f"{path} holds several curves: {choices(first)}; choose one with {parameter}")
    if len(first) < len(found):
        warn(f"{path} holds the curves {choices(found)}; the first is read. Choose one with {parameter}")
    return first


def on_date(history: Sequence[Series], curve_date: str | None, valuation_date: str | None) -> Series:
    """The curve of `curve_date`, else of the valuation date if the file is a history, else the latest."""
    table = history[0].table
    by_date: dict[datetime.date | None, Series] = {}
    for each in history:
        if (first := by_date.setdefault(each.date, each)).cells != each.cells:
            places = " and ".join(table.sheet.place(one.rows[0], one.columns[0].position + 1) for one in (first, each))
            raise InputError(
                f"{table.source}: {places} both hold the curve{f' of {each.date}' if each.date else ''}; keep one"
            )
    if None in by_date:
        if curve_date:
            warn(f"curve_date has no effect, as {table.source} holds no dates")
        return by_date[None]
    is_history = len(history) > 1 or history[0].is_across
    filled = sorted(str(date) for date, each in by_date.items() if not each.is_empty)
    if curve_date == LATEST:
        curve_date = _latest(filled, valuation_date, table.source)
    if (wanted := curve_date or (valuation_date if is_history else None) or max(filled, default="any date")) in filled:
        return by_date[datetime.date.fromisoformat(wanted)]
    nearest = [*[date for date in filled if date < wanted][-1:], *[date for date in filled if date > wanted][:1]]
    hint = f"the nearest are {' and '.join(nearest)}" if len(nearest) > 1 else f"the nearest is {first_few(nearest)}"
    state = "an empty row" if wanted in map(str, by_date) else "no curve"
    why = ", the valuation date" if valuation_date and not curve_date else ""
    remedy = f"; {hint}. Choose one with curve_date" if nearest else ""
    if why and nearest and nearest[0] < wanted:
        remedy += f", which may be {LATEST}"
    raise InputError(f"{table.source} has {state} for {wanted}{why}{remedy}")


def _latest(dates: Sequence[str], valuation_date: str | None, source: str) -> str | None:
    """The last of the rising dates up to the valuation date; failing that, the valuation date as it is."""
    if not valuation_date or not (known := [date for date in dates if date <= valuation_date]):
        return valuation_date
    age = datetime.date.fromisoformat(valuation_date) - datetime.date.fromisoformat(known[-1])
    if age.days > _STALE_DAYS:
        warn(f"{source}: its latest curve, of {known[-1]}, is {age.days} days older than the valuation date")
    return known[-1]


def describe(series: Series, tenors: Sequence[float], kind: str) -> str:
    sheet, used = (
        series.table.sheet,
        {column.position for column in (*series.columns, series.tenors) if isinstance(column, Column)},
    )
    unread = [
        column.heading[:30]
        for column in series.table.columns
        if not series.is_across and column.position not in used and column.name != RECOVERY
    ]
    span = " to ".join(dict.fromkeys(f"{tenor:.3g}" for tenor in (tenors[0], tenors[-1])))
    parts = (
        sheet.name and f"sheet {sheet.name}",
        textwrap.shorten(series.name, 45, placeholder=" ..."),
        series.date and str(series.date),
        f"{show_count(len(tenors), kind)}, {span} years",
        len(tenors) < len(series.columns) and f"{len(series.columns) - len(tenors)} empty",
        unread and f"other columns {first_few(unread, 3)}",
        series.remarks and f"left out {show_rows(sheet, series.remarks)}",
    )
    return "; ".join(str(part) for part in parts if part)


def nothing_found(path: Path, sheets: Iterable[Sheet], terms: Terms) -> str:
    """The headings of the likeliest header, and which one it lacks."""
    rows = [
        header.columns for sheet in sheets for header in headers(sheet._replace(rows=sheet.rows[:10]), terms.spellings)
    ]
    columns = max(rows, key=lambda columns: (sum(each.known for each in columns), len(columns) > 1), default=())
    missing = [name for name in (terms.tenor.name, terms.value.name) if all(each.name != name for each in columns)]
    found = first_few([repr(column.heading[:40]) for column in columns], 12) or "none"
    lack = f"none is {' or '.join(missing)}" if missing else "no numbers lie under them"
    return f"{path} holds no curve: its headings are {found}, and {lack}"
