import numpy as np
import pytest

from cocogrid.kernels.insurer.curve import Curve, Shocks, discount, shock_returns, shocked_rates
from cocogrid.kernels.insurer.holdings import Charges
from cocogrid.kernels.insurer.standard import equity_shock, spread_stress, standard_formula
from tests.insurer import eiopa, twins

ROUNDING = 0.5e-5 + 1e-12


def our_shocks(rates, rules):
    return np.array([shocked_rates(rate, float(year), rules) for year, rate in enumerate(rates, 1)]).T


@pytest.mark.parametrize("rules", [2015, 2027])
@pytest.mark.parametrize("rate", [-0.02, -0.004, 0.0, 0.003, 0.02, 0.15])
def test_shocks_follow_the_regulatory_tables(rules, rate):
    rates = np.full(150, rate)
    np.testing.assert_allclose(our_shocks(rates, rules), twins.shocked(rates, rules), atol=1e-15)


# From EIOPA's term structures of 31 December 2014, which are rounded to five decimals.
@pytest.mark.parametrize(
    ("region", "year", "rate", "up", "down"),
    [
        ("Euro", 1, 0.00062, 0.01062, 0.00016),
        ("Euro", 12, 0.00895, 0.01895, 0.00635),
        ("Euro", 55, 0.02850, 0.03850, 0.02152),
        ("Euro", 150, 0.03702, 0.04702, 0.02962),
        ("Switzerland", 2, -0.00236, 0.00764, -0.00236),
        ("Brazil", 5, 0.11521, 0.17858, 0.06221),
        ("Brazil", 19, 0.10424, 0.13238, 0.07401),
        ("Brazil", 40, 0.08134, 0.10109, 0.05984),
    ],
)
def test_shocks_equal_eiopas_own(region, year, rate, up, down):
    assert shocked_rates(rate, float(year), 2015) == pytest.approx((up, down), abs=ROUNDING), region


@eiopa.needs_real_sheets
def test_shocks_equal_eiopas_own_for_every_region():
    sheets = ("RFR_spot_no_VA", "Spot_NO_VA_shock_UP", "Spot_NO_VA_shock_DOWN")
    base, up, down = (eiopa.real_rates(f"20141231_{sheet}") for sheet in sheets)
    assert len(base) == 53
    for region, rates in base.items():
        ours = our_shocks(rates, 2015)
        np.testing.assert_allclose(ours, [up[region], down[region]], rtol=0, atol=ROUNDING, err_msg=region)


@pytest.mark.parametrize("step", range(8))
def test_spread_stress_follows_article_176(step):
    for duration in (0.0, 0.4, 1.0, 4.9, 5.0, 5.1, 10.0, 12.0, 15.0, 17.0, 20.0, 20.5, 60.0, 500.0, 1e300):
        assert spread_stress(step, duration) == pytest.approx(twins.spread_stress(step, duration), abs=1e-15)


@pytest.mark.parametrize("annual", [False, True])
def test_discount_factors_are_log_linear_between_whole_years(annual):
    rates = np.array([-0.005, 0.001, 0.02, 0.03])
    times = np.linspace(0, 4, 17)
    ours = [discount(Curve(rates, annual), time) for time in times]
    np.testing.assert_allclose(ours, twins.discounts(rates, annual, times), rtol=1e-14)


def test_the_last_zero_rate_holds_beyond_the_curve():
    assert discount(Curve(np.array([0.01, 0.03]), True), 40.0) == pytest.approx(1.03**-40)


@pytest.mark.parametrize(("point", "convergence", "ultimate"), [(20, 0.11, 0.033), (10, 0.4, 0.033), (30, 0.11, 0.04)])
def test_the_2027_shocks_are_extrapolated_as_quantlib_does(point, convergence, ultimate):
    ql = pytest.importorskip("QuantLib")
    rates, today = np.linspace(0.02, 0.031, point), ql.Date(1, 1, 2027)

    def extrapolated(rates, ultimate):
        factors = [1.0, *(1 + rates) ** -np.arange(1.0, point + 1)]
        dates = [today + ql.Period(year, ql.Years) for year in range(point + 1)]
        liquid = ql.YieldTermStructureHandle(ql.DiscountCurve(dates, factors, ql.Thirty360(ql.Thirty360.BondBasis)))
        forwards = (ql.QuoteHandle(ql.SimpleQuote(np.log(each))) for each in (factors[-2] / factors[-1], 1 + ultimate))
        whole = ql.UltimateForwardTermStructure(liquid, *forwards, ql.Period(point, ql.Years), convergence)
        whole.enableExtrapolation()
        return np.array([whole.discount(float(year)) for year in range(1, 151)])

    shocks = Shocks(2027, float(point), convergence, ultimate)
    ours = np.array([shock_returns(Curve(rates, True), float(year), shocks) for year in range(1, 151)]).T
    for returns, shocked, shift in zip(ours, twins.shocked(rates, 2027), (0.0015, -0.0015), strict=True):
        expected = extrapolated(shocked, ultimate + shift) / extrapolated(rates, ultimate)
        np.testing.assert_allclose(1 + returns, expected, rtol=1e-10)


def test_standard_formula_matches_its_twin_for_random_insurers():
    random = np.random.default_rng(1)
    for _ in range(200):
        insurer = twins.insurer_with(
            rules=int(random.choice([2015, 2027])),
            stock_weight=random.uniform(0, 0.5),
            bond_weight=random.uniform(0, 0.5),
            government_maturity=random.uniform(0, 30),
            liability_maturity=random.uniform(0, 100),
            first_smoothing_point=random.integers(1, 80),
            convergence=random.uniform(0.01, 0.5),
            ultimate_forward_rate=random.uniform(0, 0.06),
            liability_ratio=random.uniform(0.5, 1.1),
            symmetric_adjustment=random.uniform(-0.13, 0.13),
        )
        curve = Curve(random.uniform(-0.02, 0.04) + np.linspace(0, 0.02, 30), bool(random.integers(2)))
        flows = random.uniform(0, 120, 3), random.dirichlet(np.ones(3))
        bond = twins.Bond(*flows, *random.uniform(0, 1, 2), random.uniform(0, 40), int(random.integers(8)))
        charges = Charges(
            *-bond.present_values @ [shock_returns(curve, time, insurer.shocks) for time in bond.times],
            bond.as_shares * equity_shock(insurer.shocks.rules, insurer.symmetric_adjustment),
            bond.as_bond * spread_stress(bond.credit_step, bond.spread_duration),
        )
        expected = twins.standard_formula(insurer, curve, bond)
        assert standard_formula(insurer, curve, charges) == pytest.approx(expected, rel=1e-10), (insurer, bond)


@pytest.mark.parametrize(("rules", "shock"), [(2015, 0.49), (2027, 0.52)])
def test_the_rules_cap_the_symmetric_adjustment(rules, shock):
    insurer = twins.insurer_with(rules, symmetric_adjustment=0.13)
    figures = standard_formula(insurer, Curve(np.array([0.01]), False), Charges(0.0, 0.0, 0.0, 0.0))
    assert figures.equity == pytest.approx(0.1 * shock)
