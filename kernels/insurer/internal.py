"""The internal model: the loss of own funds over one real-world year.

Given a scenario and a shift of the curve, only the stock's own shock is left, and the loss is a constant less a
lognormal. That shock is integrated exactly, and the shift by the trapezoid rule, whose error falls exponentially
while its nodes are closer than the stock's shock is wide. A move of spreads makes the bond a second lognormal: the
wider of the two is then integrated exactly, and the other by Gauss and Hermite's rule.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    Vector,
    any_of,
    filled,
    load,
    store,
    total,
    where,
)
from cocogrid.kernels.insurer.holdings import Insurer, Scenarios, Sensitivity
from cocogrid.kernels.insurer.mixture import (
    Mixture,
    Parts,
    mixture_excess,
    mixture_quantile,
    read_parts,
    room_for_parts,
    write_parts,
)
from cocogrid.kernels.insurer.pooling import Leverage, pooled
from cocogrid.kernels.insurer.tails import point_quantile, point_tail_mean
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.normal import normal_pdf

VAR_TAIL = 0.005  # Solvency II
TVAR_TAIL = 0.01  # Swiss Solvency Test

_VAR_SCORE, _TVAR_SCORE = (NormalDist().inv_cdf(1.0 - tail) for tail in (VAR_TAIL, TVAR_TAIL))
# Relative errors in the tail's probability. A tail mean is stationary in its threshold, so it can do with less.
_VAR_TOLERANCE, _TVAR_TOLERANCE = 3e-7, 3e-4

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


class Lognormal(NamedTuple):
    log_median: Vector
    deviation: Vector


@linked
def _blurred(ceiling: Vector, part: Lognormal, added_variance: Vector) -> tuple[Vector, Lognormal]:
    """A part of the mixture with an independent normal added: the same mean, and about the same third cumulant."""
    square = part.deviation * part.deviation
    mean = lanewise.exp(part.log_median + 0.5 * square)
    own_variance = mean * mean * lanewise.expm1(square)
    variance = own_variance + added_variance
    share = own_variance / variance
    deviation = lanewise.at_least(part.deviation * share * math.sqrt(share), 1e-4)
    new_mean = math.sqrt(variance / lanewise.expm1(deviation * deviation))
    return ceiling + new_mean - mean, Lognormal(lanewise.log(new_mean) - 0.5 * deviation * deviation, deviation)


@linked_inline
def _steepness(narrow: Lognormal, wide: Lognormal) -> Vector:
    """The narrow one's slope in its score over the wide one's, where that is least favourable to a quadrature."""
    gap = narrow.log_median + narrow.deviation - wide.log_median + 2.5 * wide.deviation
    return narrow.deviation / wide.deviation * lanewise.exp(lanewise.at_most(gap, MAX_EXPONENT))


@linked_inline
def _either(mask: Vector, chosen: Lognormal, otherwise: Lognormal) -> Lognormal:
    log_median = where(mask, chosen.log_median, otherwise.log_median)
    return Lognormal(log_median, where(mask, chosen.deviation, otherwise.deviation))


@linked
def _write_with_spread_moves(rows: np.ndarray, count: int, parts: Parts, held: Vector, spread_deviation: float) -> int:
    """Add the parts, less a lognormal bond worth `held`, to the `count` vectors in `rows`; gives the new count."""
    stock = Lognormal(parts.log_median, parts.deviation)
    bond = Lognormal(lanewise.log(lanewise.at_least(held, 1e-100)), filled(spread_deviation))
    bond_steepness, stock_steepness = _steepness(bond, stock), _steepness(stock, bond)
    stock_is_wide = bond_steepness <= stock_steepness
    wide, narrow = _either(stock_is_wide, stock, bond), _either(stock_is_wide, bond, stock)
    steepness = where(stock_is_wide, bond_steepness, stock_steepness)
    needed, nodes = where(steepness < 1e-3, 1.0, 2.5 + 6.0 * steepness), 1
    while nodes < MOST_NORMAL_NODES and any_of(needed >= nodes + 1):
        nodes += 1
    for node in range(nodes):
        rest = lanewise.exp(narrow.log_median + narrow.deviation * _NORMAL_RULES[nodes, 0, node])
        weight = parts.weight * _NORMAL_RULES[nodes, 1, node]
        write_parts(rows, count + node, Parts(weight, parts.ceiling - rest, wide.log_median, wide.deviation))
    return count + nodes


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

    vectors, count = (scenarios.weight.size + WIDTH - 1) // WIDTH, 0
    rows = room_for_parts(vectors * (last - first + 1) * (MOST_NORMAL_NODES if spread_deviation > 0.0 else 1))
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
        for start in range(0, scenarios.weight.size, WIDTH):
            weight, held = node_weight * load(scenarios.weight, start), load(scenarios.held, start)
            ceiling = common - insurer.bond_weight * load(scenarios.cash, start)
            unexplained = 1.0 - correlation * correlation * (1.0 - load(scenarios.score_variance, start))
            stock = Lognormal(
                log_stock + volatility * correlation * load(scenarios.score, start),
                lanewise.at_least(volatility * math.sqrt(unexplained), LEAST_DEVIATION),
            )
            if blur > 0.0:
                added = blur * (liability_slope - government_slope - bond_slope * held)
                ceiling, stock = _blurred(ceiling, stock, added * added)
            if spread_deviation > 0.0:
                parts = Parts(weight, ceiling - bond * lanewise.at_most(held, 0.0), stock.log_median, stock.deviation)
                count = _write_with_spread_moves(rows, count, parts, bond * held, spread_deviation)
            else:
                write_parts(rows, count, Parts(weight, ceiling - bond * held, stock.log_median, stock.deviation))
                count += 1
    return Mixture(rows, count)


@linked
def _ceiling_moments(mixture: Mixture) -> tuple[float, float]:
    """Mean and deviation."""
    sums = squares = filled(0.0)
    for index in range(mixture.vectors):
        parts = read_parts(mixture.rows, index)
        ceiling = lanewise.at_most(lanewise.at_least(parts.ceiling, -10.0), 10.0)  # an outlier must not set the scale
        sums, squares = sums + parts.weight * ceiling, squares + parts.weight * ceiling * ceiling
    mean = total(sums)
    return mean, math.sqrt(max(total(squares) - mean * mean, 0.0))


@linked
def _search_start(insurer: Insurer, mean: float, deviation: float, score: float) -> tuple[float, float]:
    """A guess at the quantile and its change per unit of score, as if stock and ceiling were independent."""
    volatility = insurer.stock_volatility
    median = insurer.stock_weight * math.exp(insurer.stock_drift - 0.5 * volatility * volatility)
    low_stock = median * math.exp(-score * volatility)
    guess = mean - median + math.hypot(median - low_stock, score * deviation)
    return guess, math.hypot(low_stock * volatility, deviation) + 1e-9


@linked
def _certain_losses(insurer: Insurer, exposures: Exposures, scenarios: Scenarios, stock: float) -> np.ndarray:
    """Where the scenarios alone decide the loss."""
    common = 1.0 - insurer.liability_ratio + exposures.liability.value - exposures.government.value - stock
    loss = np.empty(scenarios.weight.size)
    for index in range(loss.size):
        loss[index] = common - insurer.bond_weight * (scenarios.cash[index] + scenarios.held[index])
    return loss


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

    at_risk = tail_mean = math.nan
    if low_stock * volatility == 0.0 and spread_deviation == 0.0 and _steepest_slope(exposures) == 0.0:
        loss = _certain_losses(insurer, exposures, scenarios, low_stock)
        at_risk = point_quantile(scenarios.weight, loss, VAR_TAIL)
        tail_mean = point_tail_mean(scenarios.weight, loss, TVAR_TAIL)
        return _as_capital(at_risk, year_discount), _as_capital(tail_mean, year_discount)

    if stock_width > 0.0 and scenarios.weight.size > 2:
        per_cash, per_score = insurer.bond_weight / stock_width, low_stock * volatility * correlation / stock_width
        scenarios = pooled(scenarios, Leverage(per_cash, per_cash, per_score))
    mixture = _loss_mixture(insurer, exposures, scenarios, stock_width, spread_deviation)
    mean, deviation = _ceiling_moments(mixture)
    if wanted[0] and math.isfinite(mean):
        guess, scale = _search_start(insurer, mean, deviation, _VAR_SCORE)
        at_risk = mixture_quantile(mixture, VAR_TAIL, guess, scale, _VAR_TOLERANCE)
    if wanted[1] and math.isfinite(mean):
        guess, scale = _search_start(insurer, mean, deviation, _TVAR_SCORE)
        threshold = mixture_quantile(mixture, TVAR_TAIL, guess, scale, _TVAR_TOLERANCE)
        tail_mean = threshold + mixture_excess(mixture, threshold) / TVAR_TAIL
    return _as_capital(at_risk, year_discount), _as_capital(tail_mean, year_discount)


@linked
def standalone_capital(year_discount: float, scenarios: Scenarios, bond: Sensitivity) -> float:
    """Value at risk of the bond alone, per unit of face, on an unshifted curve. Risk-free interest hides no loss."""
    count, deviation = len(scenarios.weight), bond.spread_volatility * bond.duration
    loss = np.empty(count)
    for start in range(0, count, WIDTH):
        store(loss, start, 1.0 / year_discount - load(scenarios.cash, start) - load(scenarios.held, start))
    at_risk = point_quantile(scenarios.weight, loss, VAR_TAIL)
    if deviation > 0.0 and math.isfinite(at_risk):
        vectors = (count + WIDTH - 1) // WIDTH
        rows = room_for_parts(vectors)
        for index in range(vectors):
            weight, cash = load(scenarios.weight, index * WIDTH), load(scenarios.cash, index * WIDTH)
            log_median = lanewise.log(lanewise.at_least(load(scenarios.held, index * WIDTH), LEAST_STOCK))
            write_parts(rows, index, Parts(weight, 1.0 / year_discount - cash, log_median, filled(deviation)))
        at_risk = mixture_quantile(Mixture(rows, vectors), VAR_TAIL, at_risk, deviation, _VAR_TOLERANCE)
    return _as_capital(at_risk, year_discount)


@linked
def _as_capital(loss: float, year_discount: float) -> float:
    return 0.0 if loss < 0.0 else year_discount * loss
