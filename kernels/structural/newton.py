"""The quick way to the perpetual bank's par coupons, for the usual case in which their feedback is mild.

The odds of conversion and of seizure are nearly linear in the coupons. So Newton's method runs on their Taylor
expansions, and the costly discounts are computed again only if the coupons end far from where they were expanded.
Many contracts advance side by side in vector lanes, each by the same arithmetic as if it were alone.
"""

import math
from typing import NamedTuple

from cocogrid.kernels.compiler.columns import Columns, columns
from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.structural.bank import Bank, asset_motion
from cocogrid.kernels.structural.claims import (
    Claims,
    claims_at_conversion,
    coupons_after_conversion,
    creditors_loss,
    remaining_senior,
    seizure_after_conversion,
    surely_has_no_par,
)
from cocogrid.kernels.structural.odds import Fall, OddsCurve, curve_holds, expand, odds_and_slope, rough_curve
from cocogrid.kernels.structural.sharing import Terms

_ROUGH_STEPS = 2
_MAX_STEPS = 24
_TOLERANCE = 1e-11
_NUDGE = 1e-6
# Bounds on how much of a rise in coupons comes back as a need for higher coupons. At 1, solutions multiply.
_MOST_SENIOR_FEEDBACK = 0.5
_MOST_FEEDBACK = 0.98


class Contract(NamedTuple):
    bank: Bank
    terms: Terms


class Solution(NamedTuple):
    spreads: float  # spreads times faces, in total
    odds: float  # u / (1 - u), where u discounts to the trigger
    senior_spread: float
    claims: Claims


class _Trial(NamedTuple):
    running: bool
    spreads: float
    senior_spread: float


class _Lane(NamedTuple):
    number: int


@linked
def newton_pars(contracts: Columns[Contract], solutions: Columns[Solution], count: int) -> None:
    """The lowest solutions; or NaN spreads wherever the feedback is strong enough to leave that in doubt."""
    trials, to_trigger, to_seizure = columns(_Trial), columns(Fall), columns(Fall)
    trigger_curves, seizure_curves = columns(OddsCurve), columns(OddsCurve)
    for lane in range(count):
        bank, terms = contracts[lane]
        valid = (bank.seizure_level < terms.trigger_level) & (terms.trigger_level < bank.assets)
        trials[lane] = _Trial(valid & (not surely_has_no_par(bank, terms)), 0.0, 0.0)
        motion, coupons = asset_motion(bank), coupons_after_conversion(bank, terms, 0.0)
        to_trigger[lane] = Fall(bank.assets, terms.trigger_level, bank.rate, motion)
        to_seizure[lane] = Fall(terms.trigger_level, seizure_after_conversion(bank, terms), coupons, motion)
        trigger_curves[lane], seizure_curves[lane] = rough_curve(to_trigger[lane]), rough_curve(to_seizure[lane])

    for step in range(_MAX_STEPS):
        if step >= _ROUGH_STEPS:
            _refresh(trials, to_trigger, trigger_curves, count)
            _refresh(trials, to_seizure, seizure_curves, count)
        running = 0
        for lane in range(count):
            (bank, terms), trial = contracts[lane], trials[lane]
            solution, following = _newton_step(bank, terms, trial, trigger_curves[lane], seizure_curves[lane])
            trials[lane], solutions[lane] = following, solution
            to_trigger[lane] = _with_coupons(to_trigger[lane], bank.rate + following.spreads)
            coupons = coupons_after_conversion(bank, terms, following.senior_spread)
            to_seizure[lane] = _with_coupons(to_seizure[lane], coupons)
            running += following.running
        if running == 0:
            break


@linked_inline
def _with_coupons(fall: Fall, coupons: float) -> Fall:
    return Fall(fall.assets, fall.level, coupons, fall.motion)


@linked
def _refresh(trials: Columns[_Trial], falls: Columns[Fall], curves: Columns[OddsCurve], count: int) -> None:
    """Expand anew those curves that do not hold at their falls' coupons."""
    stale, fresh, lanes, found = columns(Fall), columns(OddsCurve), columns(_Lane), 0
    for lane in range(count):
        if trials[lane].running and not curve_holds(curves[lane], falls[lane].coupons):
            stale[found], lanes[found] = falls[lane], _Lane(lane)
            found += 1
    if found > 0:
        expand(stale, fresh, found)
    for lane in range(found):
        curves[lanes[lane].number] = fresh[lane]


@linked_inline
def _newton_step(
    bank: Bank, terms: Terms, trial: _Trial, trigger_curve: OddsCurve, seizure_curve: OddsCurve
) -> tuple[Solution, _Trial]:
    """The solution if `trial` is one, and the next trial. A trial that has stopped stays, and so repeats its result."""
    rate, remaining, spreads, senior_spread = (
        bank.rate,
        remaining_senior(bank, terms),
        trial.spreads,
        trial.senior_spread,
    )
    odds, odds_slope = odds_and_slope(trigger_curve, rate + spreads)
    seizure_odds, seizure_slope = odds_and_slope(seizure_curve, coupons_after_conversion(bank, terms, senior_spread))
    hazard, discount = rate * odds, odds / (1.0 + odds)
    claims = claims_at_conversion(bank, terms, senior_spread, discount, seizure_odds)
    loss = creditors_loss(bank, claims)
    shortfall, senior_shortfall = hazard * loss - spreads, hazard * claims.senior_loss - senior_spread
    solved = (abs(shortfall) + abs(senior_shortfall) < _TOLERANCE * (rate + abs(spreads))) & (not trigger_curve.rough)

    nudge = _NUDGE * (rate + abs(senior_spread))
    nudged_odds = seizure_odds + seizure_slope * remaining * nudge
    nudged = claims_at_conversion(bank, terms, senior_spread + nudge, discount, nudged_odds)
    leverage = hazard / nudge
    senior_by_senior = 1.0 - leverage * (nudged.senior_loss - claims.senior_loss)
    total_by_senior = leverage * (creditors_loss(bank, nudged) - loss)
    total_by_total, senior_by_total = 1.0 - rate * odds_slope * loss, rate * odds_slope * claims.senior_loss
    determinant = total_by_total * senior_by_senior - total_by_senior * senior_by_total

    survival = 1.0 / (1.0 + seizure_odds)
    at_risk = (1.0 - terms.senior_fraction) * odds * survival
    senior_feedback = at_risk * (rate * (1.0 - bank.senior_recovery) + senior_spread) * seizure_slope * survival
    mild = senior_feedback * remaining < _MOST_SENIOR_FEEDBACK * (1.0 + at_risk)
    mild &= (senior_by_senior > 0.0) & (determinant > (1.0 - _MOST_FEEDBACK) * senior_by_senior)

    solution = Solution(spreads if solved else math.nan, odds, senior_spread, claims)
    running = trial.running & mild & (not solved)
    if running:
        spreads += (shortfall * senior_by_senior + senior_shortfall * total_by_senior) / determinant
        senior_spread += (senior_shortfall * total_by_total + shortfall * senior_by_total) / determinant
    return solution, _Trial(running, spreads, senior_spread)
