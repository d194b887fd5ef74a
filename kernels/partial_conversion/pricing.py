"""The par coupon, the default probability and the expected payments."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, entry_point
from cocogrid.kernels.insurer.curve import discount, select_curve
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.partial_conversion.bank import (
    QUARTERS,
    Bank,
    advance,
    expect,
    run_to_maturity,
    start_paths,
    weighted_sum,
)
from cocogrid.kernels.partial_conversion.choices import RATING_THRESHOLDS, BondKind
from cocogrid.kernels.partial_conversion.sampling import (
    REPLICATES,
    Purpose,
    Sample,
    draw_shocks,
    standard_error,
    to_sample,
)
from cocogrid.kernels.status import Status

LOWEST_COUPON, HIGHEST_COUPON = -0.9, 10.0
MAX_COUPON_STEPS = 60
LEAST_ERROR = 1e-9  # of a value, for a bank so safe that the replicates agree


class Priced(NamedTuple):
    """A bond at par on all paths. `coupons` put it at par on each replicate alone."""

    bank: Bank
    sample: Sample
    riskless_coupon: float
    coupon: float
    default_probability: float
    coupons: np.ndarray
    default_error: float

    @property
    def credit_step(self) -> int:
        return sum(self.default_probability >= threshold for threshold in RATING_THRESHOLDS)


@entry_point
def _quarterly_discounts(curves: np.ndarray, index: int, quarters: int) -> np.ndarray:
    curve = select_curve(curves, index, math.nan)
    discounts = np.empty(quarters + 1)
    for quarter in range(quarters + 1):
        discounts[quarter] = discount(curve, quarter / QUARTERS)
    return discounts


def read_bank(cell: Record, curves: np.ndarray) -> Bank:
    """The bank under the pricing measure."""
    discounts = _quarterly_discounts(curves, int(cell["curve"]), QUARTERS * int(cell["maturity"]))
    kind, kept = BondKind(cell["bond"]), 1.0 - float(cell["writedown"])
    return Bank(
        deposits=1.0 - float(cell["capital"] + cell["bond_size"]),
        face=float(cell["bond_size"]),
        straight=kind is BondKind.STRAIGHT,
        trigger=float(cell["trigger"]),
        restore_level=float(cell["trigger" if math.isnan(cell["restore_level"]) else "restore_level"]),
        sold_share=kept if kind is BondKind.SOLD else 0.0,
        held_share=kept if kind is BondKind.HELD else 0.0,
        discounts=discounts,
        asset_growth=discounts[:-1] / discounts[1:],
    )


class Valuation(NamedTuple):
    coupon: float
    values: np.ndarray  # of each replicate, per unit of face
    defaults: np.ndarray
    shortfall: float  # of the value from par
    near_par: bool  # within its own standard error


@entry_point
def _value(bank: Bank, coupon: float, sample: Sample) -> Valuation:
    values, defaults = np.empty(REPLICATES), np.empty(REPLICATES)
    shortfall = square = 0.0
    for each in range(REPLICATES):
        value, final = run_to_maturity(bank, coupon, 1.0, bank.face, sample.growth[each], sample.weight[each])
        values[each], defaults[each] = value / bank.face, final.default_probability
        shortfall += (1.0 - values[each]) / REPLICATES
        square += (1.0 - values[each]) ** 2 / REPLICATES
    variance = max((square - shortfall**2) / (REPLICATES - 1), LEAST_ERROR**2)
    return Valuation(coupon, values, defaults, shortfall, shortfall**2 <= variance)


@entry_point
def _approach_par(bank: Bank, sample: Sample, riskless_coupon: float, annuity: float) -> Valuation:
    """The valuation at the lowest coupon that is near par; one that is not near par if there is none.

    A higher coupon drains the bank, so the value has a hump and may cross par more than once. Secant steps from the
    riskless coupon cannot jump over the first crossing while the value is concave.
    """
    latest, slope = _value(bank, riskless_coupon, sample), annuity
    for _ in range(MAX_COUPON_STEPS):
        longest = 0.05 + 0.5 * abs(latest.coupon - riskless_coupon)
        step = math.copysign(min(abs(latest.shortfall) / max(slope, 1e-9), longest), latest.shortfall)
        trial = min(max(latest.coupon + step, LOWEST_COUPON), HIGHEST_COUPON)
        if latest.near_par or trial == latest.coupon or math.isnan(trial):
            break
        previous, latest = latest, _value(bank, trial, sample)
        if latest.shortfall * previous.shortfall < 0.0:
            search = bracket(previous.coupon, previous.shortfall, trial, latest.shortfall, 0.0)
            while not (search.done or latest.near_par):
                latest = _value(bank, search.trial, sample)
                search = narrow(search, latest.shortfall)
            break
        slope = (previous.shortfall - latest.shortfall) / (trial - previous.coupon)
    return latest


def price_at_par(cell: Record, curves: np.ndarray) -> Priced | Status:
    """The cell's bond at par, or why there is none."""
    bank = read_bank(cell, curves)
    if bank.deposits < 1e-9 or (not bank.straight and bank.restore_level < bank.trigger):
        return Status.INVALID_TERMS
    if not bank.straight and cell["capital"] <= bank.trigger:
        return Status.ALREADY_TRIGGERED
    shocks = draw_shocks(Purpose.PRICING, int(cell["seed"]), int(cell["paths"]), len(bank.asset_growth))
    sample = to_sample(shocks, float(cell["volatility"]))
    annuity = float(bank.discounts[QUARTERS::QUARTERS].sum())
    riskless_coupon = (1.0 - float(bank.discounts[-1])) / annuity
    near = _approach_par(bank, sample, riskless_coupon, annuity)
    if not near.near_par:
        return Status.NO_PAR_COUPON

    # One Newton step takes each replicate to its own par coupon, so that errors downstream include the coupon's.
    step = 0.002 + 0.02 * abs(near.coupon)
    lower = _value(bank, near.coupon - step, sample)
    if not lower.shortfall > near.shortfall:
        return Status.NUMERICAL_FAILURE
    steps = (1.0 - near.values) / (lower.shortfall - near.shortfall)
    coupons = near.coupon + step * steps
    defaults = near.defaults + (near.defaults - lower.defaults).mean() * steps
    default_probability = min(max(float(defaults.mean()), 0.0), 1.0)
    default_error = float(standard_error(default_probability, defaults))
    return Priced(bank, sample, riskless_coupon, float(coupons.mean()), default_probability, coupons, default_error)


@entry_point
def expected_payments(bank: Bank, coupon: float, growth: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float]:
    """Per unit of face, the present value of each quarter's payments and of the first year's shares."""
    paths = start_paths(len(weight), 1.0, bank.face)
    present_values = np.empty(len(growth))
    paid = shares = 0.0
    for quarter in range(len(growth)):
        advance(bank, coupon, quarter, growth[quarter], paths)
        payment = weighted_sum(weight, paths.paid) - paid
        present_values[quarter], paid = payment / bank.face, paid + payment
        if quarter < QUARTERS:
            shares += payment / bank.discounts[quarter + 1]
        if quarter == QUARTERS - 1:
            year_end = expect(bank, paths, weight)
            shares = shares - coupon * year_end.face if bank.sold_share > 0.0 else year_end.shares
    final = expect(bank, paths, weight)
    present_values[-1] += bank.discounts[-1] * (final.face + final.shares) / bank.face
    return present_values, bank.discounts[QUARTERS] * max(shares, 0.0) / bank.face
