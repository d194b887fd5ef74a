"""The internal model: the loss of own funds over one real-world year.

Given a scenario and a shift of the curve, only the stock's own shock is left, and the loss is a constant less a
lognormal. That shock is integrated exactly, and the shift by the trapezoid rule, whose error falls exponentially
while its nodes are closer than the stock's shock is wide. A move of spreads makes the bond a second lognormal: the
wider of the two is then integrated exactly, and the other by Gauss and Hermite's rule.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.insurer.holdings import Insurer, Scenarios, Sensitivity
from cocogrid.kernels.insurer.tails import Mixture, mixture_excess, mixture_quantile, point_quantile, point_tail_mean
from cocogrid.kernels.numerics.normal import normal_pdf, normal_quantile

VAR_TAIL = 0.005  # Solvency II
TVAR_TAIL = 0.01  # Swiss Solvency Test

# In standard deviations of the shift.
SHIFT_REACH = 5.5
LEAST_SPACING = 0.05
SPACING_PER_WIDTH = 1.4

# Stand-ins for zero that keep logarithms and quotients finite.
LEAST_STOCK = 1e-12
LEAST_DEVIATION = 1e-9
MAX_EXPONENT = 100.0

MOST_NORMAL_NODES = 24


def _normal_rules() -> np.ndarray:
    """Scores and weights of Gauss and Hermite's rule, by its number of nodes."""
    rules = np.zeros((MOST_NORMAL_NODES + 1, 2, MOST_NORMAL_NODES))
    for count in range(1, MOST_NORMAL_NODES + 1):
        scores, weights = np.polynomial.hermite_e.hermegauss(count)
        rules[count, :, :count] = scores, weights / weights.sum()
    return rules


_NORMAL_RULES = _normal_rules()


class Exposure(NamedTuple):
    """A year-end value that is multiplied by exp(-sensitivity * score of the shift)."""

    value: float
    sensitivity: float


class Exposures(NamedTuple):
    liability: Exposure
    government: Exposure
    bond: Exposure  # per unit of the value still held


@linked
def _exposures(insurer: Insurer, growth: float, bond_duration: float) -> Exposures:
    volatility = insurer.rate_volatility
    government_weight = 1.0 - insurer.stock_weight - insurer.bond_weight
    return Exposures(
        Exposure(insurer.liability_ratio * growth, volatility * max(insurer.liability_maturity - 1.0, 0.0)),
        Exposure(government_weight * growth, volatility * max(insurer.government_maturity - 1.0, 0.0)),
        Exposure(insurer.bond_weight, volatility * max(bond_duration - 1.0, 0.0)),
    )


@linked
def _shifted(exposure: Exposure, score: float, blur: float) -> tuple[float, float]:
    """Mean value when the shift's score has deviation `blur` about `score`, and its fall per unit of score."""
    exponent = exposure.sensitivity * (0.5 * exposure.sensitivity * blur * blur - score)
    value = exposure.value * math.exp(min(exponent, MAX_EXPONENT))
    return value, value * exposure.sensitivity


@linked
def _steepest_slope(exposures: Exposures) -> float:
    """The most that a unit of the shift's score moves the loss, over the scores that decide its tail."""
    steepest = 0.0
    for score in (-3.0, 0.0, 3.0):
        slope = _shifted(exposures.liability, score, 0.0)[1] - _shifted(exposures.government, score, 0.0)[1]
        steepest = max(steepest, abs(slope), abs(slope - _shifted(exposures.bond, score, 0.0)[1]))
    return steepest


@linked
def _blurred(ceiling: float, log_median: float, deviation: float, added_variance: float) -> tuple[float, float, float]:
    """A part of the mixture with an independent normal added: the same mean, and about the same third cumulant."""
    mean = math.exp(log_median + 0.5 * deviation * deviation)
    own_variance = mean * mean * math.expm1(deviation * deviation)
    variance = own_variance + added_variance
    new_deviation = max(deviation * (own_variance / variance) ** 1.5, 1e-4)
    new_mean = math.sqrt(variance / math.expm1(new_deviation * new_deviation))
    return ceiling + new_mean - mean, math.log(new_mean) - 0.5 * new_deviation * new_deviation, new_deviation


