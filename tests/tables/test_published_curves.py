import datetime
import zipfile

import numpy as np
import pytest

from cocogrid.core.errors import InputError
from cocogrid.core.notices import InputWarning, reporting
from cocogrid.models.shared.curves import load_curve
from cocogrid.tables.curves import read_curve
from tests.tables.files import eiopa_rows, write_workbook

EURO, SWISS = [[1, 0.021, 1], [20, 0.03, 1]], [[1, 0.001, 1], [20, 0.006, 1]]
MONTHS = (1, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360)
TREASURY = "Date," + ",".join(f"{each} Mo" if each < 12 else f"{each // 12} Yr" for each in MONTHS)
ECB = "All euro area yield curve - {} (YC.B.U2.EUR.4F.G_N_C.SV_C_YM.{})"


@pytest.fixture
def saved(tmp_path):
    def save(contents):
        path = tmp_path / "curve"
        write_workbook(path, **contents) if isinstance(contents, dict) else path.write_text(contents)
        return path

    return save


def plain(rows):
    return [["maturity", "rate"], *(row[:2] for row in rows)]


@pytest.mark.parametrize(
    "contents",
    [
        "Maturity (years),Spot rate (% p.a.)\n1,2.1\n20,3\n",
        "tenor,rate\n1-year,2.1%\n20-year,3%\n\nSource: treasury desk\n",
        "1Y,2.1%\n20Y,3%\n",
        "Days,Rate (%)\n365,2.1\n7300,3\n",
        "Zero rates in %\nMaturity,Rate\n1,2.1\n20,3\n",
        "Zero rates in %\nMaturity,Rate\n1,0.021\n20,0.03\n",
        "UFR 3.3%\nRegion,1Y,20Y\nEuro,0.021,0.03\n",
        "Months,Zero coupon yield,Forward rate,Discount factor\n12,2.1%,2.2%,0.98\n240,3%,3.3%,0.55\n",
        "Tenor,Maturity,Rate\n1Y,2027-12-31,0.021\n20Y,2046-12-31,0.03\n",
        "Maturity,1,20\nRate (%),2.1,3\n",
        "Zero rates in %\n,1Y,20Y\nEUR,2.1,3\n",
        "Date,1Y,20Y\n2026-01-02,2.1%,3%\n2025-12-31,9%,9%\n",
        "Tenor,2026-01-02,2025-12-31\n1Y,2.1%,9%\n20Y,3%,9%\n",
        "date,tenor,rate\n2025-12-31,1,9%\n2026-01-02,1,2.1%\n2025-12-31,20,9%\n2026-01-02,20,3%\n",
        ",Unnamed: 0,Unnamed: 1,Unnamed: 2\n0,,Main menu,Euro\n1,,LLP,20\n2,,1,0.021\n3,,20,0.03\n",
    ],
)
def test_a_layout_gives_the_plain_tables_curve(saved, contents):
    assert read_curve(saved(contents)).tolist() == EURO


@pytest.mark.parametrize(
    "contents",
    [
        "Duration,Euro,Switzerland\n1,0.021,0.001\n20,0.03,0.006\n",
        "Term,CHF zero (%),EUR zero (%)\n1,0.1,2.1\n20,0.6,3\n",
        "Currency,1Y,20Y\nCHF,0.1%,0.6%\nEUR,2.1%,3%\n",
        "country,maturity,rate\nEuro,1,2.1%\nEuro,20,3%\nSwitzerland,1,0.1%\nSwitzerland,20,0.6%\n",
        {"Switzerland": plain(SWISS), "Euro": plain(EURO)},
    ],
)
def test_a_region_picks_its_sheet_column_or_rows(saved, contents):
    path = saved(contents)
    assert (read_curve(path).tolist(), read_curve(path, "Switzerland").tolist()) == (EURO, SWISS)
    with pytest.raises(InputError, match="has no curve_region 'Japan', only"):
        read_curve(path, "Japan")
    with pytest.raises(InputError, match="no curve with the volatility adjustment"):
        read_curve(path, "Euro", "with_va")


