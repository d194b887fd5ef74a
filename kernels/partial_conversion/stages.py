"""The model's two stages. Every figure comes from all paths, and its error from redoing it on each replicate."""

import math
from collections.abc import Iterator
from itertools import groupby

import numpy as np
from scipy.special import ndtr

from cocogrid.kernels.insurer.capital import Capital, Wanted, capital_figures
from cocogrid.kernels.insurer.curve import select_curve
from cocogrid.kernels.insurer.holdings import Bond, Scenarios, is_overinvested, read_insurer
from cocogrid.kernels.insurer.internal import VAR_TAIL
from cocogrid.kernels.jit import Record, Records, entry_point
from cocogrid.kernels.partial_conversion.bank import QUARTERS
from cocogrid.kernels.partial_conversion.first_year import FirstYear, simulate_first_year
from cocogrid.kernels.partial_conversion.options import RATING_THRESHOLDS
from cocogrid.kernels.partial_conversion.pricing import Priced, expected_payments, price_at_par
from cocogrid.kernels.partial_conversion.sampling import REPLICATES, standard_error
from cocogrid.kernels.status import Status

# All that decides the bond's price. Those that decide the shocks come first, so that sorted cells reuse them.
_PRICE_FIELDS = ["seed", "paths", "maturity", "curve", "bond", "volatility", "capital", "bond_size"]
_PRICE_FIELDS += ["trigger", "writedown"]

_STANDARD_ONLY = Wanted(internal=False, internal_added=False, tail=False, standalone=False)
_NO_YEAR = FirstYear(Scenarios(*np.empty((5, 0))), math.nan)


def _groups(cells: Records, indices: list[int], fields: list[str]) -> Iterator[list[int]]:
    """The indices of the cells that agree in `fields`, and so can share their work exactly."""
    keys = dict(zip(indices, cells[fields][indices].tolist(), strict=True))
    return (list(group) for _, group in groupby(sorted(keys, key=keys.__getitem__), keys.__getitem__))


def _priced_groups(cells: Records, out: Records, curves: np.ndarray) -> Iterator[tuple[list[int], Priced]]:
    for group in _groups(cells, list(range(len(cells))), _PRICE_FIELDS):
        priced = price_at_par(cells[group[0]], curves)
        out["status"][group] = priced if isinstance(priced, Status) else Status.OK
        if not isinstance(priced, Status):
            yield group, priced


def pricing(cells: Records, out: Records, curve: np.ndarray) -> None:
    for group, priced in _priced_groups(cells, out, curve):
        out["coco_yield"][group] = priced.coupon
        out["coco_spread"][group] = priced.coupon - priced.riskless_coupon
        out["coco_yield_se"][group] = out["coco_spread_se"][group] = standard_error(priced.coupon, priced.coupons)
        out["default_probability"][group] = priced.default_probability
        out["default_probability_se"][group] = standard_error(priced.default_probability, priced.default_probabilities)


