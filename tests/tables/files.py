import openpyxl

from cocogrid.models import find_model
from cocogrid.spec.cases import read_case_axis
from cocogrid.tables.cases_file import CasesFile

FITTING = {"Coupon_freq": 1, "LLP": 20, "Convergence": 40, "UFR": 3.3, "alpha": 0.07, "CRA": 10}


def read_cases(path, model="short-selling", **keys):
    return read_case_axis(CasesFile(path, **keys), find_model(model), {})[0]


def write_workbook(path, **sheets):
    """A cell is a value, or a pair of a value and its number format."""
    workbook = openpyxl.Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row, cells in enumerate(rows, 1):
            for column, cell in enumerate(cells, 1):
                value, number_format = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.cell(row, column, value).number_format = number_format
    workbook.save(path)
    return path


def eiopa_rows(curves, adjustment=None):
    """A sheet in EIOPA's layout, for a mapping from regions to their rates."""
    count = len(curves)
    return [
        [None] * (count + 2),
        [None, "Main menu", *curves],
        [None, None, *["EUR_30_06_2026_SWP_LLP_20_EXT_40_UFR_3.30"] * count],
        *([None, label, *[value] * count] for label, value in (FITTING | {"VA": adjustment}).items()),
        *([None, year, *rates] for year, rates in enumerate(zip(*curves.values(), strict=True), 1)),
    ]