def test_nothing_is_chosen_or_ignored_silently(saved):
    with pytest.raises(InputError, match="has no curve_region 'Switzerland'"):
        read_curve(saved("maturity,rate\n1,2%\n"), "Switzerland")
    with pytest.raises(InputError, match="several curves: 'Base', 'Stress'; choose one with curve_region"):
        read_curve(saved("maturity,Base,Stress\n1,2%,3%\n"))
    with pytest.raises(InputError, match="its headings are 'Tenor', 'Par swap rate', and none is rate"):
        read_curve(saved("Tenor,Par swap rate\n1Y,2%\n"))
    with pytest.raises(InputError, match="row 2, column 2 and row 2, column 5 both hold the curve"):
        read_curve(saved("maturity,rate,,maturity,rate\n1,2%,,1,3%\n"))
    with pytest.raises(InputError, match="only the curve 'Switzerland'; choose it with curve_region"):
        read_curve(saved("maturity,Switzerland\n1,1%\n"))
    with pytest.warns(InputWarning, match="'Q1 rate', 'Q2 rate'; the first is read"):
        assert read_curve(saved({"Q1": plain(EURO), "Q2": plain(SWISS)})).tolist() == EURO
    with pytest.warns(InputWarning, match="curve_date has no effect"):
        read_curve(saved("maturity,rate\n1,2%\n"), curve_date="2026-01-02")
    assert read_curve(saved("term,Euro,Euro with VA\n1,2%,2.2%\n"), "Euro", "with_va")[0, 1] == 0.022


def test_a_region_goes_by_any_years_name_and_a_download_needs_no_unpacking(tmp_path):
    for stored, asked in (("Czechia", "Czech Republic"), ("Czech Republic", "Czechia")):
        book = write_workbook(tmp_path / "book", RFR_spot_no_VA=eiopa_rows({"Euro": [0.01], stored: [0.04]}))
        with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
            archive.write(book, "EIOPA_RFR_20260630_Term_Structures.xlsx")
            archive.writestr("EIOPA_RFR_20260630_PD_Cod.xlsx", "")
        assert read_curve(tmp_path / "download.zip", asked).tolist() == [[1, 0.04, 1]]
    with pytest.raises(InputError, match="no curve for 2026-05-31; the nearest is 2026-06-30"):
        read_curve(book, curve_date="2026-05-31")


@pytest.fixture
def bank_of_england(saved):
    def sheet(title, shift):
        days = ((1, [3.9 + shift, 4.2, 4.3]), (4, []), (5, [None, 4.4, 4.5]))
        rows = [[datetime.datetime(2026, 5, day), *rates] for day, rates in days]
        return [[None, title], [], ["Maturity"], ["years:", 0.5, 1, 1.5], ["#VALUE!"], *rows]

    forwards = sheet("UK instantaneous nominal forward curve", 1)
    return saved({"2. fwd curve": forwards, "4. spot curve": sheet("UK nominal spot curve", 0)})


def test_the_date_is_the_one_asked_for_else_the_valuation_date_else_the_latest(bank_of_england):
    first, last = [[0.5, 0.039, 0], [1, 0.042, 0], [1.5, 0.043, 0]], [[1, 0.044, 0], [1.5, 0.045, 0]]
    with reporting((lines := []).append):
        assert read_curve(bank_of_england).tolist() == last
    said = "Bank of England; sheet 4. spot curve; 2026-05-05; 2 continuous zero rates, 1 to 1.5 years; 1 empty"
    assert lines == [f"read curve: {said}"]
    assert read_curve(bank_of_england, "GBP", valuation_date="2026-05-01").tolist() == first
    assert read_curve(bank_of_england, curve_date="2026-05-01", valuation_date="2026-05-05").tolist() == first
    with pytest.raises(InputError, match="an empty row for 2026-05-04; the nearest are 2026-05-01 and 2026-05-05"):
        read_curve(bank_of_england, curve_date="2026-05-04")
    with pytest.raises(InputError, match="no curve for 2026-05-06, the valuation date; the nearest is 2026-05-05"):
        read_curve(bank_of_england, valuation_date="2026-05-06")


def test_both_of_the_ecbs_exports_give_its_continuous_spot_rates(saved):
    columns = {
        "SR_10Y": "10-year spot rate",
        "IF_1Y": "1-year instantaneous forward",
        "SR_1Y6M": "1-year 6-month spot rate",
    }
    header = ",".join(ECB.format(words, code) for code, words in columns.items())
    wide = f"DATE,TIME PERIOD,{header}\n2026-08-27,27 Aug 2026,3.668,9,-0.125\n"
    long = "KEY,FREQ,TIME_PERIOD,OBS_VALUE\n" + "".join(
        f"YC.B.U2.EUR.4F.G_N_C.SV_C_YM.{code},B,2026-08-27,{rate}\n"
        for code, rate in zip(columns, (3.668, 9, -0.125), strict=True)
    )
    for contents in (wide, long):
        assert read_curve(saved(contents)).tolist() == [[1.5, -0.00125, 0], [10, 0.03668, 0]]


