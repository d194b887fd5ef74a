"""When assets with an affine drift first fall to a level: the whole law of that time up to a horizon, from one PDE.

The probability of having fallen by time t solves the backward equation in t, so one march gives it at every date.
The mesh follows from a WKB estimate of the fall. It is planned apart, so that nearby falls can share it and their
laws differ smoothly.

A very rare fall still has a law given that it happens, which reasonable terms depend on. The equation is then
solved under a change of measure that makes the fall typical, so that it keeps its relative accuracy.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked, linked_inline
from cocogrid.kernels.compiler.vectors import (
    WIDTH,
    Vector,
    filled,
    load,
    multiply_add,
    store,
    total,
)
from cocogrid.kernels.numerics import vector_functions as lanewise
from cocogrid.kernels.numerics.falls import Fall, log_distance
from cocogrid.kernels.numerics.pde import ORDER, barrier_jump, discretise, graded_nodes, log_drift, march

# Minus the logarithm of the discounted probability: where the measure changes, and where a rough shape is enough.
_RARE, _REMOTE = 12.0, 30.0
# A fall's mean time over its deviation. Beyond these the mesh stops growing, and only `fineness` resolves more.
_SHARPEST, _SHARPEST_REMOTE = 30.0, 6.0
# The mesh ends where a round trip from the start has about the probability exp(-_RESISTANCE).
_RESISTANCE = 26.0
_points, _weights = np.polynomial.legendre.leggauss(20)
_WKB_POINTS, _WKB_WEIGHTS = 0.5 * (1.0 + _points), 0.5 * _weights


class Mesh(NamedTuple):
    nodes: np.ndarray  # log assets over the level; none if the level cannot be reached
    start: int
    steps: np.ndarray
    horizon: float
    rate: float  # at which the law discounts
    tilt: float  # the measure weighs a fall at time t by exp(-tilt t); 0 for no change of measure


class Law(NamedTuple):
    """The discounted density at time t is the derivative of `history` times exp(growth t - offset + log_scale)."""

    times: np.ndarray  # ends of the steps, from 0 to the horizon
    history: np.ndarray
    growth: float
    offset: float
    log_scale: float


class Estimate(NamedTuple):
    """The fall when weighted by exp(-tilt t), with the drift taken as locally constant."""

    exponent: float  # minus the logarithm of that weight's expectation
    mean: float
    variance: float
    peclet: float  # how far drift outweighs diffusion over the whole distance


@linked_inline
def _drift_and_speed(fall: Fall, height: Vector, tilt: float) -> tuple[Vector, Vector, Vector]:
    """At log assets `height` over the level: their drift, its slope, and their speed under the tilted measure."""
    variance, slope = fall.volatility * fall.volatility, fall.outflow / fall.level * lanewise.exp(-height)
    drift = fall.growth - 0.5 * variance - slope
    return drift, slope, math.sqrt(drift * drift + 2.0 * variance * tilt)


@linked
def _estimate(fall: Fall, tilt: float) -> Estimate:
    distance, variance = log_distance(fall.assets, fall.level), fall.volatility * fall.volatility
    exponent = mean = spread = peclet = filled(0.0)
    for point in range(0, _WKB_POINTS.size, WIDTH):
        drift, _, speed = _drift_and_speed(fall, distance * load(_WKB_POINTS, point), tilt)
        length, slowness = distance * load(_WKB_WEIGHTS, point), 1.0 / speed
        exponent += length * (drift + speed)
        mean += length * slowness
        spread += length * slowness * slowness * slowness
        peclet += length * speed
    return Estimate(total(exponent) / variance, total(mean), total(spread) * variance, total(peclet) / variance)


@linked
def _least_tilt(fall: Fall, horizon: float, rate: float) -> float:
    """The least tilt, of rate + 1 / horizon or more, that brings the mean time within the horizon."""
    tilt = rate + 1.0 / horizon
    for _ in range(30):
        _, mean, variance, _ = _estimate(fall, tilt)
        if not mean > horizon * (1.0 + 1e-3):
            break
        # Newton's step on 1 / mean^2, which is linear in the tilt when the drift is constant.
        tilt += 0.5 * mean * (mean * mean / (horizon * horizon) - 1.0) / variance
    return tilt


@linked
def _nodes(fall: Fall, horizon: float, tilt: float, count: float) -> tuple[np.ndarray, int]:
    """About `count` nodes up to the start, and more as far as a path can both climb and return from."""
    distance, growth = log_distance(fall.assets, fall.level), math.log(2.0) / count
    highest = distance * math.exp(7.0 * growth) + fall.volatility * math.sqrt(0.5 * _RESISTANCE * horizon)
    nodes, start = graded_nodes(distance, highest, min(distance, 1.0) * growth, 1e3 * growth, growth)
    last, resistance, speeds = start, 0.0, np.empty(nodes.size)
    for node in range(start, nodes.size, WIDTH):
        store(speeds, node, _drift_and_speed(fall, load(nodes, node), tilt)[2])
    while last < nodes.size - 1 and (resistance < _RESISTANCE or last < start + 7):
        resistance += 2.0 * speeds[last] * (nodes[last + 1] - nodes[last]) / (fall.volatility * fall.volatility)
        last += 1
    return nodes[: last + 1], start


@linked
def _steps(first: float, peak: float, horizon: float, fineness: float) -> np.ndarray:
    """Steps of length `first` until past the density's peak, then doubling. The last one ends on the horizon."""
    steps = np.empty(int(peak / first + (4.0 * fineness + 2.0) * (math.log2(horizon / first) + 2.0)) + 2)
    count, time, length = 0, 0.0, first
    while time + 1.001 * length < horizon and count < steps.size - 1:
        steps[count] = length
        count, time = count + 1, time + length
        if time - peak >= 3.0 * fineness * length:
            length *= 2.0
    steps[count] = horizon - time
    return steps[: count + 1]


