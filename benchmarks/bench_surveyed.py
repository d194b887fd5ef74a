"""The instruments that Shang surveys, each against the slow twin that tests it."""

import numpy as np

from benchmarks.harness import Row, cpu_seconds
from tests.helpers import surface
from tests.surveyed.quadrature import by_quadrature
from tests.surveyed.simulation import TERMS, plainly_simulated
from tests.surveyed.tree import on_a_tree

MARKET = {"volatility": 0.3, "dividend": 0.01, "rate": 0.03, "maturity": 5}
LOSSES = {"loss_trigger": 3, "catastrophe_rate": 0.5, "loss_mean": 1, "loss_variation": 0.5, "loss_impact": 0.1}
PUT = MARKET | LOSSES | {"strike": 40}
BOND = MARKET | {"conversion_price": 25, "hazard": 0.01, "coupon": 0.07, "first_call": 2}
AVERAGED = {"average_days": 90, "paths": 12_000}


def _seconds_per_price(model: str, cells: int, terms: dict) -> float:
    grid, fixed = {"spot": np.linspace(30, 60, cells).tolist()}, {name: terms[name] for name in terms.keys() - {"spot"}}
    return cpu_seconds(lambda: surface(model, grid, ["price"], **fixed)) / cells


def measure() -> list[Row]:
    pairs = (
        ("catastrophe-put", 1000, PUT, lambda: by_quadrature(spot=45, **PUT), "SciPy's adaptive quadrature"),
        ("capital-access", 100, BOND, lambda: on_a_tree(spot=45, **BOND), "a trinomial tree in NumPy"),
        ("share-trigger", 32, TERMS | AVERAGED, lambda: plainly_simulated(**AVERAGED), "NumPy, with as many paths"),
    )
    return [
        Row(f"`{model}` price", _seconds_per_price(model, cells, terms), cpu_seconds(slow), "s/cell", name)
        for model, cells, terms, slow, name in pairs
    ]
