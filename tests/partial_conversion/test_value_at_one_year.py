import numpy as np
import pytest

from cocogrid.kernels.partial_conversion import first_year, stages
from tests.helpers import surface
from tests.partial_conversion.plain_simulation import State, Terms, run

MODEL = "partial-conversion"


def year_end(monkeypatch, given):
    """The coupon, the simulated states at the year's end, and the value that the model gave each of them."""
    seen, value_held = [], first_year.value_held

    def watched(bank, grid, paths):
        seen.append((paths, value_held(bank, grid, paths)))
        return seen[-1][1]

    monkeypatch.setattr(first_year, "value_held", watched)
    coupon = surface(MODEL, {}, ["coco_yield", "scr_internal"], paths=2**18, **given)["coco_yield"].item()
    return coupon, *max(seen, key=lambda pair: len(pair[1]))


@pytest.mark.parametrize(
    "given",
    [
        {"bond": "straight", "volatility": 0.06},
        {"bond": "sold", "volatility": 0.06},
        {"bond": "held", "volatility": 0.06},
        {"bond": "sold", "writedown": 1, "trigger": 0.06125},
        {"bond": "held", "volatility": 0.02, "capital": 0.06, "bond_size": 0.02, "maturity": 2},
    ],
    ids=str,
)
def test_the_interpolated_value_matches_a_nested_simulation(monkeypatch, given):
    terms = Terms(**given)
    coupon, paths, interpolated = year_end(monkeypatch, given)
    growth = terms.growth(np.random.default_rng(3).standard_normal((terms.quarters - 4, 2**16)))
    survivors = np.flatnonzero(paths.assets > 0)
    ranked = survivors[np.argsort(paths.assets[survivors])]
    for path in ranked[(np.array([0, 0.005, 0.03, 0.15, 0.5, 0.99]) * len(ranked)).astype(int)]:
        assets, face, undiluted = (column[path] for column in paths[:3])
        stake = (1 - terms.writedown) * (1 - undiluted) if terms.bond == "held" else 0.0
        nested = run(terms, coupon, growth, State(assets, face, stake, True), first=4)[0]
        allowed = 0.002 + 4 * nested.std() / np.sqrt(nested.size)
        assert interpolated[path] == pytest.approx(nested.mean(), abs=allowed), (assets, face, stake)


@pytest.mark.parametrize("insurer", [{}, {"stock_weight": 0, "bond_weight": 0.3}, {"stock_correlation": 0.9}], ids=str)
def test_pooling_scenarios_moves_capital_by_less_than_its_noise(monkeypatch, insurer):
    names = ["scr_internal", "tvar_internal"]
    given = {"rate_volatility": 0.005, "volatility": 0.05, "paths": 2**12, **insurer}
    pooled = surface(MODEL, {}, names, **given)
    monkeypatch.setattr(stages, "pool", lambda scenarios: scenarios)
    unpooled = surface(MODEL, {}, names, **given)
    for name in names:
        assert 0 < abs(pooled[name] - unpooled[name]) < 0.1 * unpooled[f"{name}_se"]
