"""The bond as the insurer sees it. Lists hold the version from all paths, then one from each replicate."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from cocogrid.kernels.compiler.jit import Record, entry_point
from cocogrid.kernels.insurer.capital import Capital, Wanted, capital_figures
from cocogrid.kernels.insurer.curve import select_curve, shock_returns
from cocogrid.kernels.insurer.holdings import Charges, Scenarios, Sensitivity, is_overinvested, read_insurer
from cocogrid.kernels.insurer.internal import VAR_TAIL, standalone_capital
from cocogrid.kernels.insurer.standard import equity_shock, spread_stress
from cocogrid.kernels.partial_conversion.bank import QUARTERS
from cocogrid.kernels.partial_conversion.choices import RATING_THRESHOLDS
from cocogrid.kernels.partial_conversion.pricing import Priced, expected_payments
from cocogrid.kernels.partial_conversion.sampling import REPLICATES, standard_error

RATING_DOUBT = 3.0  # standard errors from a threshold, beyond which the rating counts as certain

NO_SCENARIOS = Scenarios(*np.empty((5, 0)))
_STANDARD_ONLY = Wanted(internal=False, internal_added=False, tail=False, standalone=False)


class Bond(NamedTuple):
    """What the standard formula needs to know of a bond bought at par."""

    present_values: np.ndarray  # of each quarter's expected payments, per unit of face, so that they sum to 1
    share_value: float  # present value, per unit of face, of the shares expected within a year (pricing measure)
    contract_duration: float  # modified duration of the promised payments
    credit_step: int


class Holding(NamedTuple):
    priced: Priced
    bonds: list[Bond]
    scenarios: list[Scenarios]


def _describe(priced: Priced, coupon: float, present_values: np.ndarray, share_value: float) -> Bond:
    """Every version has the rating that all paths give."""
    quarters = len(present_values)
    return Bond(
        present_values=present_values / present_values.sum(),
        share_value=share_value,
        contract_duration=float((max(1.0 + coupon, 0.01) ** -np.arange(1.0, quarters // QUARTERS + 1)).sum()),
        credit_step=priced.credit_step,
    )


def describe_bonds(priced: Priced) -> list[Bond]:
    replicates = zip(priced.coupons, *priced.sample, strict=True)
    payments, shares = zip(*(expected_payments(priced.bank, *each) for each in replicates), strict=True)
    whole = _describe(priced, priced.coupon, np.mean(payments, axis=0), sum(shares) / REPLICATES)
    return [whole, *(_describe(priced, *each) for each in zip(priced.coupons, payments, shares, strict=True))]


@entry_point
def overinvests(cell: Record) -> bool:
    return is_overinvested(read_insurer(cell))


@entry_point
def _figures(cell: Record, curves: np.ndarray, bond: Bond, scenarios: Scenarios, wanted: Wanted) -> Capital:
    """The insurer's figures, with the cell's credit quality step if it gives one."""
    step = bond.credit_step if math.isnan(cell.credit_quality_step) else int(cell.credit_quality_step)
    insurer, curve = read_insurer(cell), select_curve(curves, cell.curve, math.nan)
    rate_up = rate_down = duration = 0.0
    for quarter in range(len(bond.present_values)):
        time, value = (quarter + 1) / QUARTERS, bond.present_values[quarter]
        up, down = shock_returns(curve, time, insurer.shocks)
        rate_up, rate_down, duration = rate_up - value * up, rate_down - value * down, duration + value * time
    # The paper's rule: the spread stress falls on the whole bond, the part charged as shares included.
    # Together they are capped at its value, which only long bonds of the lowest ratings reach.
    equity = min(bond.share_value, 1.0) * equity_shock(insurer.shocks.rules, insurer.symmetric_adjustment)
    charges = Charges(rate_up, rate_down, equity, min(spread_stress(step, bond.contract_duration), 1.0 - equity))
    return capital_figures(insurer, curve, charges, Sensitivity(duration, 0.0), scenarios, wanted)


def _rating_error(cell: Record, curves: np.ndarray, priced: Priced, bond: Bond) -> np.ndarray:
    """Each figure's noise from the chance that the default probability lies across the nearest rating threshold."""
    distances = np.abs(priced.default_probability - np.array(RATING_THRESHOLDS))
    step = int(distances.argmin())
    if not distances[step] < RATING_DOUBT * priced.default_error:
        return np.zeros(len(Capital._fields))
    chance = ndtr(-distances[step] / priced.default_error)
    better, worse = (
        _figures(cell, curves, bond._replace(credit_step=each), NO_SCENARIOS, _STANDARD_ONLY)
        for each in (step, step + 1)
    )
    return math.sqrt(chance * (1.0 - chance)) * np.nan_to_num(np.subtract(worse, better))


def insurer_figures(
    cell: Record, curves: np.ndarray, holding: Holding, wanted: Wanted
) -> Iterator[tuple[str, float, float]]:
    """The name, value and standard error of each figure that involves the insurer's balance sheet."""
    versions = zip(holding.bonds, holding.scenarios, strict=True)
    figures, *by_replicate = (_figures(cell, curves, bond, scenarios, wanted) for bond, scenarios in versions)
    rating_errors = _rating_error(cell, curves, holding.priced, holding.bonds[0])
    errors = np.hypot(standard_error(figures, by_replicate), rating_errors)
    return (row for row in zip(Capital._fields, figures, errors, strict=True) if row[0] != "scr_standalone")


@entry_point
def _standalone(year_discount: float, scenarios: Scenarios) -> float:
    return standalone_capital(year_discount, scenarios, Sensitivity(0.0, 0.0))


def _quantile_error(scenarios: Scenarios, year_discount: float) -> float:
    """Woodruff's error of the bond's loss quantile, from the noise in its tail's probability.

    Unlike the replicates' scatter, it sees a jump to default that lies just beyond the quantile.
    """
    loss = 1.0 - year_discount * (scenarios.cash + scenarios.held)
    order = np.argsort(-loss)
    beyond = np.cumsum(scenarios.weight[order])[:-1]

    def quantile(tail: float) -> float:
        return float(loss[order[np.searchsorted(beyond, tail)]])

    def noise(event: np.ndarray) -> float:
        chances = REPLICATES * (scenarios.weight * event).reshape(REPLICATES, -1).sum(axis=1)
        return float(standard_error(chances.mean(), chances))

    middle = quantile(VAR_TAIL)
    high, low = quantile(VAR_TAIL - 2.0 * noise(loss > middle)), quantile(VAR_TAIL + 2.0 * noise(loss >= middle))
    return (max(high, 0.0) - max(low, 0.0)) / 4.0


def standalone(scenarios: list[Scenarios], year_discount: float) -> tuple[float, float]:
    """The capital of the bond alone, and its standard error."""
    capital, *by_replicate = (_standalone(year_discount, each) for each in scenarios)
    return capital, max(float(standard_error(capital, by_replicate)), _quantile_error(scenarios[0], year_discount))
