"""The `capital` stage for bonds with a finite maturity."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.numerics.falls import Fall, annuity, log_distance
from cocogrid.kernels.numerics.pde import barrier_jump, discretise, graded_nodes, interpolate, locate, log_drift, march
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.asset_falls import fall_to_trigger
from cocogrid.kernels.structural.dated.par import SPREAD_AGREEMENT, DatedPar, solve_dated
from cocogrid.kernels.structural.dated.settlement import Contract, fall_to_seizure, read_contract, settle, time_falls
from cocogrid.kernels.structural.dated.timing import Timing
from cocogrid.kernels.structural.holding import (
    Holding,
    priced_conversions,
    real_outcomes,
    refuse_holding,
    same_bond_until,
    store_holding,
)
from cocogrid.kernels.structural.results import has_answer
from cocogrid.kernels.structural.sharing import terms_status

_SHARPEST = 60.0
# Steps start and end at this share of the time left, or less, and change in length by `_STEP_GROWTH` between.
_FIRST_STEP, _STEP_GROWTH = 1e-4, 0.25


class Bond(NamedTuple):
    coupon: float
    rate: float
    timing: Timing
    shares: np.ndarray  # their value at each of the timing's dates, per unit of face


@linked
def _shares_at(bond: Bond, time_left: float) -> float:
    dates = bond.timing.time_left
    low = locate(dates, time_left)
    high = low + 1
    share = min(max((time_left - dates[low]) / (dates[high] - dates[low] + 1e-300), 0.0), 1.0)
    return bond.shares[low] + share * (bond.shares[high] - bond.shares[low])


@linked
def _riskless(coupon: float, rate: float, maturity: float) -> float:
    return 1.0 + (coupon - rate) * annuity(rate, maturity)


@linked
def _duration(bond: Bond, maturity: float) -> float:
    """By a central difference. The bond is a riskless one that is swapped for the shares at conversion."""
    timing, step, slope = bond.timing, 1e-4 * max(bond.rate, 1.0 / maturity), 0.0
    for shift in (-step, step):
        value = _riskless(bond.coupon, bond.rate + shift, maturity)
        for date in range(bond.shares.size):
            left = timing.time_left[date]
            gain = bond.shares[date] - _riskless(bond.coupon, bond.rate + shift, left)
            value += timing.discount * timing.weight[date] * math.exp(-shift * (maturity - left)) * gain
        slope += 0.5 * value / shift
    return max(-slope, 0.0)


@linked
def _conversion_gain(bond: Bond, time: float, maturity: float) -> float:
    """Present value of the shares less the riskless bond that they replace, if conversion comes at `time`."""
    left = maturity - time
    return math.exp(-bond.rate * time) * (_shares_at(bond, left) - _riskless(bond.coupon, bond.rate, left))


@linked
def _values(bond: Bond, fall: Fall, maturity: float, highest: float) -> tuple[np.ndarray, np.ndarray]:
    """Log assets over the trigger, out to `highest` or beyond, and the bond's value at each with `maturity` to go."""
    variance, distance = fall.volatility * fall.volatility, log_distance(fall.assets, fall.level)
    deviation, speed = fall.volatility * math.sqrt(maturity), abs(fall.growth - fall.outflow / fall.level)
    # The front between assets that convert in time and those that do not, while it still lies among the nodes.
    front = min(speed * maturity, highest)
    sharpness = min(math.sqrt(front * speed) / fall.volatility, _SHARPEST)
    growth = 0.25 / (4.0 + sharpness)
    near = growth * max(min(deviation, max(distance, fall.volatility), max(variance / speed, 0.1 * front), 1.0), 1e-7)
    nodes = graded_nodes(highest, 1.5 * highest + 4.0 * deviation, near, 1e3 * growth, growth)[0]
    drift = log_drift(nodes, fall.growth, fall.outflow / fall.level, fall.volatility)
    operator = discretise(nodes, variance, drift, np.zeros(nodes.size))

    converted, half_step = barrier_jump(operator), np.empty(1)
    values = np.empty(nodes.size)
    for node in range(nodes.size):
        values[node] = _riskless(bond.coupon, bond.rate, maturity)
        values[node] += converted[node] * _conversion_gain(bond, 0.0, maturity)
    time, shortest = 0.0, _FIRST_STEP * min(maturity, 1.0)
    while time < maturity:
        left = maturity - time
        length = min(shortest + _STEP_GROWTH * min(time / (1.0 + 0.25 * sharpness), left), left)
        half_step[0] = 0.5 * length
        # Simpson's rule for the gain against the probability of conversion, as a weight on each half of the step.
        middle = _conversion_gain(bond, time + 0.5 * length, maturity)
        start, end = _conversion_gain(bond, time, maturity), _conversion_gain(bond, time + length, maturity)
        for gain in ((3.0 * start + 4.0 * middle - end) / 6.0, (3.0 * end + 4.0 * middle - start) / 6.0):
            for node in range(nodes.size):
                values[node] -= gain * converted[node]
            march(operator, converted, half_step, nodes.size - 1)
            for node in range(nodes.size):
                values[node] += gain * converted[node]
        time = time + length if length < left else maturity
    return nodes, values


@linked
def _holding(contract: Contract, par: DatedPar, premium: float) -> Holding:
    bank, terms, maturity = contract
    fall = fall_to_trigger(bank, terms.trigger_level, par.spreads)
    timing = time_falls(contract, fall, fall_to_seizure(contract, par.senior_spread), par.fineness)
    bond = Bond(bank.rate + par.coco_spread, bank.rate, timing, settle(contract, timing, par.senior_spread)[1])

    (weight, times), share_value = priced_conversions(fall, maturity, bank.rate), 0.0
    for date in range(times.size):
        share_value += weight[date] * _shares_at(bond, maturity - times[date])

    outcomes = real_outcomes(fall, maturity, premium, bond.coupon)
    worth, conversions = np.empty(outcomes.weight.size), outcomes.times.size
    for outcome in range(worth.size):
        worth[outcome] = _shares_at(bond, maturity - outcomes.times[outcome]) if outcome < conversions else 1.0
    if maturity > 1.0:
        nodes, values = _values(bond, fall, maturity - 1.0, log_distance(outcomes.assets[-1], fall.level))
        for survivor in range(outcomes.assets.size):
            height = log_distance(outcomes.assets[survivor], fall.level)
            worth[conversions + survivor] = interpolate(nodes, values, height)
    return Holding(bond.coupon, maturity, _duration(bond, maturity), share_value, outcomes, worth)


@entry_point
def capital(cells: Records, out: Records, curve: np.ndarray, wanted: Record) -> None:
    end = 0
    while end < cells.size:
        first, end = end, same_bond_until(cells, end)
        contract = read_contract(cells[first])
        status = terms_status(contract.bank, contract.terms)
        if status == Status.OK:
            par = solve_dated(contract, SPREAD_AGREEMENT)
            status = par.status
            if has_answer(status) and contract.bank.rate + par.coco_spread > 0.0:
                holding = _holding(contract, par, cells[first].asset_premium)
                store_holding(cells[first:end], out[first:end], holding, status, curve, wanted)
                continue
        refuse_holding(cells[first:end], out[first:end], Status.NEGATIVE_COUPON if has_answer(status) else status)
