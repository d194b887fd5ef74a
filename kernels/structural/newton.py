"""The quick way to the perpetual bank's par coupons, for the usual case in which their feedback is mild.

The odds of conversion and of seizure are nearly linear in the coupons. So Newton's method runs on their Taylor
expansions, and the costly discounts are computed again only if the coupons end far from where they were expanded.
"""

import math

from cocogrid.kernels.jit import inlined, kernel
from cocogrid.kernels.kummer import Diffusion, OddsCurve, odds_curve, rough_odds
from cocogrid.kernels.structural.bank import Bank
from cocogrid.kernels.structural.claims import (
    Claims,
    claims_at_conversion,
    coupons_after_conversion,
    creditors_loss,
    remaining_senior,
    seizure_after_conversion,
)
from cocogrid.kernels.structural.sharing import Terms

# Spreads times faces in total, the odds u / (1 - u) of conversion, the senior spread, and the claims.
Solution = tuple[float, float, float, Claims]

_ROUGH_STEPS = 2
_MAX_STEPS = 24
_TOLERANCE = 1e-11
_NUDGE = 1e-6
# An expansion is trusted while its terms are below these shares of the odds; what it omits is far smaller again.
_FIRST_TERM, _LAST_TERM = 0.02, 2e-8
# Bounds on how much of a rise in coupons comes back as a need for higher coupons. At 1, solutions multiply.
_MOST_SENIOR_FEEDBACK = 0.5
_MOST_FEEDBACK = 0.98


@kernel
def newton_par(bank: Bank, terms: Terms, motion: Diffusion) -> Solution:
    """The lowest solution; or NaN spreads wherever the feedback is strong enough to leave that in doubt."""
    rate, remaining, seizure = bank.rate, remaining_senior(bank, terms), seizure_after_conversion(bank, terms)
    spreads = senior_spread = spreads_centre = senior_centre = 0.0
    trigger_curve = rough_odds(bank.assets, terms.trigger_level, rate, motion)
    seizure_curve = rough_odds(terms.trigger_level, seizure, coupons_after_conversion(bank, terms, 0.0), motion)
    for step in range(_MAX_STEPS):
        trigger_shift, seizure_shift = spreads - spreads_centre, (senior_spread - senior_centre) * remaining
        if step == _ROUGH_STEPS or (step > _ROUGH_STEPS and not _holds(trigger_curve, trigger_shift)):
            spreads_centre, trigger_shift = spreads, 0.0
            trigger_curve = odds_curve(bank.assets, terms.trigger_level, rate + spreads, motion)
        if step == _ROUGH_STEPS or (step > _ROUGH_STEPS and not _holds(seizure_curve, seizure_shift)):
            senior_centre, seizure_shift = senior_spread, 0.0
            coupons = coupons_after_conversion(bank, terms, senior_spread)
            seizure_curve = odds_curve(terms.trigger_level, seizure, coupons, motion)
        odds, odds_slope = _evaluate(trigger_curve, trigger_shift)
        seizure_odds, seizure_slope = _evaluate(seizure_curve, seizure_shift)
        hazard, discount = rate * odds, odds / (1.0 + odds)

        claims = claims_at_conversion(bank, terms, senior_spread, discount, seizure_odds)
        loss = creditors_loss(bank, claims)
        shortfall, senior_shortfall = hazard * loss - spreads, hazard * claims.senior_loss - senior_spread
        if step >= _ROUGH_STEPS and abs(shortfall) + abs(senior_shortfall) < _TOLERANCE * (rate + abs(spreads)):
            return spreads, odds, senior_spread, claims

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
        if not (mild and senior_by_senior > 0.0 and determinant > (1.0 - _MOST_FEEDBACK) * senior_by_senior):
            break
        spreads += (shortfall * senior_by_senior + senior_shortfall * total_by_senior) / determinant
        senior_spread += (senior_shortfall * total_by_total + shortfall * senior_by_total) / determinant
    return math.nan, odds, senior_spread, claims


@inlined
def _holds(curve: OddsCurve, shift: float) -> bool:
    first, last = curve.linear * shift, curve.cubic * shift * shift * shift
    return abs(first) < _FIRST_TERM * curve.value and abs(last) < _LAST_TERM * curve.value


@inlined
def _evaluate(curve: OddsCurve, shift: float) -> tuple[float, float]:
    value = curve.value + shift * curve.linear + shift * shift * (curve.quadratic + shift * curve.cubic)
    return value, curve.linear + shift * (2.0 * curve.quadratic + 3.0 * shift * curve.cubic)
