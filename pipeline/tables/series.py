"""The curves on a sheet, be its tenors down a column or across the top, and its dates or regions one or many."""

import datetime
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

from cocogrid.core.dates import Date, parse_date, settle_dates
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number
from cocogrid.core.spellings import PERIOD, read_tenor
from cocogrid.tables.headings import Column, plain_name, read_heading, read_unit, squeezed
from cocogrid.tables.layout import Header, headers, split_footer
from cocogrid.tables.numbers import readings
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import FileTable, is_blank

DATE, RECOVERY = "date", "recovery"

_TENOR_HEADINGS = (
    "maturity, maturities, tenor, tenors, term, year, years, months, days, duration, period, time to maturity"
)
_DATE_HEADINGS = (
    "date, dates, as of, as of date, curve date, valuation date, reference date, time period, observation date"
)
_RECOVERY_HEADINGS = "recovery, recovery rate, rec rate, rec, rr, assumed recovery, recovery assumption, real recovery"
_NAME_WORDS = {"region", "country", "currency", "ccy", "curve", "name", "ticker", "entity", "issuer", "bank", "tier"}
# A tenor within a heading: `Spread5y`, `10-year spot rate`, `SR_1Y6M`.
_TENOR_WITHIN = re.compile(rf"(?<![\d.])(?:\d{{1,3}}(?:\.\d+)?[ -]?(?:{PERIOD})(?![a-z]))+|^o/?n$|^overnight$")
_FRED_YEARS = re.compile(r"^(dgs\d+)$")
_HUNDREDTHS = re.compile(r"^zc(\d\d?)(\d\d)yr$")  # the Bank of Canada's ZC025YR is a quarter of a year
_PERIODS = {"months": "m", "days": "d"}
_DATE = Date(DATE, None, "", tenors=False)


@dataclass(frozen=True)
class Terms:
    """What a kind of curve calls its columns, and which values they may hold."""

    tenor: Number
    value: Number
    value_headings: tuple[str, ...]

    @property
    def spellings(self) -> Mapping[str, str]:
        names = {
            self.tenor.name: _TENOR_HEADINGS.split(","),
            self.value.name: self.value_headings,
            DATE: _DATE_HEADINGS.split(","),
            RECOVERY: _RECOVERY_HEADINGS.split(","),
        }
        return {squeezed(heading): name for name, headings in names.items() for heading in headings}


@dataclass(frozen=True, eq=False)
class Series:
    """One curve: a column's cells in some rows, or a row's in some columns."""

    table: FileTable
    rows: Sequence[Row]
    columns: Sequence[Column]
    tenors: Column | Sequence[float]  # where to read them for each row, or those of each column
    name: str = ""  # from its headings and its rows' labels
    date: datetime.date | None = None
    titles: Sequence[Row] = ()
    remarks: Sequence[Row] = ()

    @property
    def is_across(self) -> bool:
        return not isinstance(self.tenors, Column)

    @property
    def title(self) -> str:
        return " ".join(cell for row in self.titles for cell in row.cells if cell)

    @property
    def is_empty(self) -> bool:
        return all(map(is_blank, self.cells))

    @property
    def cells(self) -> list[str]:
        return [row.cell(column.position) for row in self.rows for column in self.columns]

    def quotes(self, terms: Terms, unit: str = "") -> list[tuple[float, Row, Column]]:
        """By rising tenor. `unit` applies where a heading has none. A row of a history may have gaps."""
        columns = [column._replace(unit=column.unit or unit) for column in self.columns]
        if isinstance(self.tenors, Column):
            self.table.refuse_slipped_rows()
            tenors = self.table.values(terms.tenor, [(row, self.tenors) for row in self.rows])
            quotes = [(float(str(tenor)), row, columns[0]) for tenor, row in zip(tenors, self.rows, strict=True)]
        else:
            [row] = self.rows
            FileTable(self.table.sheet, self.table.columns, self.rows).refuse_slipped_rows()
            pairs = zip(self.tenors, columns, strict=True)
            quotes = [(tenor, row, column) for tenor, column in pairs if not is_blank(row.cell(column.position))]
        quotes.sort(key=lambda quote: quote[0])
        for (tenor, first, its_column), (following, row, column) in pairwise(quotes):
            if tenor == following:
                twin = f"column {its_column}" if self.is_across else self.table.sheet.place(first)
                place = column if self.is_across else self.tenors
                raise self.table.error(row, place, f"{tenor:g} is a duplicate of {twin}; keep one")
        return quotes