class Lognormal(NamedTuple):
    log_median: float
    deviation: float


@linked
def _steepness(narrow: Lognormal, wide: Lognormal) -> float:
    """The narrow one's slope in its score over the wide one's, where that is least favourable to a quadrature."""
    gap = narrow.log_median + narrow.deviation - wide.log_median + 2.5 * wide.deviation
    return narrow.deviation / wide.deviation * math.exp(min(gap, MAX_EXPONENT))


@linked
def _wide_and_narrow(stock: Lognormal, bond: Lognormal) -> tuple[Lognormal, Lognormal, int]:
    """Which of the two to integrate exactly, which by quadrature, and on how many nodes."""
    wide, narrow = (stock, bond) if _steepness(bond, stock) <= _steepness(stock, bond) else (bond, stock)
    steepness = _steepness(narrow, wide)
    return wide, narrow, 1 if steepness < 1e-3 else int(min(2.5 + 6.0 * steepness, MOST_NORMAL_NODES))


@linked
def _loss_mixture(
    insurer: Insurer, exposures: Exposures, scenarios: Scenarios, stock_width: float, spread_deviation: float
) -> Mixture:
    """One part per scenario and node of the market's moves. `stock_width` is the loss per unit of the stock's shock."""
    first = last = 0
    spacing, blur = 1.0, 0.0
    slope = _steepest_slope(exposures)
    if slope > 0.0:
        width = stock_width / math.hypot(stock_width, slope)
        spacing = max(SPACING_PER_WIDTH * width / (1.0 + width), LEAST_SPACING)
        # Where the stock is too narrow to smooth the nodes, each node takes over a little of the shift's variance.
        blur = math.sqrt(max((0.8 * LEAST_SPACING) ** 2 - width * width, 0.0))
        first = -math.ceil((SHIFT_REACH + exposures.liability.sensitivity) / spacing)
        last = math.ceil(SHIFT_REACH / spacing)

    count = len(scenarios.weight)
    parts, part = np.empty((4, count * (last - first + 1) * (MOST_NORMAL_NODES if spread_deviation > 0.0 else 1))), 0
    volatility, correlation = insurer.stock_volatility, insurer.stock_correlation
    log_stock = math.log(max(insurer.stock_weight, LEAST_STOCK)) + insurer.stock_drift - 0.5 * volatility * volatility
    for node in range(first, last + 1):
        score = node * spacing * math.sqrt(1.0 - blur * blur)
        node_weight = spacing * normal_pdf(node * spacing) if last > first else 1.0
        liability, liability_slope = _shifted(exposures.liability, score, blur)
        government, government_slope = _shifted(exposures.government, score, blur)
        bond, bond_slope = _shifted(exposures.bond, score, blur)
        # Own funds start at 1 - liability_ratio; the ceiling is their loss if the stock ends worthless.
        common = 1.0 - insurer.liability_ratio + liability - government
        for index in range(count):
            ceiling, held = common - insurer.bond_weight * scenarios.cash[index], bond * scenarios.held[index]
            log_median = log_stock + volatility * correlation * scenarios.score[index]
            unexplained = 1.0 - correlation * correlation * (1.0 - scenarios.score_variance[index])
            deviation = max(volatility * math.sqrt(unexplained), LEAST_DEVIATION)
            if blur > 0.0:
                added = blur * (liability_slope - government_slope - bond_slope * scenarios.held[index])
                ceiling, log_median, deviation = _blurred(ceiling, log_median, deviation, added * added)
            wide, narrow, nodes = Lognormal(log_median, deviation), Lognormal(0.0, 0.0), 1
            if moves := spread_deviation > 0.0 and held > 0.0:
                wide, narrow, nodes = _wide_and_narrow(wide, Lognormal(math.log(held), spread_deviation))
            for each in range(nodes):
                rest = math.exp(narrow.log_median + narrow.deviation * _NORMAL_RULES[nodes, 0, each]) if moves else held
                parts[0, part] = node_weight * scenarios.weight[index] * _NORMAL_RULES[nodes, 1, each]
                parts[1, part], parts[2, part], parts[3, part] = ceiling - rest, wide.log_median, wide.deviation
                part += 1
    return Mixture(parts[0, :part], parts[1, :part], parts[2, :part], parts[3, :part])


