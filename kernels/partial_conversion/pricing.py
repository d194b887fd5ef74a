"""The par coupon, the default probability and the expected payments."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.insurer.curve import discount, select_curve
from cocogrid.kernels.jit import Record, entry_point, kernel
from cocogrid.kernels.partial_conversion.bank import (
    QUARTERS,
    Bank,
    advance,
    expect,
    run_to_maturity,
    start_paths,
    weighted_sum,
)
from cocogrid.kernels.partial_conversion.options import BondKind
from cocogrid.kernels.partial_conversion.sampling import (
    REPLICATES,
    Purpose,
    Sample,
    draw_shocks,
    standard_error,
    to_sample,
)
from cocogrid.kernels.roots import bracket, narrow
from cocogrid.kernels.status import Status

LOWEST_COUPON, HIGHEST_COUPON = -0.9, 10.0
MAX_COUPON_STEPS = 60


class Priced(NamedTuple):
    """A bond at par on all paths. `coupons` put it at par on each replicate alone."""

    bank: Bank
    sample: Sample
    riskless_coupon: float
    coupon: float
    default_probability: float
    coupons: np.ndarray
    default_error: float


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
        trigger=0.0 if kind is BondKind.STRAIGHT else float(cell["trigger"]),
        protected=float(kind is BondKind.STRAIGHT),
        sold_share=kept if kind is BondKind.SOLD else 0.0,
        held_share=kept if kind is BondKind.HELD else 0.0,
        discounts=discounts,
        asset_growth=discounts[:-1] / discounts[1:],
    )


@entry_point
def value_replicates(bank: Bank, coupons: np.ndarray, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    """Each replicate's value per unit of face and its default probability, at its own coupon."""
    values, defaults = np.empty(REPLICATES), np.empty(REPLICATES)
    for each in range(REPLICATES):
        value, final = run_to_maturity(bank, coupons[each], 1.0, bank.face, sample.growth[each], sample.weight[each])
        values[each], defaults[each] = value / bank.face, final.default_probability
    return values, defaults


@kernel
def _shortfall(bank: Bank, coupon: float, sample: Sample) -> float:
    total = 0.0
    for each in range(REPLICATES):
        total += run_to_maturity(bank, coupon, 1.0, bank.face, sample.growth[each], sample.weight[each])[0]
    return 1.0 - total / (REPLICATES * bank.face)


@entry_point
def _par_coupon(bank: Bank, sample: Sample, riskless_coupon: float, annuity: float) -> float:
    """The lowest par coupon, or NaN.

    A higher coupon drains the bank, so the value is concave in it and may cross par more than once. Secant steps from
    the riskless coupon cannot jump over the first crossing of a concave function.
    """
    grain = 1.0 / sample.weight.size  # one path's default moves the value by about this much
    coupon, slope = riskless_coupon, annuity
    shortfall = _shortfall(bank, coupon, sample)
    for _ in range(MAX_COUPON_STEPS):
        if abs(shortfall) < 0.2 * grain:
            return coupon + shortfall / max(slope, 0.1 * annuity)
        longest = 0.05 + 0.5 * abs(coupon - riskless_coupon)
        step = math.copysign(min(abs(shortfall) / max(slope, 1e-9), longest), shortfall)
        trial = min(max(coupon + step, LOWEST_COUPON), HIGHEST_COUPON)
        if trial == coupon or math.isnan(trial):
            break
        trial_shortfall = _shortfall(bank, trial, sample)
        if trial_shortfall * shortfall < 0.0 and abs(trial_shortfall) >= 0.2 * grain:
            search = bracket(coupon, shortfall, trial, trial_shortfall, 0.1 * grain)
            while not search.done:
                search = narrow(search, _shortfall(bank, search.trial, sample))
            return search.root
        if abs(trial - coupon) > 10.0 * grain:  # a shorter step's slope is mostly noise
            slope = (shortfall - trial_shortfall) / (trial - coupon)
        coupon, shortfall = trial, trial_shortfall
    return math.nan


def price_at_par(cell: Record, curves: np.ndarray) -> Priced | Status:
    """The cell's bond at par, or why there is none."""
    bank = read_bank(cell, curves)
    if bank.deposits < 1e-9:
        return Status.INVALID_TERMS
    if cell["capital"] <= bank.trigger:
        return Status.ALREADY_TRIGGERED
    shocks = draw_shocks(Purpose.PRICING, int(cell["seed"]), int(cell["paths"]), len(bank.asset_growth))
    sample = to_sample(shocks, float(cell["volatility"]))
    annuity = float(bank.discounts[QUARTERS::QUARTERS].sum())
    riskless_coupon = (1.0 - float(bank.discounts[-1])) / annuity
    coupon = _par_coupon(bank, sample, riskless_coupon, annuity)
    if math.isnan(coupon):
        return Status.NO_PAR_COUPON

    # One Newton step takes each replicate to its own par coupon, so that errors downstream include the coupon's.
    step = 0.002 + 0.02 * abs(coupon)
    values, defaults = value_replicates(bank, np.full(REPLICATES, coupon), sample)
    slope = (values - value_replicates(bank, np.full(REPLICATES, coupon - step), sample)[0]).mean() / step
    if not slope > 0.0:
        return Status.NUMERICAL_FAILURE
    coupons = coupon + (values.mean() - values) / slope
    default_probability = min(float(defaults.mean()), 1.0)
    default_error = float(standard_error(default_probability, value_replicates(bank, coupons, sample)[1]))
    return Priced(bank, sample, riskless_coupon, coupon, default_probability, coupons, default_error)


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
