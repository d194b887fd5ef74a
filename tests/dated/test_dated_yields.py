import math
from pathlib import Path

import numpy as np
import pytest

import cocogrid
from cocogrid.compute import calling, records
from cocogrid.compute.grid import build_grid
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.dated.par import SPREAD_AGREEMENT, newton_step, solve_dated
from cocogrid.kernels.structural.dated.settlement import read_contract
from cocogrid.models import find_model
from cocogrid.spec.resolve import resolve
from tests.dated.banded import BandedBank, bank_with
from tests.dated.paths import dated_payments
from tests.helpers import surface

TENTH_OF_A_BASIS_POINT = 1e-5
YIELDS = ["senior_yield", "coco_yield"]
STRAIGHT = ["straight_senior_spread", "straight_junior_spread"]
BAIL_IN = {"senior_fraction": 0.15, "writedown": 0.04}


def price(outputs, **parameters):
    result = cocogrid.price("structural", outputs=outputs, **parameters)
    return np.array([result[name] for name in outputs])


@pytest.mark.parametrize(
    "case",
    [
        {"maturity": 0.5, "bank": "nbc", "rate": 0.04, "volatility": 0.02},
        {"maturity": 7, "deadweight": 1, "senior_recovery": 0.96, **BAIL_IN},
        {"maturity": 3, "conversion": "market", "senior_fraction": 1, "writedown": 0.004, "volatility": 0.03},
        {"maturity": 20, "conversion_price": 0.3, "trigger": 0.07, "volatility": 0.01},
        # The floor binds for some dates of conversion and not for others.
        {"maturity": 4, "conversion": "floored", "conversion_price": 0.44, "volatility": 0.04},
        # And so does the cap, which gives the senior bond a gain.
        {"maturity": 4, "conversion": "market", "conversion_cap": 0.44, "senior_fraction": 0.9, "volatility": 0.04},
    ],
    ids=str,
)
def test_yields_match_textbook_finite_differences(case):
    twin = BandedBank(**case)
    assert price(YIELDS, **case) == pytest.approx(twin.par_yields(), abs=TENTH_OF_A_BASIS_POINT)
    assert price(STRAIGHT, **case) + twin.bank.rate == pytest.approx(twin.straight_yields(), abs=TENTH_OF_A_BASIS_POINT)


@pytest.mark.parametrize(
    "case",
    [{"maturity": 2, **BAIL_IN}, {"maturity": 10, "conversion": "market", "writedown": 0.2, "volatility": 0.015}],
    ids=str,
)
def test_simulated_payments_are_worth_par(case):
    for payments in dated_payments(bank_with(**case), *price(YIELDS, **case), count=40_000):
        assert payments.mean() == pytest.approx(1, abs=4 * payments.std() / 200)


@pytest.mark.parametrize(
    "case",
    [
        {},
        {"conversion": "market", "deadweight": 0.5, "volatility": 0.005, **BAIL_IN},
        {"conversion": "floored", "bank": "td", "volatility": 0.3, "conversion_price": 0.55, **BAIL_IN},
        {"conversion_price": 0.2},
        {"conversion": "market", "writedown": 0.7, "trigger": 0.09},
        {"senior_recovery": 0.5, "senior_fraction": 1},
    ],
    ids=str,
)
def test_a_very_long_maturity_gives_every_output_of_the_perpetual(case):
    dated, perpetual = (cocogrid.price("structural", maturity=maturity, **case) for maturity in (3000, "inf"))
    for name, value in perpetual.items():
        tolerance = TENTH_OF_A_BASIS_POINT if name.endswith(("yield", "_spread")) else 1e-4
        assert dated[name] == pytest.approx(value, abs=tolerance, nan_ok=True), name


def contract_with(**parameters):
    model = find_model("structural")
    cell = records.blank_records(records.cell_type(model), 1)
    for name, field in build_grid(resolve(model, None, parameters, (), Path())).fields.items():
        cell[name] = field
    return read_contract(cell[0])