def find_series(sheet: Sheet, terms: Terms) -> list[Series]:
    """Every curve under the first row, or failing that the first column, that can be their header."""
    if bare := _without_header(sheet, terms):
        return [bare]
    for header in headers(sheet, terms.spellings):
        if found := list(_across(header, terms) or _down(header, terms)):
            return found
    turned = sheet.transposed() if len(sheet.rows) <= 1000 else None
    for header in headers(turned._replace(rows=turned.rows[:5]), terms.spellings) if turned else ():
        if turned and (found := _across(header._replace(sheet=turned), terms)):
            return found
    return []


def _without_header(sheet: Sheet, terms: Terms) -> Series | None:
    filled = [(position, cell) for row in sheet.rows[:1] for position, cell in enumerate(row.cells) if cell]
    if len(filled) != 2 or read_tenor(filled[1][1]) is not None:
        return None
    if not (_is_tenor(filled[0][1]) and readings(filled[1][1])):
        return None
    names = (terms.tenor.name, terms.value.name)
    columns = [Column(name, position, known=True) for name, (position, _) in zip(names, filled, strict=True)]
    rows, remarks = split_footer(sheet.rows)
    return Series(FileTable(sheet, columns, rows), rows, columns[1:], columns[0], remarks=remarks)


def _is_tenor(cell: str) -> bool:
    return bool(readings(cell)) or read_tenor(cell) is not None


def _down(header: Header, terms: Terms) -> Iterator[Series]:
    """A series for each column of numbers beside the tenors, and each date or name if the tenors repeat."""
    if not any(column.known and column.name == terms.tenor.name for column in header.columns):
        return
    table, remarks = header.table()
    tenors = _tenor_column(table, terms)
    rest = [column for column in table.columns if column.name not in (terms.tenor.name, DATE, RECOVERY)]
    numeric = [each for each in rest if each.known or any(map(readings, table.cells(each)))]
    if numeric and all(_as_date(column.heading) for column in numeric):
        return  # a history on its side
    if not any(each.known for each in numeric) and not any(map(_is_tenor, table.cells(tenors))):
        return
    if unit := _unit_within([cell for row in header.titles for cell in row.cells]):
        numeric = [each if each.unit or _is_usual(table, each, terms) else each._replace(unit=unit) for each in numeric]
    keys = [column for column in rest if column not in numeric and column.words & _NAME_WORDS]
    dates = _row_dates(table, next((column for column in table.columns if column.name == DATE), None), strict=False)
    names = [" ".join(row.cell(column.position) for column in keys) for row in table.rows]
    if len(set(table.cells(tenors))) == len(table.rows):
        dates = dates if len(set(dates)) == 1 else [None] * len(dates)
        names = names if len(set(names)) == 1 else [""] * len(names)
    groups: dict[tuple[str, datetime.date | None], list[Row]] = {} if table.rows else {("", None): []}
    for row, name, date in zip(table.rows, names, dates, strict=True):
        groups.setdefault((name, date), []).append(row)
    for (name, date), rows in groups.items():
        for column in numeric:
            yield Series(
                table, rows, [column], tenors, f"{name} {column.heading}".strip(), date, header.titles, remarks
            )


def _is_usual(table: FileTable, column: Column, terms: Terms) -> bool:
    """Whether a column makes sense as it stands. A title's `in %` often outlives the conversion to fractions."""
    try:
        values = table.values(terms.value, [(row, column) for row in table.rows], quietly=True)
    except InputError:
        return False
    return all(terms.value.is_usual(float(str(value))) for value in values)


def _tenor_column(table: FileTable, terms: Terms) -> Column:
    """Beside `Tenor`, a column `Maturity` may hold dates, or `Year` calendar years."""

    def read(column: Column) -> object:
        try:
            return table.values(terms.tenor, [(row, column) for row in table.rows], quietly=True)
        except InputError:
            return None

    columns = [column for column in table.columns if column.known and column.name == terms.tenor.name]
    columns = [
        each._replace(unit=squeezed(each.heading)) if squeezed(each.heading) in _PERIODS else each for each in columns
    ]
    readable = {values: each for each in reversed(columns) if len(columns) > 1 and (values := read(each))}
    if len(readable) > 1:
        table.column(terms.tenor.name)  # refuses them
    return next(iter(readable.values()), columns[0])


