"""EIOPA's files: the real ones where the environment names their folder, and made-up ones in the same layout."""

import csv
import os
from pathlib import Path

import numpy as np
import openpyxl
import pytest

FOLDER = os.environ.get("COCOGRID_EIOPA_DATA")
needs_real_sheets = pytest.mark.skipif(not FOLDER, reason="COCOGRID_EIOPA_DATA names no folder of EIOPA's sheets")

YEARS = np.arange(1, 151)
REGIONS = {
    "Euro": np.round(0.034 - 0.012 * np.exp(-YEARS / 15), 5),
    "Switzerland": np.round(0.02 - 0.028 * np.exp(-YEARS / 40), 5),  # negative for 13 years
}
ADJUSTMENT = 0.002


def real_sheet(name):
    return Path(FOLDER) / f"EIOPA_RFR_{name}.csv"


def real_rates(name):
    rows = list(csv.reader(real_sheet(name).read_text(encoding="utf-8").splitlines()))
    regions = {column: region for column, region in enumerate(rows[1]) if column > 1 and region}
    return {region: np.array([float(row[column]) for row in rows[10:160]]) for column, region in regions.items()}


def sheet_rows(adjustment=0.0):
    fitting = {"Coupon_freq": 1, "LLP": 20, "Convergence": 40, "UFR": 3.3, "alpha": 0.1, "CRA": 10}
    return [
        [None],
        [None, "Main menu", *REGIONS],
        [None, None, "EUR_30_06_2026_SWP", "CH_30_06_2026_SWP"],
        *([None, label, value, value] for label, value in (fitting | {"VA": 1e4 * adjustment or None}).items()),
        *([None, int(year), *(rates[year - 1] + adjustment for rates in REGIONS.values())] for year in YEARS),
    ]


def write_csv(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.title = "Main_Menu"
    for title, adjustment in (("RFR_spot_with_VA", ADJUSTMENT), ("RFR_spot_no_VA", 0.0)):
        sheet = book.create_sheet(title)
        for row in sheet_rows(adjustment):
            sheet.append(row)
    book.save(path)
    return path
