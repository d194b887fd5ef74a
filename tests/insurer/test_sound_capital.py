"""Capital that an actuary would accept, or else a caution."""

import warnings

import numpy as np
import pytest

import cocogrid
from cocogrid.core.errors import InputError

TODAYS_BANK = {"deposits": 700, "senior_debt": 244, "junior_debt": 7, "equity": 49, "rwa_density": 0.35}
AFTER_BUYBACK = {"deposits": 61000, "senior_debt": 29000, "junior_debt": 1800, "equity": 4450, "rwa_density": 0.4}
PRUDENT = {"spread_duration": 4.5, "sale_discount": 0.3, "spread_volatility": 0.01, "rate_volatility": 0.007}
OUTPUTS = ["scr_equity", "scr_spread", "scr_standard_added", "scr_standalone", "scr_internal_added"]


def random_structural(random):
    terms = {
        "trigger": random.choice([0.05125, 0.07]),
        "conversion": random.choice(["fixed", "market", "floored"]),
        "conversion_price": random.uniform(0.3, 1),
        "writedown": random.choice([0, random.uniform(0, 1), 1]),
        "maturity": random.choice([np.inf, np.inf, np.inf, 0.5, 10]),
        "treatment": random.choice(["split", "split", "bond", "equity"]),
        "sale_discount": random.choice([0, random.uniform(0, 1)]),
        "spread_volatility": random.choice([0, 0.02]),
    }
    if random.random() < 0.5:
        return terms | {"bank": random.choice(["rbc", "td", "nbc"]), "volatility": random.uniform(0.01, 0.1)}
    equity = 0.35 * random.uniform(0.13, 0.16)
    bank = TODAYS_BANK | {"equity": 951 * equity / (1 - equity), "payout": 0.003}
    return terms | bank | {"volatility": random.uniform(0.005, 0.03), "rate": random.uniform(0.005, 0.06)}


def random_partial_conversion(random):
    return {
        "bond": random.choice(["sold", "held", "straight", "writedown"]),
        "writedown": random.uniform(0, 0.5),
        "capital": random.uniform(0.055, 0.16),
        "volatility": random.uniform(0.005, 0.08),
        "maturity": random.choice([1, 5, 20]),
        "asset_premium": 0.005,
        "paths": 1024,
    }


@pytest.mark.parametrize(
    ("model", "draw", "count"),
    [("structural", random_structural, 150), ("partial-conversion", random_partial_conversion, 20)],
)
def test_no_holding_is_charged_more_than_its_value(model, draw, count):
    random, answered = np.random.default_rng(13), 0
    for _ in range(count):
        weight, adjustment = random.uniform(0.01, 0.2), random.uniform(-0.1, 0.1)
        given = draw(random) | {
            "bond_weight": weight,
            "symmetric_adjustment": adjustment,
            "rules": random.choice(["2015", "2027"]),
            "credit_quality_step": random.choice(["A", "BBB", "BB", "CCC", "unrated"]),
        }
        ours = cocogrid.price(model, outputs=OUTPUTS, **given)
        if ours["capital_status"] == "ok":
            answered += 1
            assert ours["scr_equity"] - 0.1 * (0.39 + adjustment) + ours["scr_spread"] <= weight + 1e-12, given
            assert max(ours["scr_standard_added"], ours["scr_internal_added"]) <= weight, given
            assert 0 <= ours["scr_standalone"] <= 1, given
    assert answered > 0.6 * count


@pytest.mark.parametrize(("rating", "stress"), [("BBB-", 0.125), ("Ba1", 0.225), (6, 0.375), ("unrated", 0.15)])
def test_a_rating_picks_its_spread_stress(rating, stress):
    given = {"credit_quality_step": rating, "spread_duration": 5, "treatment": "bond"}
    assert cocogrid.price("structural", outputs=["scr_spread"], **given)["scr_spread"] == pytest.approx(0.05 * stress)


def test_no_step_lies_beyond_6():
    with pytest.raises(InputError, match="unrated"):
        cocogrid.price("structural", credit_quality_step=7)


def cautions(model, **given):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cocogrid.price(model, **given)
    return " ".join(str(each.message) for each in caught if each.category is cocogrid.Caution)


NEAR_PAR = AFTER_BUYBACK | {"payout": 0.0035, "rate": 0.025, "trigger": 0.07, "conversion_price": 0.63}
WRITTEN_DOWN = TODAYS_BANK | {"payout": 0.003, "rate": 0.03, "trigger": 0.05125, "writedown": 1, "volatility": 0.02}


@pytest.mark.parametrize(
    ("model", "given", "remedy"),
    [
        ("structural", NEAR_PAR | {"volatility": 0.04}, "sale_discount"),
        ("structural", NEAR_PAR | {"volatility": 0.04, "outputs": ["scr_internal_added"]}, "sale_discount"),
        ("structural", WRITTEN_DOWN, "scr_standalone"),
        ("structural", WRITTEN_DOWN | {"outputs": ["scr_standard", "scr_standalone"]}, "scr_standalone"),
        ("partial-conversion", {"bond": "writedown", "paths": 2**12}, "asset_premium"),
        ("partial-conversion", {"writedown": 0.75, "paths": 2**12, "outputs": ["scr_internal"]}, "asset_premium"),
    ],
)
def test_misleading_capital_draws_a_caution(model, given, remedy):
    assert remedy in cautions(model, **given)


@pytest.mark.parametrize(
    ("model", "given"),
    [
        ("structural", {}),
        ("structural", NEAR_PAR | PRUDENT | {"volatility": 0.04}),
        ("partial-conversion", {"paths": 2**12}),
        ("partial-conversion", {"asset_premium": 0.005, "paths": 2**12}),
    ],
)
def test_sound_capital_draws_none(model, given):
    assert not cautions(model, **given)
