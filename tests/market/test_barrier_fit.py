"""The barrier of `first-passage`, fitted to a capital ratio and a share price."""

import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import norm

import cocogrid
from cocogrid.kernels.status import Status
from tests.helpers import surface

TENORS = [1, 2, 3, 4, 5, 7, 10]
QUOTES = np.array([124.9, 198.9, 262.5, 300.6, 311.8, 313.9, 305.0]) / 1e4
BANK = {"capital_ratio": 0.14, "rwa_density": 0.35, "liquidation": 0.045, "assets_per_share": 400}
FITTED = ["fitted_barrier", "fitted_barrier_shape", "equity_value"]


def price(*outputs, **terms):
    return cocogrid.price("first-passage", outputs=outputs or None, **terms)


def test_the_case_study_gives_the_printed_barrier():
    fitted = price(*FITTED, capital_ratio="300%", spot=45)
    assert [fitted[name] for name in FITTED] == pytest.approx([0.7, 0, 0.3], abs=1e-9)
    # The printed shape of 0.03 has the same equity, to the two digits that the paper gives.
    assert price("equity_value")["equity_value"] == pytest.approx(0.3, abs=0.005)


@pytest.mark.parametrize(
    "terms", [{"spot": 30}, {"spot": 52, "rate": 0.06}, BANK | {"spot": 8}, BANK | {"spot": 15, "recovery": 0.25}]
)
def test_the_fit_reprices_the_share_by_quadrature_and_the_cds_curve(terms):
    fit = surface("first-passage", {"maturity": TENORS}, ["firm_volatility", "cds_spread"], **terms)
    barrier, shape, _ = (price(*FITTED, **terms)[name] for name in FITTED)
    variance = fit["firm_volatility"] ** 2 @ np.diff([0, *TENORS])
    start, deviation = -math.log(barrier), math.sqrt(variance)

    def payoff(end):
        survives = -math.expm1(-2 * start * end / variance)
        return math.expm1(end) * survives * norm.pdf(end, start + (shape - 0.5) * variance, deviation)

    equity = (
        barrier * math.exp(-shape * variance) * quad(payoff, 0, start + (abs(shape) * deviation + 12) * deviation)[0]
    )
    assert equity * terms.get("assets_per_share", 150) == pytest.approx(terms["spot"], rel=1e-7)
    assert fit["cds_spread"] == pytest.approx(QUOTES, abs=1e-10)


def test_fitted_terms_price_as_the_same_terms_given():
    fitted = price(**BANK, spot=13, trigger_ratio=0.07, conversion_price=0.03)
    assert fitted["fitted_barrier"] == pytest.approx(1 - 0.35 * 0.095)
    terms = {"barrier": fitted["fitted_barrier"], "barrier_shape": fitted["fitted_barrier_shape"]}
    given = price(**terms, trigger=1 / (1 - 0.35 * 0.025), conversion_price=0.03)
    assert given == pytest.approx(fitted, abs=1e-5)


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"spot": 140}, "no_calibration"),
        ({"capital_ratio": 11}, "invalid_terms"),
        (BANK | {"capital_ratio": 0.04}, "invalid_terms"),
        (BANK | {"trigger_ratio": 0.04}, "invalid_terms"),
        (BANK | {"trigger_ratio": 0.14}, "already_triggered"),
        ({"trigger_ratio": 20}, "already_triggered"),
    ],
)
def test_terms_that_cannot_be_fitted(terms, status):
    assert price("coco_yield", **terms)["status"] == status


def test_a_cell_without_a_fit_leaves_its_neighbours_alone():
    found = surface("first-passage", {"spot": [140, 40, "none"]}, ["coco_yield"])
    assert found["status"].tolist() == [Status.NO_CALIBRATION, Status.OK, Status.OK]
    assert found["coco_yield"][2] == price("coco_yield")["coco_yield"]
