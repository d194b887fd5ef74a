"""A portfolio's value at risk, from its file of quotes: 50 bonds beside NumPy, and 500 bonds beside 50."""

import datetime
import random
import tempfile
import tracemalloc
from pathlib import Path

import cocogrid
from benchmarks.harness import Row, against_budget, cpu_seconds
from cocogrid.compute.direct import compute
from cocogrid.compute.evaluate import evaluate
from cocogrid.compute.grid import build_grid
from cocogrid.core.notices import reporting
from cocogrid.spec.document import read_spec
from tests.at1.plain_year import TODAY, Bond, Holding, losses, write_holdings

BUDGET_SECONDS, PRECISION, GROWTH = 5.0, 0.01, 10
# NumPy is timed on arrays that fit the processor's cache and scaled up, which favours it.
BASELINE_PATHS, PATHS = 2**12, 2**18


def _holdings(count: int) -> list[Holding]:
    """Two bonds an issuer, each on its own calendar. One in six can be called within the year."""
    draw, holdings = random.Random(0), []
    for issuer in range(count // 2):
        cet1, hazard = round(draw.uniform(0.125, 0.18), 4), draw.uniform(0.01, 0.03)
        for bond in "ab":
            holding = Holding(
                f"{issuer}{bond}",
                f"Bank {issuer}",
                draw.randrange(5, 30),
                TODAY + datetime.timedelta(draw.randrange(30, 2200)),
                coupon=round(draw.uniform(0.05, 0.08), 4),
                writedown=draw.choice([0, 1]),
                cet1=cet1,
                hazard=round(hazard, 4),
            )
            holdings.append(holding)
    return holdings


def _quoted(holdings: list[Holding], folder: Path) -> Path:
    """With quotes in place of hazards, so that the time includes each bond's fit."""
    quotes = [cocogrid.price("at1", outputs=["price"], valuation_date=TODAY, **each.terms) for each in holdings]
    rows = [each._replace(hazard=100 * quote["price"]) for each, quote in zip(holdings, quotes, strict=True)]
    path = write_holdings(folder / f"{len(rows)}.csv", rows)
    path.write_text(path.read_text().replace("hazard", "market_price"))
    return path


def _cost(path: Path) -> tuple[float, float, float]:
    """Seconds from the file on, megabytes at the peak of the calculation, and the relative standard error."""
    spec = read_spec(
        {"model": "at1-portfolio", "outputs": "scr_standalone", "fixed": {"holdings": path, "valuation_date": TODAY}}
    )
    seconds = cpu_seconds(lambda: compute(spec), repeats=2)
    # The reader reserves room for the largest file that it allows, which would hide the growth.
    [stage], grid = spec.stages, build_grid(spec)
    tracemalloc.start()
    result = evaluate(spec.model, stage, grid.block(stage), spec.outputs_of(stage))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6, (result["scr_standalone_se"] / result["scr_standalone"]).item()


def measure() -> list[Row]:
    with tempfile.TemporaryDirectory() as folder, reporting(lambda line: None):
        seconds, memory, error = _cost(_quoted(_holdings(50), Path(folder)))
        more_seconds, more_memory, more_error = _cost(_quoted(_holdings(500), Path(folder)))
        bonds = [Bond(holding) for holding in _holdings(50)]
    plain = cpu_seconds(lambda: losses(bonds, BASELINE_PATHS), repeats=2) * PATHS / BASELINE_PATHS
    return [
        against_budget("50 quoted bonds of 25 issuers, value at risk", seconds, BUDGET_SECONDS),
        against_budget("Its standard error", 100 * error, 100 * PRECISION, "%"),
        Row("The same beside the year alone", seconds, plain, "s", "NumPy through all dates, on as many paths"),
        against_budget("500 bonds, against ten times 50", more_seconds, GROWTH * seconds),
        against_budget("Their standard error", 100 * more_error, 100 * PRECISION, "%"),
        against_budget("Their memory", more_memory, GROWTH * memory, "MB"),
    ]