def _across(header: Header, terms: Terms) -> list[Series]:
    """A series for each row under a header of tenors, and each family of headings if there are several."""
    if not (families := _families(header, terms)):
        return []
    table, remarks = header.table()
    units = {column.position: column.unit for column in table.columns}
    quoted = {column.position: column for family in families.values() for column in family}
    leading = [Column("", position) for position in range(table.columns[0].position)]
    labels = [*leading, *(column for column in table.columns if column.position not in quoted)]

    def is_curve(row: Row) -> bool:
        """A holiday's empty row is one. A second row of tenors, or a title for what follows, is not."""
        if all(is_blank(row.cell(position)) for position in quoted):
            return any(_as_date(row.cell(column.position)) for column in labels)
        return not labels or squeezed(row.cell(labels[0].position)) not in ("years", "months", "tenor", "maturity")

    table = FileTable(header.sheet, [*labels, *quoted.values()], list(filter(is_curve, table.rows)))
    if not any(readings(row.cell(position)) for row in table.rows for position in quoted):
        return []
    dated = [each for each in labels if each.name == DATE] or [
        each for each in labels[:2] if any(map(_as_date, table.cells(each)[:3]))
    ]
    texts = (each for each in labels if not any(map(readings, table.cells(each)[:3])))
    named = [column for column in texts if column not in dated and column.name != RECOVERY]
    above = [*(column.heading for column in labels[:1]), *(cell for row in header.titles for cell in row.cells)]

    @cache
    def columns_of(family: str, cells: tuple[str, ...]) -> list[Column]:
        unit = _unit_within(cells) or _unit_within(above)
        return [each._replace(unit=each.unit or units[each.position] or unit) for each in families[family]]

    found = []
    for row, date in zip(table.rows, _row_dates(table, dated[0] if dated else None, strict=True), strict=True):
        cells = tuple(row.cell(column.position) for column in named)
        for family, tenors in families.items():
            name, columns = " ".join(filter(None, (*cells, family))), columns_of(family, cells)
            found.append(Series(table, [row], columns, list(tenors.values()), name, date, header.titles, remarks))
    return found


def _families(header: Header, terms: Terms) -> dict[str, dict[Column, float]]:
    """The columns that a tenor heads, by the rest of their headings; none unless the row is a header of tenors."""
    corner, period = header.columns[0], ""
    if corner.known and corner.name in (terms.tenor.name, DATE):
        period = _PERIODS.get(corner.unit or squeezed(corner.heading), "y")
    families: dict[str, dict[Column, float]] = {}
    others = []
    for column in header.columns:
        if found := _tenor_in(column.heading, period):
            tenor, family = found
            quoted = Column(column.heading, column.position, column.heading, _unit_within([family]), known=True)
            families.setdefault(family, {})[quoted] = tenor
        else:
            others.append(column)
    # A heading such as `1y change` may lie beside a column of tenors, and a row of data has a tenor too.
    below = [row.cell(each.position) for row in header.below[:3] for each in others if each.name == terms.tenor.name]
    if (below and all(map(_is_tenor, below))) or any(readings(column.heading) for column in others):
        return {}
    is_lone = len(header.columns) - len(others) == 1
    return {} if is_lone and (header.depth or not others or _heads_tenors_later(header, terms)) else families


def _heads_tenors_later(header: Header, terms: Terms) -> bool:
    return any(
        terms.spellings.get(squeezed(cell)) == terms.tenor.name for row in header.below[:9] for cell in row.cells
    )


def _tenor_in(heading: str, bare_period: str) -> tuple[float, str] | None:
    """The tenor that a heading names, and the rest of its words."""
    text = _HUNDREDTHS.sub(r"zero \1.\2y", _FRED_YEARS.sub(r"\1y", heading.lower()))
    if options := readings(text):
        text = next(iter(options.values()))
        text += bare_period if text[-1].isdigit() else ""
        return None if (tenor := read_tenor(text)) is None else (round(float(tenor), 12), "")
    if not (found := _TENOR_WITHIN.findall(text)) or (tenor := read_tenor(found[-1])) is None:
        return None
    return float(tenor), plain_name(_TENOR_WITHIN.sub(" ", text)).replace("_", " ")


def _unit_within(texts: Sequence[str]) -> str:
    """The unit in a label or a title such as `Spreads in bp`."""
    texts = [re.sub(r"\d ?(?:%|bps?)", "", text) for text in texts if not readings(text)]  # `UFR 3.3%` states no unit
    units = {(read_unit(text) or read_heading(0, text, {})[3:5])[0] for text in texts if text}
    return next(iter(units)) if len(units := units & {"%", "bp"}) == 1 else ""


def _as_date(cell: str) -> bool:
    """Whether the cell is a date, even one whose day and month could be swapped."""
    try:
        return bool(re.fullmatch(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}", cell) or parse_date(settle_dates([cell])[0]))
    except InputError:
        return False


def _row_dates(table: FileTable, column: Column | None, *, strict: bool) -> Sequence[datetime.date | None]:
    try:
        if column:
            return [parse_date(date) for date in table.values(_DATE, [(row, column) for row in table.rows])]
    except InputError:
        if strict:
            raise
    return [None] * len(table.rows)
