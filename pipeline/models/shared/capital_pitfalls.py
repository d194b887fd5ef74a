"""Where an insurer's capital figures should not be taken at face value.

An output that was not asked for arrives as NaN, so each rule judges by whichever are there.
"""

from math import nan

import numpy as np
from numpy.typing import ArrayLike

from cocogrid.core.declaration import Pitfall
from cocogrid.kernels.partial_conversion.choices import BondKind


def _any_given(*outputs: ArrayLike) -> np.ndarray:
    return np.logical_or.reduce(np.isfinite(np.broadcast_arrays(*outputs)))


def _charge_is_blind(
    bond_weight: np.ndarray,
    scr_standard: ArrayLike = nan,
    scr_standard_added: ArrayLike = nan,
    scr_spread: ArrayLike = nan,
    scr_internal_added: ArrayLike = nan,
    scr_standalone: ArrayLike = nan,
) -> np.ndarray:
    charge = np.fmax(scr_standard_added, scr_spread) / bond_weight
    typical = np.where(np.isfinite(scr_standard), 0.25, nan)
    loss = np.fmax(scr_standalone, scr_internal_added / bond_weight)
    return (bond_weight > 0) & (loss > np.where(np.isnan(charge), typical, charge) + 1 / 3)


def _is_lower_bound(
    sale_discount: np.ndarray,
    spread_volatility: np.ndarray,
    bond_weight: np.ndarray,
    effective_loss: ArrayLike = nan,
    scr_internal: ArrayLike = nan,
    scr_internal_added: ArrayLike = nan,
    scr_standalone: ArrayLike = nan,
) -> np.ndarray:
    cheap = np.less(scr_standalone, 0.03)
    cheap_by_terms = np.less(effective_loss, 0.03) & _any_given(scr_internal, scr_internal_added) & (bond_weight > 0)
    adds_little = np.abs(scr_internal_added) < 0.006 * bond_weight
    return (sale_discount == 0) & (spread_volatility == 0) & (cheap | cheap_by_terms | adds_little)


def _drift_hides_losses(
    bond: np.ndarray,
    writedown: np.ndarray,
    asset_drift: np.ndarray,
    asset_premium: np.ndarray,
    bond_weight: np.ndarray,
    coco_yield: ArrayLike = nan,
    coco_spread: ArrayLike = nan,
    scr_internal: ArrayLike = nan,
    scr_internal_added: ArrayLike = nan,
    tvar_internal: ArrayLike = nan,
    scr_standalone: ArrayLike = nan,
) -> np.ndarray:
    rate = np.nan_to_num(np.subtract(coco_yield, coco_spread))
    premium = np.where(np.isnan(asset_premium), asset_drift - rate, asset_premium)
    much_at_stake = (bond == BondKind.STRAIGHT) | (bond == BondKind.WRITEDOWN) | (writedown >= 0.5)
    internal = _any_given(scr_internal, scr_internal_added, tvar_internal, scr_standalone)
    return (premium > 0.03) & internal & (much_at_stake | (scr_internal_added < -0.02 * bond_weight))


STANDARD_FORMULA_PITFALLS = (
    Pitfall(
        _charge_is_blind,
        "the bond's one-year loss is far above its standard-formula charge, which sees only rating, duration and "
        "shares; rank designs by scr_standalone or scr_internal_added",
    ),
    Pitfall(
        lambda scr_standard_added, bond_weight: scr_standard_added > bond_weight,
        "scr_standard_added exceeds the holding's value, as it includes the hedge lost with the government bonds; "
        "read the bond's own charges in scr_equity and scr_spread",
    ),
)

LOWER_BOUND = Pitfall(
    _is_lower_bound,
    "the bond's internal-model loss is a lower bound, as shares sell at their model value and market spreads stand "
    "still; set sale_discount and spread_volatility",
)

HIGH_DRIFT = Pitfall(
    _drift_hides_losses,
    "the bank's assets drift far above the risk-free rate, so internal capital can be negative for the bond and fall "
    "as it gets riskier; set asset_premium to about 0.5%",
)