@linked
def plan_mesh(fall: Fall, horizon: float, rate: float, fineness: float) -> Mesh:
    """`fineness` divides the spacing in space and time. At 1, probabilities are good to about 1e-4."""
    tilt = _least_tilt(fall, horizon, rate)
    estimate = _estimate(fall, tilt)
    rarity = estimate.exponent - (tilt - rate) * horizon
    if not (estimate.mean > 0.0 and estimate.variance > 0.0 and math.isfinite(rarity)):
        return Mesh(np.empty(0), 0, np.empty(0), horizon, rate, 0.0)
    tilt = tilt if rarity > _RARE else 0.0
    sharpest = _SHARPEST if rarity < _REMOTE else _SHARPEST_REMOTE
    in_space = min(math.sqrt(estimate.peclet), sharpest)
    in_time = min(estimate.mean / math.sqrt(estimate.variance), sharpest)
    nodes, start = _nodes(fall, horizon, tilt, fineness * (5.0 + 1.5 * in_space * math.sqrt(in_space)))
    skew = 1.5 / (in_time * in_time)
    peak = estimate.mean / (math.sqrt(1.0 + skew * skew) + skew)  # the mode of an inverse Gaussian
    first = min(peak / (6.0 + 1.5 * in_time), 0.25 * horizon) / fineness
    return Mesh(nodes, start, _steps(first, min(peak, horizon), horizon, fineness), horizon, rate, tilt)


@linked
def passage_law(fall: Fall, mesh: Mesh) -> Law:
    """A level of zero is never reached. A fall that no mesh could be planned for has a `log_scale` of NaN."""
    nodes, steps, tilt = mesh.nodes, mesh.steps, mesh.tilt
    times = np.zeros(max(steps.size, 1) + 1)
    for step in range(steps.size):
        times[step + 1] = times[step] + steps[step]
    times[-1] = mesh.horizon
    if nodes.size == 0:
        return Law(times, np.zeros((1, ORDER + 1)), 0.0, 0.0, 0.0 if fall.level == 0.0 else math.nan)

    drift, killing = log_drift(nodes, fall.growth, fall.outflow / fall.level, fall.volatility), np.zeros(nodes.size)
    offset = log_scale = 0.0
    if tilt > 0.0:
        offset = (tilt - mesh.rate) * mesh.horizon
        log_scale = offset - _estimate(fall, tilt).exponent
        for node in range(0, nodes.size, WIDTH):
            untilted, slope, speed = _drift_and_speed(fall, load(nodes, node), tilt)
            store(drift, node, -speed)
            store(killing, node, 0.5 * slope * (1.0 + untilted / speed))
    operator = discretise(nodes, fall.volatility * fall.volatility, drift, killing)
    history = march(operator, barrier_jump(operator), steps, mesh.start)
    # The jump leaves a trace at the start node, which must count as fallen or the density would not sum to one.
    history[0, 0], history[0, 1] = 0.0, history[0, 1] + history[0, 0]
    return Law(times, history, tilt - mesh.rate, offset, log_scale)


@linked_inline
def scaled_density(law: Law, step: int, time: Vector) -> Vector:
    """The discounted density at times within `step`, without the factor exp(log_scale)."""
    history, start = law.history, law.times[step]
    per_length = 1.0 / (law.times[step + 1] - start)
    share, slope = (time - start) * per_length, filled(ORDER * history[step, ORDER])
    for degree in range(ORDER - 1, 0, -1):
        slope = multiply_add(slope, share, degree * history[step, degree])
    density = slope * per_length
    return density * lanewise.exp(law.growth * time - law.offset) if law.growth != 0.0 else density