@pytest.mark.parametrize("terms", [{}, {"conversion": "floored", "conversion_price": 0.3, **BAIL_IN}], ids=str)
@pytest.mark.parametrize("volatility", [0.005, 0.02, 0.1, 0.3])
def test_a_finer_mesh_changes_no_spread_by_a_tenth_of_a_basis_point(volatility, terms):
    for maturity in (0.25, 1, 5, 20, 50):
        contract = contract_with(maturity=maturity, volatility=volatility, **terms)
        par = solve_dated(contract, SPREAD_AGREEMENT)
        finer = newton_step(contract, par.spreads, par.senior_spread, 3.3 * par.fineness)
        assert par.status == Status.OK
        assert par[1:3] == pytest.approx(finer[1:3], abs=TENTH_OF_A_BASIS_POINT)


@pytest.mark.parametrize(("term", "prefix"), [("conversion_price", "price"), ("writedown", "writedown")])
def test_terms_are_reasonable_just_inside_an_interval_and_not_just_outside(term, prefix):
    case = {"maturity": 2, "senior_fraction": 0.05, "deadweight": 0.3, "volatility": 0.03}
    low, high = price([f"{prefix}_low", f"{prefix}_high"], **case)
    around = [low - 1e-4, low + 1e-4, high - 1e-4, high + 1e-4]
    expected = [False, True, True, False]
    assert surface("structural", {term: around}, ["reasonable"], **case)["reasonable"].tolist() == expected
    assert [(BandedBank(150, 80, **case, **{term: value}).margins() > 0).all() for value in around] == expected


def test_a_conversion_too_rare_to_price_still_has_a_loss():
    """It can only come just before maturity, when the senior bond is worth its face."""
    bank = bank_with()
    result = cocogrid.price("structural", maturity=0.25, volatility=0.002)
    shares = (bank.level - 1 + bank.junior) / (bank.junior + 0.5 * (bank.assets - 1))
    assert 0 <= result["coco_spread"] < 1e-100
    assert result["effective_loss"] == pytest.approx(1 - shares, abs=1e-7)


def test_a_senior_bond_too_safe_to_price_does_not_make_terms_unreasonable():
    """Seizure is remote after conversion but not for the straight bank, so prices just above break-even qualify."""
    bank = bank_with(trigger=0.042)
    break_even = (bank.level - 1) / (bank.assets - 1)
    grid = {"maturity": [0.25, 0.5, 1], "volatility": {"start": 0.004, "stop": 0.008, "num": 9}}
    result = surface(
        "structural", grid, ["senior_spread", "reasonable"], trigger=0.042, conversion_price=break_even + 1e-4
    )
    assert (result["senior_spread"] >= 0).all()
    assert result["reasonable"].all()


def test_a_bank_a_hair_above_its_trigger_gets_no_false_par():
    """Any trace of probability that never converts would earn the coupons for decades and fake one."""
    case = {"trigger": 0.1182, "conversion_price": 4, "volatility": 0.4}
    statuses = surface("structural", {"maturity": [0.1, 20, 2000]}, ["coco_spread"], **case)["status"]
    assert (statuses == Status.NO_PAR_COUPON).all()


def test_one_axis_can_mix_dated_and_perpetual_bonds():
    maturities = [1, "inf", 30]
    swept = surface("structural", {"volatility": [0.02, 0.05], "maturity": maturities})
    for column, maturity in enumerate(maturities):
        alone = surface("structural", {"volatility": [0.02, 0.05]}, maturity=maturity)
        np.testing.assert_equal({name: values[:, column] for name, values in swept.items()}, alone)


def test_a_perpetual_sweep_loads_no_dated_kernel(monkeypatch):
    loaded, load = [], calling._load_kernel
    monkeypatch.setattr(calling, "_load_kernel", lambda name: loaded.append(name) or load(name))
    cocogrid.price("structural", maturity=math.inf)
    assert loaded
    assert not [name for name in loaded if "dated" in name]
