"""EIOPA's layout: a row of regions, labelled rows of fitting parameters, then a row for each maturity."""

from collections.abc import Sequence

from cocogrid.core.errors import InputError
from cocogrid.core.units import parse_number
from cocogrid.tables.numbers import readings
from cocogrid.tables.reader import MAX_TITLE_ROWS, plain_name
from cocogrid.tables.sheet import Row, Sheet
from cocogrid.tables.table import Column, FileTable

SHEETS = {"no_va": "RFR_spot_no_VA", "with_va": "RFR_spot_with_VA"}


def find_region(sheet: Sheet, region: str, adjustment: str) -> FileTable | None:
    """The columns of the maturities and of the region's rates, if the sheet has this layout."""
    top = sheet.rows[:MAX_TITLE_ROWS]
    header = next((row for row in top if "euro" in map(plain_name, row.cells)), None)
    below = sheet.rows[top.index(header) + 1 :] if header else ()
    if not (header and below):
        return None
    labels = min(next(position for position, cell in enumerate(row.cells) if cell) for row in below)
    start = next((index for index, row in enumerate(below) if readings(row.cell(labels))), None)
    regions = {cell: position for position, cell in enumerate(header.cells) if cell and position > labels}
    if not regions or not start:  # without fitting parameters it is some other table, of unknown compounding
        return None
    _check_adjustment(sheet, adjustment, [row for row in below[:start] if plain_name(row.cell(labels)) == "va"])
    name = _match_region(sheet, region, list(regions))
    rows = (Row(row.number, (row.cell(labels), row.cell(regions[name]))) for row in below[start:])
    return FileTable(sheet, [Column("maturity", 0), Column(name, 1)], [row for row in rows if any(row.cells)])


def _match_region(sheet: Sheet, region: str, regions: Sequence[str]) -> str:
    for spell in (plain_name, _short_name):
        matches = [name for name in regions if spell(name) == spell(region)]
        if len(matches) == 1:
            return matches[0]
    raise InputError(f"{sheet.source} has no curve_region {region!r}; choose from {'; '.join(regions)}")


def _short_name(region: str) -> str:
    """Some years have `Ireland, Republic of` and `United States of America` where others have the short forms."""
    return plain_name(region.partition(",")[0]).partition("_of_")[0]


def _check_adjustment(sheet: Sheet, adjustment: str, adjustment_rows: Sequence[Row]) -> None:
    wanted, name = SHEETS[adjustment], plain_name(sheet.name)
    if name == plain_name(wanted):
        return
    if name.endswith(("no_va", "with_va", "shock_up", "shock_down")):
        raise InputError(f"{sheet.source} is not {wanted}, which curve_adjustment = {adjustment} needs; add that sheet")
    numbers = (number for row in adjustment_rows for cell in row.cells for number in readings(cell).values())
    if adjustment == "with_va" and not any(map(parse_number, numbers)):
        raise InputError(f"{sheet.source} has no volatility adjustment; give the workbook, or its sheet {wanted}")
