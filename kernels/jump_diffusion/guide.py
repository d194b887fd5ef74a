"""A rough value function on a grid, by which simulated paths are hedged.

The guide freezes the bond's size, is linear in the rate and takes long steps. None of that biases a price: the hedges
built on it have a mean of zero whatever it holds, and a poor guide only costs paths. What must be exact is that a
table's jump columns are the expectation, over the size of a jump, of what `hedges.book_jump` interpolates.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import entry_point, linked
from cocogrid.kernels.jump_diffusion.closed_forms import deposit_spread, log_mean_jump
from cocogrid.kernels.jump_diffusion.terms import Terms, conversion_payment, liquidation_payment
from cocogrid.kernels.numerics import tridiagonal
from cocogrid.kernels.numerics.normal import normal_cdf, normal_pdf

# A table's columns: the price less par, its slopes in the coupon paid and in the rate, and the chance of conversion.
# At JUMP beyond each is its expected change in a jump.
PREMIUM, ANNUITY, RATE_SLOPE, CONVERSION = range(4)
QUANTITIES = JUMP = 4

NODES = 128
INDEX_LAYERS = 12
FEWEST_SLICES, MOST_SLICES = 64, 256
JUMP_DEVIATIONS = 4.0
# A barrier tested at steps acts as if this many of a step's deviations further off (Broadie, Glasserman and Kou 1997).
OVERSHOOT = 0.5826


class Mesh(NamedTuple):
    """Nodes are even in the log of assets over deposits, layers in the log of the index, and slices in time left."""

    bottom: float
    spacing: float
    trigger_node: int  # the highest at which the bond converts, if the index allows
    closure_node: int  # the highest at which it ends whatever the index
    least_jump: int  # in nodes; jumps are clipped to this range
    most_jump: int
    layers: int  # the lower half lie below the index's trigger
    layer_spacing: float
    slices: int
    slice_years: float


class Guide(NamedTuple):
    mesh: Mesh
    coupon: float  # at which PREMIUM holds
    rate: float  # likewise
    table: np.ndarray  # (slice, layer, node, column)


def lay_mesh(terms: Terms, capital: float) -> Mesh:
    """Depends on `capital` only in coarse steps, so that neighbouring cells can share a guide."""
    overshoot = OVERSHOOT * terms.volatility * math.sqrt(terms.maturity / terms.steps)
    trigger = math.log1p(terms.equity_trigger + terms.kept * terms.bond_size) - overshoot
    closure = math.log1p(terms.kept * terms.bond_size) - overshoot if terms.dual else trigger
    jump_reach = JUMP_DEVIATIONS * terms.jump_volatility
    bottom = min(closure, max(0.0, closure + terms.jump_mean - jump_reach))

    variance = terms.volatility**2 + terms.jump_rate * (terms.jump_mean**2 + terms.jump_volatility**2)
    deviation = math.sqrt(variance * terms.maturity / (1.0 + 2.0 * terms.reversion * terms.maturity))
    span = max(math.log1p(terms.capital_target), trigger) + 4.0 * deviation - bottom + 1e-3
    span *= 1.5 ** max(0, math.ceil(math.log(max(math.log1p(capital) + deviation - bottom, span) / span, 1.5)))
    spacing = span / (NODES - 4)
    trigger_node = math.ceil((trigger - bottom) / spacing) + 1

    slices = min(max(math.ceil(4.0 * terms.jump_rate * terms.maturity), FEWEST_SLICES), MOST_SLICES, terms.steps)
    # Where jumps are too frequent for the slices to span the bond's life, the earliest serves for all before it.
    slice_years = terms.maturity / max(slices, terms.jump_rate * terms.maturity)
    return Mesh(
        bottom=trigger - trigger_node * spacing,
        spacing=spacing,
        trigger_node=trigger_node,
        closure_node=trigger_node - round((trigger - closure) / spacing),
        least_jump=min(max(math.floor((terms.jump_mean - jump_reach) / spacing), -NODES), 0),
        most_jump=min(max(math.ceil((terms.jump_mean + jump_reach) / spacing), 0), NODES),
        layers=INDEX_LAYERS if terms.dual else 1,
        layer_spacing=max(1.75 * terms.index_volatility * math.sqrt(slice_years), 2.0 * terms.rate * slice_years, 0.01),
        slices=slices,
        slice_years=slice_years,
    )


@linked
def _jump_weights(terms: Terms, mesh: Mesh) -> np.ndarray:
    """The expected weight that linear interpolation at the end of a clipped jump puts on each node in its range."""
    mean, deviation = terms.jump_mean / mesh.spacing, terms.jump_volatility / mesh.spacing
    weights = np.empty(mesh.most_jump - mesh.least_jump + 1)
    last_excess, reaching = 0.0, 1.0
    for index in range(weights.size):
        gap = mean - (mesh.least_jump + index)
        excess = max(gap, 0.0)
        if deviation > 0.0:
            excess = gap * normal_cdf(gap / deviation) + deviation * normal_pdf(gap / deviation)
        if index > 0:
            weights[index - 1] = reaching - (last_excess - excess)
            reaching = last_excess - excess
        last_excess = excess
    weights[-1] = reaching
    return weights


@linked
def _capital_at(mesh: Mesh, node: int) -> float:
    return math.expm1(mesh.bottom + node * mesh.spacing)


@linked
def _diffusion(terms: Terms, mesh: Mesh, coupon: float, rate: float, last_ended: int) -> tridiagonal.Factors:
    """An implicit slice of the drift and diffusion of the distance to the trigger, above the node `last_ended`."""
    lower, diagonal, upper = np.empty(NODES), np.empty(NODES), np.empty(NODES)
    claim = terms.kept * terms.bond_size
    # A trigger moves with the bond's size, against the growth of deposits.
    reversion = terms.reversion * (1.0 - claim / (1.0 + terms.equity_trigger + claim))
    growth = rate - terms.jump_rate * math.expm1(log_mean_jump(terms)) - 0.5 * terms.volatility**2
    coupons = (coupon + rate if terms.floating else coupon) * terms.bond_size
    for node in range(NODES):
        down = up = 0.0
        if node > last_ended:
            capital = _capital_at(mesh, node)
            payout = (rate + deposit_spread(terms, capital) + coupons) / (1.0 + capital)
            drift = 0.5 * (growth - payout - reversion * (capital - terms.capital_target)) / mesh.spacing
            spread = max(0.5 * (terms.volatility / mesh.spacing) ** 2, abs(drift))
            down = mesh.slice_years * (spread - drift)
            up = mesh.slice_years * (spread + drift) if node < NODES - 1 else 0.0
        lower[node], diagonal[node], upper[node] = -down, 1.0 + down + up, -up
    return tridiagonal.factor(lower, diagonal, upper)


@linked
def _at_maturity(terms: Terms, mesh: Mesh) -> np.ndarray:
    """As (layer, quantity, node). Nodes at which the bond has ended keep these values in every slice."""
    values = np.zeros((mesh.layers, QUANTITIES, NODES))
    for layer in range(mesh.layers):
        for node in range(NODES):
            capital = _capital_at(mesh, node)
            if 2 * layer < mesh.layers and node <= mesh.trigger_node:
                values[layer, PREMIUM, node] = conversion_payment(terms, capital, terms.bond_size) - 1.0
                values[layer, CONVERSION, node] = 1.0
            elif terms.may_fall_short:
                values[layer, PREMIUM, node] = liquidation_payment(capital, terms.bond_size) - 1.0
    return values


@linked
def _expect_jump(values: np.ndarray, weights: np.ndarray, least: int, padded: np.ndarray, gains: np.ndarray) -> None:
    for index in range(padded.size):
        padded[index] = values[min(max(index + least, 0), NODES - 1)]
    for node in range(NODES):
        gains[node] = -values[node]
    for index in range(weights.size):
        weight, landed = weights[index], padded[index:]
        for node in range(NODES):
            gains[node] += weight * landed[node]


@linked
def _add_index_moves(terms: Terms, mesh: Mesh, rate: float, later: np.ndarray, layer: int, values: np.ndarray) -> None:
    """An explicit slice of the index's drift, diffusion and covariance with the assets."""
    below, above = max(layer - 1, 0), min(layer + 1, mesh.layers - 1)
    per_layer = mesh.slice_years / mesh.layer_spacing
    drift = min(max(0.5 * (rate - 0.5 * terms.index_volatility**2) * per_layer, -0.25), 0.25)
    spread = max(0.5 * terms.index_volatility**2 * per_layer / mesh.layer_spacing, abs(drift))
    cross = 0.25 * terms.index_on_assets * terms.index_volatility * terms.volatility * per_layer / mesh.spacing
    for quantity in range(QUANTITIES):
        down, here, up = later[below, quantity], later[layer, quantity], later[above, quantity]
        for node in range(1, NODES - 1):
            twist = up[node + 1] - up[node - 1] - down[node + 1] + down[node - 1]
            bend = up[node] + down[node] - 2.0 * here[node]
            values[quantity, node] += spread * bend + drift * (up[node] - down[node]) + cross * twist