def _describe(priced: Priced, coupon: float, replicates: range) -> Bond:
    """The bond on some of the replicates, with the rating that all of them give it."""
    growth, weight = priced.sample
    payments, shares = zip(
        *(expected_payments(priced.bank, coupon, growth[i], weight[i]) for i in replicates), strict=True
    )
    present_values = np.sum(payments, axis=0)
    quarters = len(present_values)
    return Bond(
        times=np.arange(1, quarters + 1) / QUARTERS,
        present_values=present_values / present_values.sum(),
        share_value=float(np.mean(shares)),
        contract_duration=float((max(1.0 + coupon, 0.01) ** -np.arange(1.0, quarters // QUARTERS + 1)).sum()),
        credit_step=sum(priced.default_probability >= threshold for threshold in RATING_THRESHOLDS),
    )


@entry_point
def _figures(cell: Record, curves: np.ndarray, bond: Bond, scenarios: Scenarios, wanted: Wanted) -> Capital:
    """The insurer's figures, with the cell's credit quality step if it gives one."""
    step = bond.credit_step if math.isnan(cell.credit_quality_step) else int(cell.credit_quality_step)
    rated = Bond(bond.times, bond.present_values, bond.share_value, bond.contract_duration, step)
    return capital_figures(read_insurer(cell), select_curve(curves, cell.curve, math.nan), rated, scenarios, wanted)


@entry_point
def _is_overinvested(cell: Record) -> bool:
    return is_overinvested(read_insurer(cell))


def _rating_variance(cell: Record, curves: np.ndarray, priced: Priced, bond: Bond) -> np.ndarray:
    """What each figure's variance gains because noise in the default probability can change the rating."""
    error = standard_error(priced.default_probability, priced.default_probabilities)
    distances = priced.default_probability - np.array(RATING_THRESHOLDS)
    step = int(np.abs(distances).argmin())
    chance = ndtr(-abs(distances[step]) / max(error, 1e-300))
    better, worse = (
        np.array(_figures(cell, curves, bond._replace(credit_step=each), _NO_YEAR.scenarios, _STANDARD_ONLY))
        for each in (step, step + 1)
    )
    return chance * (1.0 - chance) * np.nan_to_num(worse - better) ** 2


def _standalone_error(scenarios: Scenarios, year_discount: float) -> float:
    """Woodruff's error, from the noise in the tail's probability. Unlike sectioning, it sees a jump to default."""
    loss = np.maximum(1.0 - scenarios.cash - scenarios.held, 0.0)
    order = np.argsort(-loss, kind="stable")
    beyond = np.cumsum(scenarios.weight[order])
    worst = order[: np.searchsorted(beyond, VAR_TAIL) + 1]
    chances = REPLICATES * np.bincount(worst // (len(loss) // REPLICATES), scenarios.weight[worst], REPLICATES)
    reach = 2.0 * standard_error(chances.mean(), chances)
    high, low = loss[order[np.searchsorted(beyond[:-1], [VAR_TAIL - reach, VAR_TAIL + reach])]]
    return year_discount * (high - low) / 4.0


def capital(cells: Records, out: Records, curve: np.ndarray, wanted: Record) -> None:
    names = ("scr_internal", "scr_internal_added", "tvar_internal", "scr_standalone")
    measures = Wanted(*(bool(wanted[name]) for name in names))
    for same_price, priced in _priced_groups(cells, out, curve):
        bond = _describe(priced, priced.coupon, range(REPLICATES))
        bonds = [_describe(priced, coupon, range(each, each + 1)) for each, coupon in enumerate(priced.coupons)]
        for group in _groups(cells, same_price, ["asset_drift"]):
            year, years = _NO_YEAR, [_NO_YEAR] * REPLICATES
            if any(measures) or wanted["conversion_probability_1y"]:
                terms = cells[["volatility", "asset_drift", "seed", "paths"]][group[0]].tolist()
                year, years = simulate_first_year(priced, *terms)
            conversions = np.array([each.conversion_probability for each in years])
            out["conversion_probability_1y"][group] = year.conversion_probability
            out["conversion_probability_1y_se"][group] = standard_error(year.conversion_probability, conversions)
            jump_error = (
                _standalone_error(year.scenarios, priced.bank.discounts[QUARTERS]) if measures.standalone else 0
            )

            for index in group:
                cell, result = cells[index], out[index]
                if _is_overinvested(cell):
                    result["status"] = Status.INVALID_TERMS
                    continue
                figures = np.array(_figures(cell, curve, bond, year.scenarios, measures))
                own = [_figures(cell, curve, b, y.scenarios, measures) for b, y in zip(bonds, years, strict=True)]
                variances = standard_error(figures, np.array(own)) ** 2 + _rating_variance(cell, curve, priced, bond)
                for name, figure, variance in zip(Capital._fields, figures, variances, strict=True):
                    result[name], result[f"{name}_se"] = figure, math.sqrt(variance)
                result["scr_standalone_se"] = max(result["scr_standalone_se"], jump_error)
