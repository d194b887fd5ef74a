import math

import numpy as np
import pytest

import cocogrid
from cocogrid.core.errors import InputError
from cocogrid.kernels.insurer.curve import Curve
from cocogrid.kernels.status import Status
from tests.dated.paths import HeldBond
from tests.helpers import surface
from tests.insurer import twins

PATHS = 50_000
OUTPUTS = [
    "coco_yield",
    "senior_yield",
    "effective_loss",
    "scr_standard",
    "scr_interest",
    "scr_equity",
    "scr_spread",
    "scr_internal",
    "tvar_internal",
    "scr_standalone",
    "conversion_probability_1y",
]


def assert_is_the_quantile(capital, losses, slack):
    tolerance = 4 * math.sqrt(0.005 / losses.size)
    assert np.mean(losses > capital + slack) < 0.005 + tolerance
    assert np.mean(losses > capital - slack) > 0.005 - tolerance


@pytest.mark.parametrize(
    "case",
    [
        {"volatility": 0.002, "asset_premium": -0.024, "writedown": 0.2},
        {"volatility": 0.008, "writedown": 0.3, "bank": "bmo", "bond_weight": 0.3, "rate_volatility": 0.01},
        {"volatility": 0.6, "writedown": 0.1, "stock_correlation": 0.9},
        {"volatility": 0.2, "equity": 200_000, "rate": 0.05, "writedown": 1, "stock_correlation": -0.9},
        {"volatility": 0.02, "sale_discount": 0.3, "spread_volatility": 0.01, "rate_volatility": 0.008},
        {"volatility": 0.01, "equity": 60_000, "writedown": 0.5, "spread_volatility": 0.005, "bond_weight": 0.2},
        {"maturity": 6, "volatility": 0.02, "sale_discount": 0.1, "spread_volatility": 0.015},
        {"maturity": 0.3, "senior_fraction": 0.1, "writedown": 0.1},
        {"maturity": 1.02, "volatility": 0.009, "writedown": 0.3, "bond_weight": 0.5},
        {"maturity": 8, "volatility": 0.005, "writedown": 0.3, "asset_premium": -0.005, "rate_volatility": 0.01},
    ],
    ids=str,
)
def test_internal_capital_matches_a_simulation(case):
    result = cocogrid.price("structural", outputs=OUTPUTS, **case)
    bond = HeldBond(result, **case)
    converted, bond_loss, insurer_loss = bond.losses(PATHS)
    discount, probability = math.exp(-bond.bank.rate), result["conversion_probability_1y"]
    assert converted.mean() == pytest.approx(
        probability, abs=4 * math.sqrt(probability * (1 - probability) / PATHS) + 1e-4
    )
    assert_is_the_quantile(result["scr_standalone"], np.maximum(bond_loss, 0), 2e-4)
    assert_is_the_quantile(result["scr_internal"], discount * insurer_loss, 1e-5)
    tail = discount * np.sort(insurer_loss)[-PATHS // 100 :]
    assert result["tvar_internal"] == pytest.approx(tail.mean(), abs=6 * tail.std() / math.sqrt(tail.size))


@pytest.mark.parametrize("term", [{}, {"maturity": 0.5}, {"maturity": 12}], ids=str)
@pytest.mark.parametrize("rules", [2015, 2027])
def test_the_standard_formula_sees_the_bonds_durations_and_shares(term, rules, tmp_path):
    rates = np.linspace(-0.002, 0.03, 40)
    curve = tmp_path / "curve.csv"
    curve.write_text("maturity,rate\n" + "".join(f"{year},{rate:.12f}\n" for year, rate in enumerate(rates, start=1)))
    case, holder = {"volatility": 0.02, "writedown": 0.1, **term}, {"bond_weight": 0.4, "symmetric_adjustment": -0.05}
    result = cocogrid.price(
        "structural", outputs=OUTPUTS, curve=curve, rules=rules, credit_quality_step=4, **case, **holder
    )

    held = HeldBond(result, **case)
    share_value, simulated = (result["scr_equity"] / 0.34 - 0.1) / 0.4, held.shares_within_a_year(PATHS // 2)
    assert share_value == pytest.approx(simulated.mean(), abs=4 * simulated.std() / math.sqrt(simulated.size))
    contract_duration = -math.expm1(-held.coupon * held.maturity) / held.coupon
    bond = twins.Bond([held.duration()], np.ones(1), share_value, 1 - share_value, contract_duration, 4)
    expected = twins.standard_formula(twins.insurer_with(rules, **holder), Curve(rates, True), bond)
    parts = [result[f"scr_{name}"] for name in ("standard", "interest", "equity", "spread")]
    assert parts == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("term", [{}, {"maturity": 12}], ids=str)
def test_a_treatment_stresses_the_whole_bond_one_way(term):
    given = {"spread_duration": 4.5, "credit_quality_step": "BB+", "government_maturity": 30, **term}
    split, bond, equity = (
        cocogrid.price("structural", outputs=OUTPUTS, treatment=each, **given) for each in ("split", "bond", "equity")
    )
    assert (bond["scr_equity"], bond["scr_spread"]) == pytest.approx((0.39 * 0.1, 0.05 * 0.045 * 4.5))
    assert (equity["scr_equity"], equity["scr_spread"]) == pytest.approx((0.39 * 0.15, 0))
    assert bond["scr_interest"] == split["scr_interest"] > equity["scr_interest"]
    as_shares = (split["scr_equity"] - bond["scr_equity"]) / (0.39 * 0.05)
    assert as_shares + split["scr_spread"] / bond["scr_spread"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("case", "status"),
    [
        ({"conversion_price": 0.1}, Status.NEGATIVE_COUPON),
        ({"stock_weight": 0.6, "bond_weight": 0.5}, Status.INVALID_TERMS),
        ({"trigger": 0.2}, Status.ALREADY_TRIGGERED),
        ({"conversion": "market", "writedown": 0.9, "trigger": 0.1}, Status.NO_PAR_COUPON),
    ],
    ids=str,
)
def test_a_bond_without_capital_figures_names_the_cause(case, status):
    result = surface("structural", {"maturity": [10, "inf"]}, ["scr_internal"], **case)
    assert (result["capital_status"] == status).all()
    assert np.isnan(result["scr_internal"]).all()


def test_a_drift_too_swift_to_resolve_is_flagged():
    result = cocogrid.price("structural", outputs=["scr_internal"], volatility=0.001, asset_premium=0.3)
    assert result["capital_status"] == "imprecise"


def test_a_curve_that_ends_before_the_liability_is_refused():
    with pytest.raises(InputError, match="liability_maturity = 25 lies beyond the curve"):
        cocogrid.price("structural", curve="bundesbank-2013-12", liability_maturity=25)


BONDS = {"maturity": [3, 4, "inf"], "volatility": [0.01, 0.08], "conversion_price": [0.1, 0.55]}
HOLDERS = {"asset_premium": [0, 0.01], "rate_volatility": [0, 0.005], "stock_weight": [0.1, 0.99, 0.2]}


@pytest.mark.parametrize(
    ("grid", "outputs"), [(BONDS, ["coco_spread", "reasonable"]), (BONDS | HOLDERS, ["scr_internal", "tvar_internal"])]
)
def test_a_cell_has_the_same_bits_alone_as_in_a_sweep(grid, outputs):
    """Neighbours can share their straight bank, or their bond. The lowest price and the second stock weight fail."""
    forwards, backwards = (surface("structural", axes, outputs) for axes in (grid, dict(reversed(grid.items()))))
    for place in np.ndindex(*map(len, grid.values())):
        cell = {name: values[index] for (name, values), index in zip(grid.items(), place, strict=True)}
        for name, alone in surface("structural", {}, outputs, **cell).items():
            np.testing.assert_array_equal([forwards[name][place], backwards[name].T[place]], [alone, alone], name)
