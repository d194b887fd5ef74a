import numpy as np
import pytest
from scipy.stats import norm

import cocogrid
from cocogrid.core.errors import InputError
from cocogrid.kernels.status import Status
from cocogrid.tables.cds import read_cds
from tests.helpers import surface


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8", name="cds.csv"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return save


def test_the_case_study_gives_the_published_volatilities():
    fitted = surface("first-passage", {"maturity": [1, 2, 3, 4, 5, 7, 10, 30]}, ["firm_volatility"])["firm_volatility"]
    assert 100 * fitted == pytest.approx([15.006, 10.976, 12.003, 12.355, 11.590, 11.290, 11.184, 11.184], abs=6e-4)


def textbook_spread(tenor, tenors, levels, barrier, barrier_shape, rate, recovery):
    times = np.arange(tenor, 0, -1.0)[::-1]
    variance = np.interp(times, [0, *tenors], np.cumsum([0, *(levels**2 * np.diff([0, *tenors]))]))
    first = (-np.log(barrier) + (barrier_shape - 0.5) * variance) / np.sqrt(variance)
    second = first + 2 * np.log(barrier) / np.sqrt(variance)
    survival = norm.cdf(first) - barrier ** (2 * barrier_shape - 1) * norm.cdf(second)
    defaults, discounts = -np.diff(survival, prepend=1), np.exp(-rate * times)
    return (1 - recovery) * (discounts @ defaults) / (discounts * np.diff(times, prepend=0) @ (survival + defaults / 2))


@pytest.mark.parametrize("seed", range(8))
def test_the_bootstrap_reprices_its_curve(seed, saved):
    random, tenors = np.random.default_rng(seed), [0.5, 1, 2.5, 5, 10, 20]
    spreads = 10 ** random.uniform(-3.5, -1.5) * np.cumprod(random.uniform(0.9, 1.2, len(tenors)))
    path = saved("tenor,spread\n" + "".join(f"{row[0]},{row[1]}\n" for row in zip(tenors, spreads, strict=True)))
    firm = {
        "barrier": random.uniform(0.3, 0.95),
        "barrier_shape": random.uniform(-0.5, 0.5),
        "rate": random.uniform(-0.02, 0.08),
        "recovery": random.uniform(0, 0.6),
    }
    ours = surface("first-passage", {"maturity": tenors}, ["firm_volatility", "cds_spread"], cds=path, **firm)
    assert ours["cds_spread"] == pytest.approx(spreads, rel=1e-11)
    repriced = [textbook_spread(tenor, tenors, ours["firm_volatility"], **firm) for tenor in tenors]
    assert repriced == pytest.approx(spreads, rel=1e-9)


@pytest.mark.parametrize(
    ("last_row", "message"),
    [("3,50", "3-year tenor, whose spread of 50bp is below the"), ("7,9000", "7-year tenor, .* 9000bp is above the")],
)
def test_a_curve_that_cannot_be_fitted_names_its_tenor(saved, last_row, message):
    path = saved(f"tenor,spread (bp)\n1,300\n2,320\n{last_row}\n")
    with pytest.raises(InputError, match=message):
        cocogrid.price("first-passage", cds=path)
    with pytest.raises(InputError, match=f"curve 2 of 2 .*{message}"):
        surface("first-passage", {"rate": [0, 0.01], "cds": ["case-study", path], "barrier": [0.6, 0.7]})


def test_a_curve_that_fits_some_cells_leaves_the_rest_a_status():
    result = surface("first-passage", {"recovery": [0.99, 0.4]})
    assert list(result["status"]) == list(result["crnhr_status"]) == [Status.NO_CALIBRATION, Status.OK]
    assert list(result["fitted_tenor"]) == [1, 10]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("tenor,spread\n0.5,0.01249\n5,0.03118\n", "utf-8"),
        ("Term,Rate (bps)\r\n5Y,311.8\r\n6M,124.9\r\n", "utf-8-sig"),
        ("Subordinated CDS\n\nMaturity;CDS spread\n0,5;1,249 %\n5;3,118 %\n", "utf-16"),
        ("tenor\tspread\tsource\n0.5\t124.9bp\tdealer\n5\t311.8bp\tdealer\n", "cp1252"),
    ],
)
def test_a_table_is_read_however_it_was_saved(saved, text, encoding):
    assert read_cds(saved(text, encoding)).tolist() == [[0.5, 0.01249], [5, 0.03118]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,124.9", "row 2, column spread.*did you mean 124.9bp"),
        ("1,1%\n12M,2%", "row 3, column tenor: 1 is a duplicate of row 2"),
        ("1,-1%", "row 2, column spread"),
        ("0,1%", "row 2, column tenor"),
    ],
)
def test_a_bad_cell_is_named(saved, rows, message):
    with pytest.raises(InputError, match=message):
        read_cds(saved(f"tenor,spread\n{rows}\n"))