@linked
def _add_cash(terms: Terms, mesh: Mesh, coupon: float, rate: float, later: np.ndarray, values: np.ndarray) -> None:
    """A slice's coupons and discounting, with the rate's drift and its covariance with the assets."""
    years = mesh.slice_years
    margin, rate_exposure = (coupon, 0.0) if terms.floating else (coupon - rate, 1.0)
    discount, rate_decay = 1.0 / (1.0 + rate * years), 1.0 / (1.0 + (rate + terms.rate_reversion) * years)
    rate_drift = terms.rate_reversion * (terms.rate_mean - rate)
    cross = 0.5 * terms.rate_correlation * terms.rate_volatility * math.sqrt(rate) * terms.volatility / mesh.spacing
    for node in range(1, NODES):
        twist = later[RATE_SLOPE, min(node + 1, NODES - 1)] - later[RATE_SLOPE, node - 1]
        income = margin + rate_drift * later[RATE_SLOPE, node] + cross * twist
        values[PREMIUM, node] = discount * (values[PREMIUM, node] + years * income)
        values[ANNUITY, node] = discount * (values[ANNUITY, node] + years)
        exposure = rate_exposure + values[PREMIUM, node]
        values[RATE_SLOPE, node] = rate_decay * (values[RATE_SLOPE, node] - years * exposure)