@linked
def _search_start(insurer: Insurer, mixture: Mixture, tail: float) -> tuple[float, float]:
    """A guess at the quantile and its change per unit of score, as if stock and ceiling were independent."""
    mean = square = 0.0
    for part in range(len(mixture.weight)):
        ceiling = min(max(mixture.ceiling[part], -10.0), 10.0)  # a remote outlier must not set the scale
        mean += mixture.weight[part] * ceiling
        square += mixture.weight[part] * ceiling * ceiling
    score, volatility = -normal_quantile(tail), insurer.stock_volatility
    median = insurer.stock_weight * math.exp(insurer.stock_drift - 0.5 * volatility * volatility)
    low_stock = median * math.exp(-score * volatility)
    rest = math.sqrt(max(square - mean * mean, 0.0))
    return mean - median + math.hypot(median - low_stock, score * rest), math.hypot(low_stock * volatility, rest) + 1e-9


@linked
def internal_capital(
    insurer: Insurer, year_discount: float, scenarios: Scenarios, bond: Sensitivity, wanted: tuple[bool, bool]
) -> tuple[float, float]:
    """Capital by value at risk and by tail value at risk; NaN for one that is not `wanted`."""
    exposures = _exposures(insurer, 1.0 / year_discount, bond.duration)
    volatility, correlation = insurer.stock_volatility, insurer.stock_correlation
    low_stock = insurer.stock_weight * math.exp(insurer.stock_drift - volatility * (0.5 * volatility + 2.5))
    stock_width = low_stock * volatility * math.sqrt(1.0 - correlation * correlation)
    spread_deviation = bond.spread_volatility * bond.duration if insurer.bond_weight > 0.0 else 0.0
    mixture = _loss_mixture(insurer, exposures, scenarios, stock_width, spread_deviation)

    at_risk = tail_mean = math.nan
    if low_stock * volatility == 0.0 and spread_deviation == 0.0 and len(mixture.weight) == len(scenarios.weight):
        # The scenarios alone decide the loss, so the mixture is a set of points.
        loss = mixture.ceiling
        for index in range(len(loss)):
            loss[index] -= low_stock
        at_risk = point_quantile(mixture.weight, loss, VAR_TAIL)
        tail_mean = point_tail_mean(mixture.weight, loss, TVAR_TAIL)
    else:
        if wanted[0]:
            guess, scale = _search_start(insurer, mixture, VAR_TAIL)
            at_risk = mixture_quantile(mixture, VAR_TAIL, guess, scale)
        if wanted[1]:
            guess, scale = _search_start(insurer, mixture, TVAR_TAIL)
            threshold = mixture_quantile(mixture, TVAR_TAIL, guess, scale)
            tail_mean = threshold + mixture_excess(mixture, threshold) / TVAR_TAIL
    return _as_capital(at_risk, year_discount), _as_capital(tail_mean, year_discount)


@linked
def standalone_capital(year_discount: float, scenarios: Scenarios, bond: Sensitivity) -> float:
    """Value at risk of the bond alone, per unit of face, on an unshifted curve. Risk-free interest hides no loss."""
    count, deviation = len(scenarios.weight), bond.spread_volatility * bond.duration
    loss = np.empty(count)
    for index in range(count):
        loss[index] = 1.0 / year_discount - scenarios.cash[index] - scenarios.held[index]
    at_risk = point_quantile(scenarios.weight, loss, VAR_TAIL)
    if deviation > 0.0:
        log_median, deviations = np.empty(count), np.empty(count)
        for index in range(count):
            loss[index] += scenarios.held[index]
            log_median[index], deviations[index] = math.log(max(scenarios.held[index], LEAST_STOCK)), deviation
        at_risk = mixture_quantile(
            Mixture(scenarios.weight, loss, log_median, deviations), VAR_TAIL, at_risk, deviation
        )
    return _as_capital(at_risk, year_discount)


@linked
def _as_capital(loss: float, year_discount: float) -> float:
    return 0.0 if loss < 0.0 else year_discount * loss
