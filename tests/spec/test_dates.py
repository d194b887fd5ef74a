import datetime
import tomllib

import numpy as np
import pandas as pd
import pytest

from cocogrid.core.dates import Date, settle_dates
from cocogrid.core.errors import InputError
from cocogrid.spec.axes import read_axis
from cocogrid.spec.plain import plain

CALL = Date("first_call", None, "", endless=True)


@pytest.mark.parametrize(
    "raw",
    [
        *("2029-06-15", " 2029-6-15 ", "2029/06/15", "20290615", 20290615, "2029-06-15T09:30:00Z", "2029-06-15 00:00"),
        *("15-Jun-29", "15 June 2029", "15JUN2029", "Jun 15, 2029", "June 15th 2029", "15/06/2029", "6/15/29"),
        *("15.06.2029", "6/15/2029 12:00:00 AM", tomllib.loads("day = 2029-06-15")["day"]),
        *(
            datetime.datetime(2029, 6, 15, 23),
            np.datetime64("2029-06-15"),
            np.datetime64("2029-06-15T10:00:00.000000000"),
        ),
        *(pd.Timestamp("2029-06-15"), pd.Timestamp("2029-06-15", tz="Asia/Tokyo")),
    ],
    ids=repr,
)
def test_every_spelling_is_one_date(raw):
    assert CALL.parse(plain(raw)) == "2029-06-15"


@pytest.mark.parametrize(
    ("raw", "tenor"),
    [
        *(("5y", "5Y"), (5, "5Y"), ("60M", "5Y"), (5.5, "66M"), ("1Y6M", "18M"), ("10 years", "10Y")),
        *(("5-year", "5Y"), ("7 mths", "7M"), ("Perpetual", None), ("Perp.", None)),
    ],
)
def test_tenors_are_whole_months(raw, tenor):
    assert CALL.parse(raw) == tenor


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        ("03/04/2029", "write 2029-04-03 or 2029-03-04"),
        ("2029-02-29", "not a day of the calendar"),
        ("15-Foo-29", "not a day of the calendar"),
        ("0229-06-15", "outside the years"),
        (5.1, "whole months"),
        ("2W", "whole months"),
        ("101Y", "up to 100Y"),
        *((raw, "not a date") for raw in (2029, 47284, "2029-06", "Jun-29", "", True, -1, np.datetime64("2029-06"))),
    ],
)
def test_what_names_no_single_day_is_refused(raw, message):
    with pytest.raises(InputError, match=f"first_call: .*{message}"):
        CALL.parse(raw)


@pytest.mark.parametrize(
    ("column", "first"),
    [
        (["03/04/2029", "25/12/2030"], "2029-04-03"),
        (["03/04/2029", "5Y", "12/25/2030"], "2029-03-04"),
        (["03.04.2029"], "2029-04-03"),
        (["47284"], "2029-06-15"),
        (["03/04/2029", "05/06/2030"], "03/04/2029"),
        (["03/04/2029", "25/12/2030", "12/25/2030"], "03/04/2029"),
    ],
)
def test_a_column_settles_the_order_of_day_and_month_or_leaves_it_open(column, first):
    assert settle_dates(column)[0] == first


@pytest.mark.parametrize(
    ("start", "stop", "step", "expected"),
    [
        ("2026-01-02", "2026-06-30", "1D", pd.date_range("2026-01-02", "2026-06-30")),
        ("2026-01-03", "2026-05-31", "1B", pd.bdate_range("2026-01-03", "2026-05-31")),
        ("2026-01-02", "2026-02-27", "2W", pd.date_range("2026-01-02", "2026-02-27", freq="14D")),
        ("2026-06-30", "2028-12-31", "3M", pd.date_range("2026-06-30", "2028-12-31", freq="QE")),
        ("2026-01-30", "2026-03-30", "1M", pd.to_datetime(["2026-01-30", "2026-02-28", "2026-03-30"])),
    ],
)
def test_ranges_of_dates_match_pandas(start, stop, step, expected):
    axis = read_axis(CALL, {"start": start, "stop": stop, "step": step})
    assert axis == read_axis(CALL, plain(expected))
    assert axis.labels == tuple(expected.strftime("%Y-%m-%d"))


def test_a_range_of_tenors():
    assert read_axis(CALL, {"start": "5Y", "stop": 6, "step": "6M"}).labels == ("5Y", "66M", "6Y")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"start": "2026-01-01", "stop": "2026-01-10", "step": "1W"}, "end at 2026-01-08"),
        ({"start": "2026-01-10", "stop": "2026-01-01", "step": "1D"}, "never leads"),
        ({"start": "2026-01-10", "stop": "5Y", "step": "1Y"}, "both be dates"),
        ({"start": "3Y", "stop": "5Y", "num": 3}, "start, stop and step"),
        (["2029-06-15", "15-Jun-29"], "duplicate"),
    ],
)
def test_bad_axes_of_dates_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        read_axis(CALL, keys)
