"""Par solves of the jump-diffusion bank against the paper's plain loop, and raw speed against QuantLib."""

import tracemalloc
from typing import Any

import numpy as np
import QuantLib as ql

import cocogrid
from benchmarks.harness import Row, cpu_seconds
from cocogrid.kernels.jump_diffusion.stages import forget_shared_work
from tests.helpers import surface
from tests.jump_diffusion import plain_loop

MODEL = "jump-diffusion"
DESIGNS: dict[str, dict[str, Any]] = {
    "variable shares": {},
    "variable shares at 6.5% capital": {"capital": 0.065},
    "fixed shares": {"sharing": "fixed"},
    "fixed shares at 6.5% capital": {"sharing": "fixed", "capital": 0.065},
    "a full write-down": {"writedown": 1.0},
    "a dual trigger": {"index_trigger": 0.9},
}
PLAIN_PATHS = 10_000
STEPS, YEARS = 1250, 5


def _price_alone(**parameters: Any) -> dict[str, Any]:
    forget_shared_work()
    return cocogrid.price(MODEL, **parameters)


def _par_solve(name: str, design: dict[str, Any]) -> Row:
    """The plain loop is timed on PLAIN_PATHS, and scaled to the paths that it needs to match our standard error."""
    ours = _price_alone(**design)
    case, runs = plain_loop.case_of(**design, coupon=ours["coco_yield"]), []
    plain_loop.simulate(case, 1)
    seconds = cpu_seconds(lambda: runs.append(plain_loop.simulate(case, PLAIN_PATHS)), repeats=1)
    cash, annuity, _, _ = runs[0]
    error = cash.std() / np.sqrt(PLAIN_PATHS)
    np.testing.assert_allclose(cash.mean(), 1.0, atol=4 * error)
    baseline = seconds * (error / annuity.mean() / ours["coco_yield_se"]) ** 2
    solve = cpu_seconds(lambda: _price_alone(**design))
    return Row(f"Par solve, {name}", solve, baseline, "s", "one plain valuation at equal error", 30)


def _quantlib_steps_per_second() -> float:
    """A down-and-out call on one lognormal asset, tested at each step with no bridge."""
    today, days, paths = ql.Settings.instance().evaluationDate, ql.Actual365Fixed(), 4000
    process = ql.BlackScholesProcess(
        ql.QuoteHandle(ql.SimpleQuote(1.1)),
        ql.YieldTermStructureHandle(ql.FlatForward(today, 0.035, days)),
        ql.BlackVolTermStructureHandle(ql.BlackConstantVol(today, ql.NullCalendar(), 0.02, days)),
    )
    payoff, exercise = ql.PlainVanillaPayoff(ql.Option.Call, 1.0), ql.EuropeanExercise(today + 365 * YEARS)
    option = ql.BarrierOption(ql.Barrier.DownOut, 1.06, 0.0, payoff, exercise)

    def value() -> None:
        option.setPricingEngine(
            ql.MCBarrierEngine(process, "pseudorandom", timeSteps=STEPS, requiredSamples=paths, isBiased=True, seed=1)
        )
        option.NPV()

    return paths * STEPS / cpu_seconds(value)


def _throughput() -> Row:
    """Counts only the steps that a path takes before it converts, and includes the hedges' cost."""
    paths, coupon = 100_000, 0.0456
    steps_lived = plain_loop.simulate(plain_loop.case_of(coupon=coupon), PLAIN_PATHS)[3].mean()
    seconds = cpu_seconds(lambda: _price_alone(outputs=["price"], coupon=coupon, target_error=1e-8, max_paths=paths))
    ours, baseline = paths * steps_lived / seconds, _quantlib_steps_per_second()
    return Row("Simulation", ours, baseline, "path-steps/s", "QuantLib's barrier Monte Carlo", lower_is_better=False)


def _peak_megabytes(cells: int) -> float:
    """Over cells that can share no table. The bounded caches are full after 256."""
    forget_shared_work()
    tracemalloc.start()
    surface(MODEL, {"volatility": np.linspace(0.015, 0.025, cells).tolist()}, maturity=1, target_error=1e-3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def measure() -> list[Row]:
    solves = [_par_solve(name, design) for name, design in DESIGNS.items()]
    memory = Row("Peak memory over 900 cells", _peak_megabytes(900), _peak_megabytes(300), "MB", "over 300 cells", 0.9)
    return [*solves, _throughput(), memory]
