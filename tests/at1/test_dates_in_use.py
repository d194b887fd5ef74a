"""Dates from a spec or a table, through a cube, to its queries, pictures and exports."""

import csv
import datetime
import io
import types

import numpy as np
import openpyxl
import pandas as pd
import pytest

import cocogrid
from cocogrid.core import dates
from cocogrid.core.errors import InputError
from cocogrid.cube.location import Location
from cocogrid.cube.manifest import read_manifest

DAYS = {"start": datetime.date(2026, 1, 31), "stop": "30-Apr-26", "step": "1M"}
CALLS = [datetime.date(2031, 6, 15), "15-Mar-29", "2026-03-01"]


def spec(fixed=(), **keys):
    return {"model": "at1", "outputs": ["accrued"], "fixed": {"coupon": 0.07, **dict(fixed)}, **keys}


@pytest.fixture(scope="module")
def cubes(tmp_path_factory, client):
    folder, day = tmp_path_factory.mktemp("dates"), {"valuation_date": "2026-11-20"}
    cocogrid.sweep(spec(grid={"valuation_date": DAYS}), folder / "valuation_date", client=client)
    cocogrid.sweep(spec(day, grid={"first_call": CALLS}), folder / "first_call", client=client)
    cocogrid.sweep(spec(day, grid={"maturity": ["10Y", "none", 5.5, "7Y"]}), folder / "maturity", client=client)
    return folder


@pytest.mark.parametrize(
    ("axis", "options", "expected"),
    [
        ("valuation_date", ["--sel", "valuation_date=31-Mar-26,2026-01-31"], ["2026-03-31", "2026-01-31"]),
        ("valuation_date", ["--sel", "valuation_date=1-Feb-26:15/04/2026"], ["2026-02-28", "2026-03-31"]),
        ("valuation_date", ["--sel", "valuation_date=2026-03-31:"], ["2026-03-31", "2026-04-30"]),
        ("valuation_date", ["--where", "valuation_date > 31-Mar-26"], ["2026-04-30"]),
        ("valuation_date", ["--where", "'28 February 2026' > valuation_date"], ["2026-01-31"]),
        ("first_call", ["--where", "first_call < valuation_date"], ["2026-03-01"]),
        ("first_call", ["--where", "first_call in (2029-03-15, 2031-06-15)"], ["2031-06-15", "2029-03-15"]),
        ("first_call", ["--sort", "first_call"], ["2026-03-01", "2029-03-15", "2031-06-15"]),
        ("maturity", ["--sort", "maturity"], ["66M", "7Y", "10Y", "none"]),
        ("maturity", ["--sel", "maturity=84M,5.5,none"], ["7Y", "66M", "none"]),
        ("maturity", ["--sel", "maturity=:8Y"], ["66M", "7Y"]),
        ("maturity", ["--where", "maturity >= 7y"], ["10Y", "7Y"]),
        ("maturity", ["--where", "maturity == none"], ["none"]),
    ],
)
def test_queries_take_dates_and_tenors_in_order_of_time(cli, cubes, axis, options, expected):
    code, out, err = cli("query", cubes / axis, *options, "--format", "csv")
    assert code == 0, err
    assert [row[axis] for row in csv.DictReader(io.StringIO(out))] == expected


@pytest.mark.parametrize(
    ("axis", "options", "message"),
    [
        ("valuation_date", ["--sel", "valuation_date=2026-03-15"], "2026-02-28 and 2026-03-31"),
        ("valuation_date", ["--sel", "valuation_date=03/04/2026:"], "day or the month first"),
        ("valuation_date", ["--where", "valuation_date > 15/02/2026"], "no arithmetic"),
        ("valuation_date", ["--where", "valuation_date > 2026-02-30"], "not a day of the calendar"),
        ("maturity", ["--where", "maturity > 2030-01-01"], "holds tenors"),
    ],
)
def test_what_names_no_point_in_time_is_refused(cli, cubes, axis, options, message):
    code, _, err = cli("query", cubes / axis, *options)
    assert (code, message in err) == (2, True), err


@pytest.mark.parametrize(
    ("axis", "values", "positions"),
    [("first_call", ["10Y", "18M", 5], [1.5, 5, 10]), ("valuation_date", ["1970-02-01", "1970-01-03"], [2, 31])],
)
def test_a_picture_puts_them_where_they_fall(axis, values, positions):
    results = cocogrid.evaluate("at1", outputs=["price"], coupon=0.07, **{axis: values})
    [line] = results.cocogrid.plot(var="price", x=axis).axes[0].lines
    np.testing.assert_allclose(line.get_xdata(), positions)
    assert line.get_ydata()[0] == results["price"][1]


def test_python_s_dates_make_an_axis():
    days = pd.date_range("2026-06-15", periods=3, freq="30D")
    results = cocogrid.evaluate("at1", outputs=["accrued"], coupon=0.07, first_call="2029-06-15", valuation_date=days)
    np.testing.assert_allclose(results["accrued"], 0.035 * np.array([0, 30, 60]) / 183)


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_table_s_spellings_agree_and_its_export_reads_back(cli, client, tmp_path, suffix):
    book = openpyxl.Workbook()
    book.active.append(["name", "first_call", "maturity"])
    for name, call in enumerate(["2029-04-03", datetime.datetime(2029, 4, 3), 47211, "3-Apr-29", "03/04/2029"]):
        book.active.append([f"bond {name}", call, "2049-04-03" if name else "perpetual"])
    book.active.append(["shows the order", "25/12/2029", None])
    book.save(tmp_path / "bonds.xlsx")
    day = {"valuation_date": "2026-11-20"}
    first = cocogrid.sweep(spec(day, cases=tmp_path / "bonds.xlsx"), tmp_path / "first", client=client)
    np.testing.assert_allclose(first["accrued"][:5], 0.035 * 48 / 182)
    export = tmp_path / f"export.{suffix}"
    assert cli("query", tmp_path / "first", "--out", export).code == 0
    again = cocogrid.sweep(spec(day, cases=export), tmp_path / "again", client=client)
    for name in ("first_call", "maturity", "accrued"):
        assert again[name].values.tolist() == first[name].values.tolist()


def test_today_is_the_day_on_which_a_cube_was_begun(client, tmp_path, monkeypatch):
    today, daily = datetime.date.today(), spec({"valuation_date": "today", "first_call": "2031-06-15"})

    class Tomorrow(datetime.date):
        @staticmethod
        def today():
            return today + datetime.timedelta(1)

    def interrupt(run):
        raise KeyboardInterrupt

    def day_of(cube, **options):
        cocogrid.sweep(daily, tmp_path / cube, client=client, **options)
        return read_manifest(Location.of(tmp_path / cube)).spec["fixed"]["valuation_date"]

    assert day_of("finished") == str(today)
    with monkeypatch.context() as patch:
        patch.setattr("cocogrid.runs.path.finish", interrupt)
        with pytest.raises(KeyboardInterrupt):
            day_of("stopped")
    monkeypatch.setattr(dates, "datetime", types.SimpleNamespace(date=Tomorrow))
    with pytest.warns(cocogrid.InputWarning, match=f"today stays {today}"):
        assert day_of("stopped") == str(today)
    with pytest.raises(InputError, match="valuation_date"):
        day_of("finished")
    assert day_of("finished", overwrite=True) == str(Tomorrow.today())
