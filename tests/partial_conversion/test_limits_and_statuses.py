from functools import partial

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cocogrid
from cocogrid.core.errors import InputError
from cocogrid.core.parameters import Number
from cocogrid.models import find_model
from tests.helpers import surface

MODEL = "partial-conversion"
price = partial(cocogrid.price, MODEL, paths=2**12)


@pytest.mark.parametrize("bond", ["sold", "held", "straight"])
def test_a_bank_without_risk_pays_the_curves_par_rate(bond):
    ours = price(bond=bond, volatility=0)
    assert ours["coco_spread"] == pytest.approx(0, abs=1e-12)
    assert ours["default_probability"] == ours["conversion_probability_1y"] == 0
    assert ours["scr_standalone"] == pytest.approx(0, abs=1e-9)
    assert ours["scr_internal_added"] == pytest.approx(0, abs=2e-5)


def test_the_writedown_bond_is_either_coco_without_shares():
    assert price(bond="sold", writedown=1) == price(bond="held", writedown=1) == price(bond="writedown")


def test_a_trigger_of_zero_is_the_limit_of_low_triggers():
    spreads = surface(MODEL, {"trigger": [0, 1e-9]}, ["coco_spread"], bond="held", volatility=0.1)["coco_spread"]
    assert spreads[0] == pytest.approx(spreads[1], abs=1e-5)


def test_conversion_without_loss_needs_no_spread_while_the_bank_cannot_default():
    ours = price(writedown=0, trigger=0.1, bond_size=0.5, volatility=0.02)
    assert ours["conversion_probability_1y"] > 0
    assert ours["coco_spread"] == pytest.approx(0, abs=1e-4)


def test_a_given_credit_quality_step_overrides_the_default_probability():
    results = surface(MODEL, {"credit_quality_step": ["none", 0, 3]}, ["scr_spread"], paths=2**12)
    derived, best, third = results["scr_spread"]
    assert derived == third == pytest.approx(best * 2.5 / 0.9)


@pytest.mark.parametrize(
    ("terms", "status", "capital_status"),
    [
        ({"capital": 0.05}, "already_triggered", "already_triggered"),
        ({"capital": 0.05, "bond": "straight"}, "ok", "ok"),
        ({"capital": 0.5, "bond_size": 0.5}, "invalid_terms", "invalid_terms"),
        ({"stock_weight": 0.6, "bond_weight": 0.6}, "ok", "invalid_terms"),
        (
            {
                "bond": "held",
                "bond_size": 1e-4,
                "writedown": 0,
                "trigger": 0.1,
                "capital": 0.101,
                "volatility": 0.5,
                "maturity": 1,
            },
            "no_par_coupon",
            "no_par_coupon",
        ),
        ({"capital": 1e-4, "bond": "straight", "volatility": 1}, "ok", "ok"),
    ],
    ids=str,
)
def test_a_cell_without_an_answer_names_its_cause(terms, status, capital_status):
    ours = price(**terms)
    assert (ours["status"], ours["capital_status"]) == (status, capital_status)
    assert np.isnan(ours["coco_spread"]) == (status != "ok")
    assert np.isnan(ours["scr_standalone"]) == (capital_status != "ok")


def test_a_cell_does_not_depend_on_its_neighbours_or_on_the_other_outputs():
    grid = {"bond": ["held", "straight"], "asset_drift": [0, 0.05], "rate_volatility": [0, 0.01], "seed": [1, 0]}
    together = surface(MODEL, grid, paths=2**12)
    for index in [(0, 0, 0, 0), (0, 1, 1, 1), (1, 1, 0, 1)]:
        terms = {name: values[position] for (name, values), position in zip(grid.items(), index, strict=True)}
        for name in ("scr_standard", "scr_internal", "tvar_internal", "scr_standalone", "conversion_probability_1y"):
            alone = price(outputs=[name], **terms)
            assert (alone[name], alone[f"{name}_se"]) == (together[name][index], together[f"{name}_se"][index])


def test_too_many_paths_for_a_long_bond_are_refused():
    with pytest.raises(InputError, match="use fewer paths"):
        price(paths=2**20, maturity=20)


def any_terms():
    parameters = [each for each in find_model(MODEL).parameters if isinstance(each, Number) and not each.whole]
    numbers = {
        each.name: st.floats(each.low, 20 if "maturity" in each.name else each.high, exclude_min=each.above_low)
        for each in parameters
    }
    always = {"bond": st.sampled_from(["sold", "held", "straight"]), "maturity": st.integers(1, 6)}
    return st.fixed_dictionaries(always, optional=numbers)


@settings(max_examples=40)
@given(any_terms())
def test_any_terms_give_sound_figures_or_a_cause(terms):
    ours = price(**terms, paths=2**10)
    assert {ours["status"], ours["capital_status"]} <= {"ok", "already_triggered", "invalid_terms", "no_par_coupon"}
    if ours["capital_status"] == "ok":
        assert 0 <= ours["default_probability"] <= 1
        assert 0 <= ours["conversion_probability_1y"] <= 1
        assert max(ours["scr_interest"], ours["scr_equity"], ours["scr_spread"]) <= ours["scr_standard"] + 1e-12
        assert ours["scr_internal"] >= 0
