"""The internal model a scenario at a time, with none pooled, and a search that needs no derivatives."""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.insurer.holdings import (
    NEGLIGIBLE_WEIGHT,
    SCORE_LIMIT,
    SLICE_WIDTH,
    Insurer,
    Scenarios,
    Sensitivity,
)
from cocogrid.kernels.insurer.internal import (
    _NORMAL_RULES,
    LEAST_DEVIATION,
    LEAST_SPACING,
    LEAST_STOCK,
    MAX_EXPONENT,
    MOST_NORMAL_NODES,
    SHIFT_REACH,
    SPACING_PER_WIDTH,
    TVAR_TAIL,
    VAR_TAIL,
    Exposures,
    Lognormal,
    _as_capital,
    _exposures,
    _shifted,
    _steepest_slope,
)
from cocogrid.kernels.insurer.mixture import SATURATED_SCORE
from cocogrid.kernels.insurer.tails import point_quantile, point_tail_mean
from cocogrid.kernels.numerics.normal import normal_cdf, normal_pdf, normal_quantile
from cocogrid.kernels.numerics.roots import bracket, narrow

SCORE_TOLERANCE = 1e-7
MAX_WIDENINGS = 200


@linked
def ranked_scenarios(weight: np.ndarray, cash: np.ndarray, held: np.ndarray) -> Scenarios:
    total = 0.0
    for each in weight:
        total += each if each > NEGLIGIBLE_WEIGHT else 0.0
    rows = np.empty((5, len(weight) + int(2.0 * SCORE_LIMIT / SLICE_WIDTH) + 2))
    count, rank, low = 0, 0.0, -SCORE_LIMIT
    for outcome in range(len(weight)):
        if not (weight[outcome] > NEGLIGIBLE_WEIGHT and total < math.inf):
            continue
        last_rank = rank + weight[outcome] / total
        high = max(min(normal_quantile(last_rank), SCORE_LIMIT), low)
        slices = max(math.ceil((high - low) / SLICE_WIDTH), 1)
        width = (high - low) / slices
        variance = width * width / 12.0
        for piece in range(1, slices + 1):
            next_rank = last_rank if piece == slices else normal_cdf(low + piece * width)
            rows[0, count], rows[1, count], rows[2, count] = next_rank - rank, cash[outcome], held[outcome]
            # The density slopes across a slice, which draws its mean towards zero.
            rows[3, count], rows[4, count] = (low + (piece - 0.5) * width) * (1.0 - variance), variance
            count, rank = count + 1, next_rank
        low = high
    return Scenarios(rows[0, :count], rows[1, :count], rows[2, :count], rows[3, :count], rows[4, :count])


class Mixture(NamedTuple):
    weight: np.ndarray
    ceiling: np.ndarray
    log_median: np.ndarray
    deviation: np.ndarray


@linked
def _excess_score(mixture: Mixture, loss: float, tail_score: float) -> float:
    chance = 0.0
    for part in range(len(mixture.weight)):
        room = mixture.ceiling[part] - loss
        if room > 0.0:
            score = (math.log(room) - mixture.log_median[part]) / mixture.deviation[part]
            if score > -SATURATED_SCORE:
                chance += mixture.weight[part] * (normal_cdf(score) if score < SATURATED_SCORE else 1.0)
    return normal_quantile(min(max(chance, 1e-15), 1.0 - 1e-15)) - tail_score


@linked
def mixture_quantile(mixture: Mixture, tail: float, guess: float, scale: float) -> float:
    tail_score = normal_quantile(tail)
    near = far = guess
    near_value = far_value = _excess_score(mixture, guess, tail_score)
    step = 1.1 * scale * far_value
    for _ in range(MAX_WIDENINGS):
        if abs(far_value) < SCORE_TOLERANCE:
            return far
        if near_value * far_value < 0.0:
            break
        near, near_value = far, far_value
        far += step
        far_value = _excess_score(mixture, far, tail_score)
        # Aim a little past the secant's root, and grow at least geometrically once that has failed.
        secant = 1.2 * far_value / (near_value - far_value)
        step *= min(secant, 8.0) if secant > 0.0 else 8.0
    search = bracket(near, near_value, far, far_value, 1e-11)
    while not search.done:
        value = _excess_score(mixture, search.trial, tail_score)
        if abs(value) < SCORE_TOLERANCE:
            return search.trial
        search = narrow(search, value)
    return search.root


@linked
def mixture_excess(mixture: Mixture, loss: float) -> float:
    excess = 0.0
    for part in range(len(mixture.weight)):
        room, deviation = mixture.ceiling[part] - loss, mixture.deviation[part]
        if room > 0.0:
            score = (math.log(room) - mixture.log_median[part]) / deviation
            if score > -SATURATED_SCORE:
                mean = math.exp(mixture.log_median[part] + 0.5 * deviation * deviation)
                excess += mixture.weight[part] * (room * normal_cdf(score) - mean * normal_cdf(score - deviation))
    return excess


@linked
def _blurred(ceiling: float, log_median: float, deviation: float, added_variance: float) -> tuple[float, float, float]:
    mean = math.exp(log_median + 0.5 * deviation * deviation)
    own_variance = mean * mean * math.expm1(deviation * deviation)
    variance = own_variance + added_variance
    new_deviation = max(deviation * (own_variance / variance) ** 1.5, 1e-4)
    new_mean = math.sqrt(variance / math.expm1(new_deviation * new_deviation))
    return ceiling + new_mean - mean, math.log(new_mean) - 0.5 * new_deviation * new_deviation, new_deviation


@linked
def _steepness(narrow: Lognormal, wide: Lognormal) -> float:
    gap = narrow.log_median + narrow.deviation - wide.log_median + 2.5 * wide.deviation
    return narrow.deviation / wide.deviation * math.exp(min(gap, MAX_EXPONENT))


@linked
def _wide_and_narrow(stock: Lognormal, bond: Lognormal) -> tuple[Lognormal, Lognormal, int]:
    wide, narrow = (stock, bond) if _steepness(bond, stock) <= _steepness(stock, bond) else (bond, stock)
    steepness = _steepness(narrow, wide)
    return wide, narrow, 1 if steepness < 1e-3 else int(min(2.5 + 6.0 * steepness, MOST_NORMAL_NODES))


@linked
def _loss_mixture(
    insurer: Insurer, exposures: Exposures, scenarios: Scenarios, stock_width: float, spread_deviation: float
) -> Mixture:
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
