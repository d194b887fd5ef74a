from functools import cache

import numpy as np
import pytest
from scipy.special import ndtr, ndtri

from cocogrid.kernels.insurer.capital import Wanted, capital_figures
from cocogrid.kernels.insurer.curve import Curve
from cocogrid.kernels.insurer.holdings import Charges, Scenarios, Sensitivity, ranked_scenarios
from cocogrid.kernels.insurer.tails import point_quantile
from cocogrid.kernels.numerics.random import sobol_uniforms
from tests.insurer import twins

RATE, DURATION = 0.02, 8.0
YEAR_DISCOUNT = np.exp(-RATE)
EVERYTHING = Wanted(True, True, True, True)


def figures(insurer, scenarios, wanted=EVERYTHING, spread_volatility=0.0):
    bond = Charges(0.08, -0.05, 0.04, 0.2), Sensitivity(DURATION, spread_volatility)
    return capital_figures(insurer, Curve(np.array([RATE]), False), *bond, scenarios, wanted)


def wealth(score):
    """A bond that converts in the worst 20% of years, and is otherwise worth more the better the bank does."""
    converted = score < ndtri(0.2)
    return np.where(converted, 0.8 + 0.05 * score, 0.04), np.where(converted, 0.0, 1 + 0.03 * np.tanh(score))


def nodes():
    edges = np.concatenate([np.linspace(-6, ndtri(0.2), 100), np.linspace(ndtri(0.2), 6, 100)[1:]])
    return ranked_scenarios(np.diff(ndtr(edges)), *wealth((edges[1:] + edges[:-1]) / 2))


@cache
def normal_scores():
    return ndtri(sobol_uniforms(0, 0, 2**20, 4)).T


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"stock_correlation": 1},
        {"stock_correlation": -1},
        {"stock_weight": 0},
        {"stock_volatility": 0, "bond_weight": 0.5},
        {"stock_volatility": 1, "stock_weight": 0.5},
        {"bond_weight": 0},
        {"rate_volatility": 0.0001},
        {"rate_volatility": 0.01},
        {"rate_volatility": 0.01, "stock_weight": 0},
        {"rate_volatility": 0.01, "stock_weight": 0, "bond_weight": 0},
        {"rate_volatility": 0.01, "stock_correlation": 1},
        {"rate_volatility": 0.02, "liability_maturity": 40},
        {"rate_volatility": 0.02, "liability_maturity": 30, "stock_volatility": 1},
        {"rate_volatility": 0.02, "liability_maturity": 2, "bond_weight": 0.6},
        {"rate_volatility": 0.03, "liability_maturity": 9.9, "stock_weight": 0, "bond_weight": 0.001},
        {"spread_volatility": 0.0001},
        {"spread_volatility": 0.01, "rate_volatility": 0.008},
        {"spread_volatility": 0.02, "bond_weight": 0.1},
        {"spread_volatility": 0.02, "bond_weight": 0.6, "stock_correlation": -0.7},
        {"spread_volatility": 0.1, "bond_weight": 0.15},
        {"spread_volatility": 0.03, "stock_weight": 0},
        {"spread_volatility": 0.03, "stock_weight": 0, "rate_volatility": 0.003},
    ],
    ids=str,
)
def test_capital_matches_a_plain_simulation(changes):
    insurer = twins.insurer_with(**changes)
    (bank, own, shift, move), spread_volatility = normal_scores(), changes.get("spread_volatility", 0.0)
    cash, held = wealth(bank)
    held = held * np.exp(-spread_volatility * DURATION * move)
    losses = twins.sampled_losses(insurer, YEAR_DISCOUNT, DURATION, cash, held, bank, own, shift)
    ours = figures(insurer, nodes(), spread_volatility=spread_volatility)
    assert ours.scr_standalone == pytest.approx(np.quantile(1 - YEAR_DISCOUNT * (cash + held), 0.995), abs=1e-3)
    assert (ours.scr_internal, ours.tvar_internal) == pytest.approx(
        twins.sampled_capital(losses, YEAR_DISCOUNT), rel=1.5e-3
    )


def test_the_quantile_of_point_scenarios_is_exact():
    random = np.random.default_rng(2)
    for _ in range(100):
        insurer = twins.insurer_with(
            stock_weight=10 ** random.uniform(-4, -0.3),
            bond_weight=random.uniform(0, 0.5),
            stock_volatility=random.uniform(0.01, 1),
            stock_correlation=random.uniform(-0.99, 0.99),
        )
        score = random.normal(size=333)
        scenarios = Scenarios(np.full(333, 1 / 333), *wealth(score), score, np.zeros(333))
        expected = twins.exact_value_at_risk(insurer, YEAR_DISCOUNT, scenarios)
        assert figures(insurer, scenarios).scr_internal == pytest.approx(expected, abs=1e-7), insurer


@pytest.mark.parametrize("correlation", [0.2, 0.9, 1])
def test_one_certain_outcome_leaves_the_stock_its_whole_variance(correlation):
    riskless = ranked_scenarios(np.ones(1), np.array([1 / YEAR_DISCOUNT]), np.zeros(1))
    ours = figures(twins.insurer_with(stock_correlation=correlation), riskless)
    low_stock = np.exp(0.06 - 0.25**2 / 2 + 0.25 * ndtri(0.005))
    assert ours.scr_internal == pytest.approx(0.1 * (1 - YEAR_DISCOUNT * low_stock), abs=1e-4)
    assert ours.scr_internal_added == pytest.approx(0, abs=1e-4)
    assert ours.scr_standalone == pytest.approx(0, abs=1e-15)


def test_added_capital_is_measured_against_government_bonds():
    holding, not_holding = (
        figures(twins.insurer_with(bond_weight=w, rate_volatility=0.01), nodes()) for w in (0.05, 0)
    )
    assert holding.scr_internal_added == pytest.approx(holding.scr_internal - not_holding.scr_internal, abs=1e-12)
    assert holding.scr_standard_added == pytest.approx(holding.scr_standard - not_holding.scr_standard, abs=1e-12)
    assert not_holding.scr_internal_added == not_holding.scr_standard_added == 0


def test_standalone_capital_interpolates_between_nodes():
    expected = 1 - YEAR_DISCOUNT * (0.8 + 0.05 * ndtri(0.005))
    assert figures(twins.insurer_with(), nodes()).scr_standalone == pytest.approx(
        expected, abs=2e-4
    )  # nodes: 2.6e-3 apart


@pytest.mark.parametrize(("default_chance", "quantile"), [(0.004, 0.0), (0.006, 1.0)])
def test_a_quantile_does_not_smear_an_atom_across_a_gap(default_chance, quantile):
    assert point_quantile(np.array([1 - default_chance, default_chance]), np.array([0.0, 1.0]), 0.005) == quantile


def test_a_figure_does_not_depend_on_which_others_are_wanted():
    insurer = twins.insurer_with(rate_volatility=0.005)
    together = figures(insurer, nodes())
    for index, name in enumerate(("scr_internal", "scr_internal_added", "tvar_internal", "scr_standalone")):
        alone = figures(insurer, nodes(), Wanted(*(index == position for position in range(4))))
        assert getattr(alone, name) == getattr(together, name)