@linked
def _flushed(value: float) -> float:
    """Far from the trigger values sink into single precision's subnormal range, where arithmetic is slow."""
    return value if abs(value) > 1e-20 else 0.0


@entry_point
def tabulate(terms: Terms, mesh: Mesh, coupon: float, rate: float) -> np.ndarray:
    """Step back from maturity, which is slice 0."""
    table = np.empty((mesh.slices + 1, mesh.layers, NODES, 2 * QUANTITIES), np.float32)
    ended = _at_maturity(terms, mesh)
    later, values = _at_maturity(terms, mesh), _at_maturity(terms, mesh)
    armed = _diffusion(terms, mesh, coupon, rate, mesh.trigger_node)
    unarmed = _diffusion(terms, mesh, coupon, rate, mesh.closure_node)
    weights = _jump_weights(terms, mesh)
    padded, gains = np.empty(NODES + weights.size), np.empty(NODES)
    jump_chance = terms.jump_rate * mesh.slice_years
    for time in range(mesh.slices + 1):
        for layer in range(mesh.layers):
            for quantity in range(QUANTITIES):
                _expect_jump(later[layer, quantity], weights, mesh.least_jump, padded, gains)
                for node in range(NODES):
                    table[time, layer, node, quantity] = _flushed(later[layer, quantity, node])
                    table[time, layer, node, JUMP + quantity] = _flushed(gains[node])
                    values[layer, quantity, node] = later[layer, quantity, node] + jump_chance * gains[node]
            if terms.dual:
                _add_index_moves(terms, mesh, rate, later, layer, values[layer])
            _add_cash(terms, mesh, coupon, rate, later[layer], values[layer])
            converts = 2 * layer < mesh.layers
            for quantity in range(QUANTITIES):
                for node in range((mesh.trigger_node if converts else mesh.closure_node) + 1):
                    values[layer, quantity, node] = ended[layer, quantity, node]
                tridiagonal.solve(armed if converts else unarmed, values[layer, quantity])
        later, values = values, later
    return table


def at_issue(terms: Terms, guide: Guide, capital: float) -> tuple[float, float]:
    """The premium and the annuity, by the guide."""
    mesh = guide.mesh
    layer = min(max(math.floor(mesh.layers // 2 - terms.log_index_trigger / mesh.layer_spacing), 0), mesh.layers - 1)
    last_ended = mesh.trigger_node if 2 * layer < mesh.layers else mesh.closure_node
    node = min(max((math.log1p(capital) - mesh.bottom) / mesh.spacing, last_ended + 0.01), NODES - 1.5)
    below, above = guide.table[-1, layer, int(node) : int(node) + 2]
    row = below + (node - int(node)) * (above - below)
    return float(row[PREMIUM] + (terms.rate - guide.rate) * row[RATE_SLOPE]), float(row[ANNUITY])
