"""Properties of every paper's model, on today's banks as well as the papers'."""

import math

import numpy as np
import pytest

import cocogrid
from cocogrid.core.notices import reporting
from cocogrid.core.parameters import Number
from cocogrid.core.spellings import Quantity
from cocogrid.core.units import Unit
from cocogrid.models import find_model, model_names
from cocogrid.spec.resolve import resolve

QUICK = {"paths": 1024, "max_paths": 1024, "steps_per_year": 12}
BANK = {"deposits": 700, "senior_debt": 244, "junior_debt": 7, "equity": 49, "rwa_density": 0.35, "payout": 0.003}
# A book takes its bonds from a file, and prices each as `at1` does.
MODELS = [name for name in model_names() if name != "at1-portfolio"]


def priced(model, *, whole=False, **given):
    """The results, of the first stage unless `whole`, and what was said."""
    declared, said = find_model(model), []
    outputs = None if whole else list(declared.stages[0].variables)
    with reporting(said.append):
        return cocogrid.price(model, outputs=outputs, **given), said


def quick(model):
    is_idle = {"paths"} if model in ("short-selling", "at1") else set()
    return {name: value for name, value in QUICK.items() if name in find_model(model).by_name.keys() - is_idle}


def todays(model, random):
    """A sound issuer: CET1 of 13% to 16%, asset volatility of 0.5% to 3%, and rates up to 6%."""
    cet1, volatility, rate = random.uniform((0.13, 0.005, 0.005), (0.16, 0.03, 0.06))
    bank = BANK | {"equity": 951 / (1 / (0.35 * cet1) - 1), "volatility": volatility, "rate": rate}
    share = {"spot": 100, "trigger_price": random.uniform(23, 32), "conversion_price": random.uniform(50, 100)}
    share |= {"volatility": random.uniform(0.3, 0.45), "rate": rate, "maturity": random.uniform(7, 10)}
    return {
        "at1": {"cet1": cet1, "rate": rate},
        "structural": bank | {"trigger": 0.05125, "conversion": "market", "writedown": random.uniform(0.05, 0.3)},
        "discretionary": bank | {"trigger": 0.05125, "anchor": "mean"},
        "short-selling": bank,
        "partial-conversion": {"volatility": volatility, "capital": cet1 / 2 + 0.02},
        "jump-diffusion": {"volatility": volatility, "rate": rate},
        "first-passage": {"rate": rate, "trigger": random.uniform(1.1, 1.25)},
        "equilibrium": {"rate": rate},
        "catastrophe-put": {"rate": rate, "volatility": share["volatility"]},
        "capital-access": {name: value for name, value in share.items() if name != "trigger_price"},
        "reduced-form": share | {"hazard_base": None, "vanilla_yield": rate + 0.02},
    }.get(model, share) | quick(model)


def wild(model, random):
    """Any valid values for a few of the continuous parameters."""
    numbers = [each for each in find_model(model).parameters if isinstance(each, Number) and not each.whole]
    names = ("volatility", "trigger", "trigger_price", "conversion_price", "writedown", "coupon", "dividend", "equity")
    given = todays(model, random)
    for each in (each for each in numbers if each.name in names and random.random() < 0.6):
        value = (given.get(each.name) or each.default or 0.2) * math.exp(random.normal(0, 1.2))
        given |= {each.name: value} if each.admits(value) else {}
    return given


@pytest.mark.parametrize("model", MODELS)
def test_defaults_and_sound_inputs_raise_nothing(model):
    assert priced(model, whole=True)[1] == []
    random = np.random.default_rng(1)
    for _ in range(5):
        given = todays(model, random)
        assert priced(model, **given)[1] == [], given


@pytest.mark.parametrize("model", [name for name in MODELS if name != "catastrophe-put"])  # which is no bond
def test_an_absurd_value_comes_with_a_caution(model):
    random, declared = np.random.default_rng(2), find_model(model)
    spreads = [name for name, output in declared.variables.items() if output.unit is Unit.BASIS_POINTS]
    for _ in range(25):
        given = wild(model, random)
        result, said = priced(model, **given)
        absurd = [name for name in spreads if name.endswith("spread") and abs(result.get(name, 0) - 0.1) > 0.15]
        if absurd or abs(result.get("price", 1) - 1) > 1:
            assert any(line.startswith("caution: ") for line in said), (given, result)


