"""What the market models do alike at the edges of their inputs, and when run backwards."""

import json
import math

import numpy as np
import pytest

import cocogrid

NEVER_CONVERTING = {
    "equity-derivative": {},
    "credit-derivative": {},
    "reduced-form": {"hazard_base": 0, "hazard_slope": 0},
}


@pytest.mark.parametrize("model", [*NEVER_CONVERTING, "tail-risk"])
@pytest.mark.parametrize("spot", [15, 3])
def test_a_breached_trigger_has_no_figures(model, spot):
    result = cocogrid.price(model, spot=spot)
    assert result.pop("status") == "already_triggered"
    assert np.isnan(list(result.values())).all()


@pytest.mark.parametrize("model", NEVER_CONVERTING)
@pytest.mark.parametrize(
    ("terms", "dates"),
    [
        ({"volatility": "0.01%", "maturity": 7.3}, np.arange(0.05, 7.4, 0.25)),
        ({"maturity": 30 / 365}, np.array([30 / 365])),
    ],
)
def test_a_bond_that_cannot_convert_is_riskless(model, terms, dates):
    result = cocogrid.price(model, coupon=0.08, coupon_frequency=4, **terms, **NEVER_CONVERTING[model])
    riskless = 0.08 * np.diff(dates, prepend=0) @ np.exp(-0.03 * dates) + math.exp(-0.03 * dates[-1])
    assert (result["status"], result["price"]) == ("ok", pytest.approx(riskless, abs=1e-9))


@pytest.mark.parametrize("model", [*NEVER_CONVERTING, "first-passage"])
def test_the_price_is_continuous_as_a_first_period_shrinks_away(model):
    whole, broken = (cocogrid.price(model, maturity=years, coupon=0.09, outputs=["price"]) for years in (3, 3 + 1e-7))
    assert (broken["status"], broken["price"]) == ("ok", pytest.approx(whole["price"], abs=1e-5))


@pytest.mark.parametrize(
    ("model", "unknown", "known", "output", "terms"),
    [
        ("equity-derivative", "volatility", 0.52, "price", {"coupon": 0.09}),
        ("equity-derivative", "trigger_price", 9.5, "price", {"coupon": 0.07, "conversion_price": 80}),
        ("credit-derivative", "trigger_price", 9.5, "price", {"coupon": 0.07, "writedown": 1}),
        ("first-passage", "trigger", 1.23, "price", {"coupon": 0.09, "writedown": 1}),
        ("reduced-form", "trigger_price", 12, "price", {"coupon": 0.09, "hazard_slope": 1.46, "steps_per_year": 4}),
        ("tail-risk", "conversion_price", 33, "conversion_loss_cte", {"paths": 2000, "steps_per_year": 1}),
        ("jump-diffusion", "coupon", 0.05, "price", {"maturity": 1, "target_error": 0.001}),
        ("equilibrium", "shares", 5, "coco_value", {}),
    ],
)
def test_solving_backwards_recovers_a_known_input(cli, model, unknown, known, output, terms):
    target = cocogrid.price(model, outputs=[output], **terms, **{unknown: known})[output]
    given = [f"{name}={value}" for name, value in terms.items()]
    outcome = cli("price", model, *given, "--solve", unknown, "--target", f"{output}={target}", "--format", "json")
    assert json.loads(outcome.out)[unknown] == pytest.approx(known, rel=1e-4 if model == "jump-diffusion" else 1e-7)


def test_a_quote_with_two_implied_triggers_reports_both(cli):
    quote = cocogrid.price("equity-derivative", coupon=0.09)["price"]
    search = ("--solve", "trigger_price", "--target", f"price={quote}")
    result = json.loads(cli("price", "equity-derivative", "coupon=9%", *search, "--format", "json").out)
    assert (result["status"], result["trigger_price_lowest"]) == ("several_roots", pytest.approx(15))
    highest = cocogrid.price("equity-derivative", coupon=0.09, trigger_price=result["trigger_price_highest"])
    assert highest["price"] == pytest.approx(quote)