def test_the_order_of_day_and_month_is_never_guessed(saved):
    rates = ",5" * len(MONTHS)
    for unsettled in ("Date,1Y,5Y\n09/01/2023,2%,3%\n", f"{TREASURY}\n03/01/2023{rates}\n04/01/2023{rates}\n"):
        with pytest.raises(InputError, match="could have the day or the month first"):
            read_curve(saved(unsettled))
    assert read_curve(saved(f"{TREASURY}\n09/01/2023{rates}\n08/31/2023{rates}\n"), curve_date="2023-09-01").size
    # The Treasury's own file, early in the year.
    assert read_curve(saved(f"{TREASURY}\n01/04/2023{rates}\n01/03/2023{rates}\n"), curve_date="2023-01-04").size


@pytest.mark.parametrize(
    ("contents", "curve"),
    [
        ("tenor,rate\n1W,1.9%\n1Y,2.1%\n", [[7 / 365, 0.019, 1], [1, 0.021, 1]]),
        ("Date, ZC025YR, ZC1000YR\n2026-01-02,0.02,0.03\n", [[0.25, 0.02, 1], [10, 0.03, 1]]),
        ("Continuously compounded\nterm,rate\n1,2%\n", [[1, 0.02, 0]]),
        ("term,rate,compounding\n1,2%,Continuous\n", [[1, 0.02, 0]]),
        ("term,Zero rate (semi-annual)\n1,2%\n", [[1, 1.01**2 - 1, 1]]),
    ],
)
def test_what_a_file_says_of_its_tenors_and_compounding_is_heeded(saved, contents, curve):
    np.testing.assert_allclose(read_curve(saved(contents)), curve, rtol=1e-12)


@pytest.mark.parametrize(
    ("contents", "warning"),
    [
        ("Par yields\ntenor,yield\n1,2%\n", "its title says par"),
        ("tenor,rate (%)\n1,0.021\n20,0.03\n", "no rate is above 0.03%"),
    ],
)
def test_a_doubtful_curve_is_read_with_a_warning(saved, contents, warning):
    with pytest.warns(InputWarning, match=warning):
        read_curve(saved(contents))


def quantlib_discounts(yields, times):
    """On 30/360 from the middle of a month, in which a month is a twelfth of a year."""
    ql = pytest.importorskip("QuantLib")
    today, calendar, count = ql.Date(15, 1, 2025), ql.NullCalendar(), ql.Thirty360(ql.Thirty360.BondBasis)
    helpers = []
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        for months, par_yield in zip(MONTHS, yields, strict=True):
            end, rule = today + ql.Period(months, ql.Months), ql.DateGeneration.Backward
            schedule = ql.Schedule(today, end, ql.Period("6M"), calendar, ql.Unadjusted, ql.Unadjusted, rule, False)
            par = ql.QuoteHandle(ql.SimpleQuote(100))
            helpers.append(ql.FixedRateBondHelper(par, 0, 100, schedule, [par_yield], count, ql.Unadjusted))
        curve = ql.PiecewiseLogLinearDiscount(today, helpers, count)
        return [curve.discount(float(time)) for time in times]


@pytest.mark.parametrize("seed", range(5))
def test_treasury_par_yields_give_quantlibs_discount_factors_at_every_quarter(saved, seed):
    random = np.random.default_rng(seed)
    percent = (random.uniform(0.5, 6) + np.cumsum(random.normal(0, 0.1, len(MONTHS)))).round(2)
    table = load_curve(saved(f"{TREASURY}\n2025-01-15,{','.join(map(str, percent))}\n"), within_years=True)
    ends = np.append(0, -table[:, 0] * np.log1p(table[:, 1]))
    times = np.arange(1, 121) / 4
    logs = np.interp(times, np.arange(31), ends) + np.column_stack([table[:, 3:], np.zeros(30)]).ravel()
    np.testing.assert_allclose(np.exp(logs), quantlib_discounts(percent / 100, times), rtol=1e-10)


def test_a_curve_of_whole_years_is_log_linear_between_them(saved):
    assert not load_curve(saved("maturity,rate\n1,1%\n20,3%\n"), within_years=True)[:, 3:].any()
