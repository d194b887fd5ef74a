"""A dated par solve against SciPy's `solve_banded`, and the PDE solver against QuantLib's, each at equal error."""

import math
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import QuantLib as ql

from benchmarks.harness import Row, against_budget, cpu_seconds
from cocogrid.kernels.compiler.jit import kernel
from cocogrid.kernels.numerics import pde
from tests.dated.banded import BandedBank
from tests.helpers import surface

TENTH_OF_A_BASIS_POINT = 1e-5
CELLS = 50

# A down-and-out call for one year.
SPOT, STRIKE, BARRIER, RATE, DIVIDEND, VOLATILITY = 100.0, 105.0, 90.0, 0.05, 0.02, 0.25

Method = Callable[[int, int], float | np.ndarray]


def _least_seconds(method: Method, exact: float | np.ndarray, error: float, steps_per_node: Iterable[float]) -> float:
    """Time of the cheapest grid that meets `error`. The next two finer ones must too, so that luck does not count."""

    def first_good(ratio: float) -> tuple[int, int]:
        good: list[tuple[int, int]] = []
        for level in range(30):
            nodes = round(12 * 1.2**level)
            grid = nodes, max(round(ratio * nodes), 4)
            good = [*good, grid] if np.abs(method(*grid) - exact).max() <= error else []
            if len(good) == 3:
                return good[0]
        raise RuntimeError(f"no grid reaches an error of {error}")

    return min(cpu_seconds(partial(method, *first_good(ratio)), repeats=5) for ratio in steps_per_node)


def _par_solve(maturity: float) -> Row:
    def banded(nodes: int, steps: int) -> np.ndarray:
        return BandedBank(nodes, steps, maturity=maturity).par_yields()

    def ours() -> dict[str, np.ndarray]:
        volatilities = (0.05 + 1e-9 * np.arange(CELLS)).tolist()
        return surface("structural", {"volatility": volatilities}, ["senior_yield", "coco_yield"], maturity=maturity)

    exact = (4 * banded(400, 200) - banded(200, 100)) / 3
    found = ours()
    if np.abs([found["senior_yield"][0], found["coco_yield"][0]] - exact).max() > TENTH_OF_A_BASIS_POINT:
        raise RuntimeError(f"the {maturity:g}-year yields miss the baseline's by more than 0.1 bp")
    baseline = _least_seconds(banded, exact, TENTH_OF_A_BASIS_POINT, (0.25, 0.5))
    name = f"Par yields to 0.1 bp, {maturity:g}-year bonds"
    return Row(name, cpu_seconds(ours) / CELLS, baseline, "s/cell", "SciPy solve_banded and fsolve")


@kernel
def _our_option(count: int, steps: int) -> float:
    """Mesh, operator and march in one compiled call, as QuantLib's engine is."""
    strike = math.log(STRIKE / BARRIER)
    growth = 2.0 / count
    nodes, kink = pde.graded_nodes(strike, strike + 4.0 * VOLATILITY, growth * VOLATILITY, 1.0, growth)
    drift = pde.log_drift(nodes, RATE - DIVIDEND, 0.0, VOLATILITY)
    operator = pde.discretise(nodes, VOLATILITY**2, drift, np.full(nodes.size, RATE))
    # The payoff's average around the strike exceeds that of a parabola through the nodes by this much.
    values = np.zeros(nodes.size)
    values[kink] = STRIKE * (nodes[kink + 1] - nodes[kink - 1]) / 24.0
    pde.from_averages(operator, values)
    values += np.maximum(BARRIER * np.exp(nodes) - STRIKE, 0.0)
    pde.march(operator, values, np.full(steps, 1.0 / steps), 0)
    return pde.interpolate(nodes, values, math.log(SPOT / BARRIER))


def _barrier_option(error: float) -> Row:
    today, days = ql.Settings.instance().evaluationDate, ql.Actual365Fixed()
    process = ql.BlackScholesMertonProcess(
        ql.QuoteHandle(ql.SimpleQuote(SPOT)),
        *(ql.YieldTermStructureHandle(ql.FlatForward(today, level, days)) for level in (DIVIDEND, RATE)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), VOLATILITY, days)),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, STRIKE), ql.EuropeanExercise(today + 365)
    option = ql.BarrierOption(ql.Barrier.DownOut, BARRIER, 0.0, payoff, exercise)

    def value(engine: ql.PricingEngine) -> float:
        option.setPricingEngine(engine)
        return option.NPV()

    def quantlib(scheme: ql.FdmSchemeDesc, nodes: int, steps: int) -> float:
        return value(ql.FdBlackScholesBarrierEngine(process, steps, nodes, 0, scheme))

    exact = value(ql.AnalyticBarrierEngine(process))
    schemes = (ql.FdmSchemeDesc.Douglas(), ql.FdmSchemeDesc.TrBDF2())
    baseline = min(_least_seconds(partial(quantlib, scheme), exact, error, (0.25, 1.0)) for scheme in schemes)
    ours = _least_seconds(_our_option, exact, error, (0.25, 1.0))
    return Row(f"Down-and-out call to {error:g} by PDE", ours, baseline, "s", "QuantLib's finite differences", target=2)


def measure() -> list[Row]:
    solves = [_par_solve(1), _par_solve(10)]
    slower = against_budget("The slower of them", max(row.ours for row in solves), 5e-3, "s/cell")
    return [*solves, slower, _barrier_option(1e-3), _barrier_option(1e-4)]
