"""The mean of a function under a normal distribution, as weights on its values at nodes.

The weights integrate the function's interpolant exactly, so they hold for any deviation, and interpolate at zero.
Beyond the outermost nodes the function is taken as flat.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import linked
from cocogrid.kernels.numerics.normal import normal_cdf, normal_pdf

ORDER = 6  # Gauss-Legendre nodes in a panel
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(ORDER)
_STENCIL = 8
# Row k holds each node's weight per unit of the k-th moment.
_PANEL_BASIS = np.linalg.inv(np.vander(_NODES, increasing=True))
_STENCIL_BASIS = np.linalg.inv(np.vander(np.arange(_STENCIL) - 0.5 * (_STENCIL - 1), increasing=True))
_NEGLIGIBLE_SCORE = 7.0


class Ruler(NamedTuple):
    """Evenly spaced nodes, for a function that is smooth throughout."""

    size: int
    zero: int  # the node at 0
    spacing: float


@linked
def ruler_nodes(ruler: Ruler) -> np.ndarray:
    nodes = np.empty(ruler.size)
    for index in range(ruler.size):
        nodes[index] = (index - ruler.zero) * ruler.spacing
    return nodes


@linked
def panel_nodes(edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and their quadrature weights, for a function that may jump at the edges."""
    nodes, weights = np.empty(ORDER * (len(edges) - 1)), np.empty(ORDER * (len(edges) - 1))
    for index in range(len(nodes)):
        low, high = edges[index // ORDER], edges[index // ORDER + 1]
        nodes[index] = low + 0.5 * (high - low) * (1.0 + _NODES[index % ORDER])
        weights[index] = 0.5 * (high - low) * _WEIGHTS[index % ORDER]
    return nodes, weights


@linked
def add_on_panels(weights: np.ndarray, edges: np.ndarray, mean: float, deviation: float, mass: float) -> None:
    deviation = max(deviation, 1e-13)
    high = (edges[0] - mean) / deviation
    high_tail, high_density = _tail_and_density(high)
    weights[0] += mass * (high_tail if high < 0.0 else 1.0 - high_tail)
    for panel in range(len(edges) - 1):
        low, low_tail, low_density = high, high_tail, high_density
        high = (edges[panel + 1] - mean) / deviation
        high_tail, high_density = _tail_and_density(high)
        inside = 1.0 - low_tail - high_tail if low < 0.0 <= high else abs(high_tail - low_tail)
        if inside == 0.0:
            continue
        first, spread = ORDER * panel, 2.0 / (high - low)
        centre = -1.0 - low * spread
        if spread > 4.0:
            # The moments below would cancel, and the panel's own rule suffices for so flat a density.
            total = 0.0
            for node in range(ORDER):
                total += _WEIGHTS[node] * normal_pdf((_NODES[node] - centre) / spread)
            for node in range(ORDER):
                weight = _WEIGHTS[node] * normal_pdf((_NODES[node] - centre) / spread)
                weights[first + node] += mass * inside * weight / total
            continue
        earlier, moment = 0.0, mass * inside
        for power in range(ORDER):
            for node in range(ORDER):
                weights[first + node] += moment * _PANEL_BASIS[power, node]
            ends = mass * (high_density - (-low_density if power % 2 else low_density))
            earlier, moment = moment, centre * moment + spread * (power * spread * earlier - ends)
    weights[-1] += mass * (1.0 - high_tail if high < 0.0 else high_tail)


@linked
def panel_transition(edges: np.ndarray, slope: float, shift: float, deviation: float, mass: float) -> np.ndarray:
    """A row of weights per node x, for the move to a normal distribution around `slope * x + shift`."""
    nodes, _ = panel_nodes(edges)
    matrix = np.zeros((len(nodes), len(nodes)))
    for panel in range(len(edges) - 1):
        first = ORDER * panel
        if deviation < 0.6 * (nodes[first] - edges[panel]):
            _project(matrix[first : first + ORDER], edges, panel, (slope, shift, deviation), mass)
            continue
        for row in range(first, first + ORDER):
            add_on_panels(matrix[row], edges, slope * nodes[row] + shift, deviation, mass)
    return matrix


@linked
def _project(rows: np.ndarray, edges: np.ndarray, panel: int, move: tuple[float, float, float], mass: float) -> None:
    """A panel's rows by Galerkin's method. Nodes that no move carries over an edge would extrapolate, and diverge."""
    (slope, shift, deviation), own = move, edges[panel : panel + 2]
    start = own[0]
    while start < own[1]:
        stop = own[1]
        for edge in edges:
            for score in (-3.0, 0.0, 3.0):
                source = (edge + score * deviation - shift) / slope
                stop = source if start + 1e-9 < source < stop - 1e-9 else stop
        for point in range(ORDER):
            place, targets, basis = (
                start + 0.5 * (stop - start) * (1.0 + _NODES[point]),
                np.zeros(rows.shape[1]),
                np.zeros(ORDER),
            )
            add_on_panels(targets, edges, slope * place + shift, deviation, mass)
            add_on_panels(basis, own, place, 0.0, _WEIGHTS[point] * (stop - start) / (own[1] - own[0]))
            for row in range(ORDER):
                for column in range(len(targets)):
                    rows[row, column] += basis[row] / _WEIGHTS[row] * targets[column]
        start = stop


@linked
def _tail_and_density(score: float) -> tuple[float, float]:
    return (normal_cdf(-abs(score)), normal_pdf(score)) if abs(score) < _NEGLIGIBLE_SCORE else (0.0, 0.0)


@linked
def add_on_ruler(weights: np.ndarray, ruler: Ruler, mean: float, deviation: float) -> None:
    last, spread = ruler.size - 1, deviation / ruler.spacing
    position = min(max(mean / ruler.spacing + ruler.zero, 0.0), last)
    if spread > 1.0:
        # The trapezoidal rule errs by exp(-2 pi^2 spread^2).
        for node in range(math.ceil(position - 6.0 * spread), math.floor(position + 6.0 * spread) + 1):
            weights[min(max(node, 0), last)] += normal_pdf((node - position) / spread) / spread
        return
    first, centre = int(position) + 1 - _STENCIL // 2, position - int(position) - 0.5
    earlier, moment = 0.0, 1.0
    for power in range(_STENCIL):
        for node in range(_STENCIL):
            weights[min(max(first + node, 0), last)] += moment * _STENCIL_BASIS[power, node]
        earlier, moment = moment, centre * moment + power * spread * spread * earlier