@pytest.mark.parametrize("model", MODELS)
def test_the_unit_of_money_changes_no_rate(model):
    random, declared = np.random.default_rng(3), find_model(model)
    money = [each.name for each in declared.parameters if getattr(each, "kind", 0) in (Quantity.AMOUNT, Quantity.PRICE)]
    for given in (quick(model), todays(model, random)):
        fixed, factor = resolve(declared, None, given, (), None).fixed, 10 ** random.uniform(-3, 3)
        scaled = {name: fixed[name] * factor for name in money if fixed[name] is not None}
        before, after = (priced(model, **given | amounts)[0] for amounts in ({}, scaled))
        for name, output in declared.stages[0].variables.items():
            if output.unit in (Unit.PERCENT, Unit.BASIS_POINTS):
                assert after[name] == pytest.approx(before[name], rel=1e-6, abs=1e-9, nan_ok=True), name


@pytest.mark.parametrize(
    ("model", "spread", "riskless"),
    [
        ("credit-derivative", "credit_spread", {"trigger_price": 1e-6, "volatility": 0.15}),
        ("equity-derivative", "credit_spread", {"trigger_price": 1e-6, "volatility": 0.15}),
        ("reduced-form", "credit_spread", {"hazard_base": 0, "hazard_slope": 0}),
        ("first-passage", "credit_spread", {"trigger": 1}),
        ("structural", "coco_spread", {"conversion": "market"}),
        ("jump-diffusion", "coco_spread", {"volatility": 0, "jump_rate": 0, "rate_volatility": 0}),
        ("partial-conversion", "coco_spread", {"volatility": 0}),
    ],
)
def test_a_riskless_bond_has_no_credit_spread(model, spread, riskless, tmp_path):
    random, names = np.random.default_rng(4), find_model(model).by_name
    if model == "first-passage":
        (tmp_path / "cds.csv").write_text("tenor,spread\n30,0.01bp\n")
        riskless = riskless | {"cds": tmp_path / "cds.csv"}
    # The least CDS spread is 0.01 bp, and a simulation's steps leave a little too.
    tolerance = {"first-passage": 3e-6, "jump-diffusion": 2e-5}.get(model, 1e-7)
    for _ in range(4):
        terms = {"rate": random.uniform(0.001, 0.06), "coupon_frequency": random.choice([1, 2, 4, 12])}
        terms |= {"maturity": random.uniform(0.3, 30)} if spread == "credit_spread" else {}
        given = {name: value for name, value in terms.items() if name in names} | riskless
        assert priced(model, **given)[0][spread] == pytest.approx(0, abs=tolerance), given


_BANK = " ".join(f"{name}={value}" for name, value in BANK.items()) + " rate=3%"
_LONG = "spot=100 trigger_price=30 conversion_price=50 volatility=30% dividend=6% maturity=30"


@pytest.mark.parametrize(
    ("case", "advice", "remedy"),
    [
        (f"discretionary {_BANK} volatility=1% trigger=7% writedown=1", "anchor=mean makes", None),
        (f"discretionary {_BANK} volatility=1% trigger=7%", "anchor=mean makes", "anchor=mean"),
        ("reduced-form maturity=0.5", "far less likely", "hazard_slope=1"),
        ("reduced-form maturity=2", "far less likely", "hazard_slope=1"),
        ("reduced-form volatility=15%", "far less likely", "default_price=15"),
        ("reduced-form spot=15.01 coupon=9%", "converts nothing", None),
        ("reduced-form rate=6%", "hazard_base=none", "hazard_base=none"),
        ("reduced-form trigger_price=8", "lower default_price", "default_price=7"),
        (f"equity-derivative {_LONG}", "delivery=conversion", "delivery=conversion"),
        ("first-passage trigger=1.02 writedown=1 maturity=5", "ends_at_default=true", "ends_at_default=true"),
        ("equity-derivative conversion_price=0.7", "not a ratio", None),
        ("tail-risk conversion_price=0.7 paths=1000", "not a ratio", None),
        ("partial-conversion bond=writedown volatility=15% paths=1024", "can sustain", None),
        ("credit-derivative volatility=0.0001% dividend=20% coupon=9%", "beyond any real issue", None),
        ("credit-derivative volatility=0.0001% dividend=20%", "all but certain", None),
        ("first-passage capital_ratio=14% trigger_ratio=7% rwa_density=0.35", "write-off", "conversion_price=0.04"),
        ("structural equity=36624000", "one unit", None),
    ],
)
def test_a_misleading_result_is_cautioned_and_its_remedy_works(case, advice, remedy):
    def said(words):
        model, *settings = words.split()
        return priced(model, **dict(setting.split("=") for setting in settings))[1]

    assert any(line.startswith("caution: ") and advice in line for line in said(case))
    assert remedy is None or said(f"{case} {remedy}") == []
