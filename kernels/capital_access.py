"""A bond that its issuer may repay in shares at any time, or in cash once it is callable (Bolton and Samama 2011).

Its value is the least of going on and repaying: an obstacle problem in the log of the shares' value over the face.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.numerics.pde import interpolate
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.numerics.tridiagonal import factor, solve
from cocogrid.kernels.status import Status

_STRIDE, _STEPS = 0.04, 24  # of the coarse mesh; the fine one has twice the nodes and steps
_MOST_GAP = 1e-3  # between the two meshes' prices, beyond which their extrapolation is not trusted
_HIGHEST_COUPON = 5.0


class Mesh(NamedTuple):
    nodes: np.ndarray
    shares: np.ndarray  # their value at each node
    down: np.ndarray  # yearly rates of moving to the neighbours
    up: np.ndarray
    killing: np.ndarray
    steps: int


class Today(NamedTuple):
    price: float
    converts_below: float  # in the nodes' terms
    calls_above: float


@linked
def _mesh(cell: Record, fineness: int) -> Mesh:
    """Densest at the payoff's kink. The rates are exact for cash and for the shares, so repaying is judged exactly."""
    variance, growth = cell.volatility**2, cell.rate + cell.hazard - cell.dividend
    deviation, stride = cell.volatility * math.sqrt(cell.maturity), _STRIDE / fineness
    scale = min(0.4 * deviation, 0.4)
    side = fineness * math.ceil(math.asinh(min(8.0 + 4.0 * deviation, 30.0) / scale) / _STRIDE)
    size = 2 * side + 1
    mesh = Mesh(np.empty(size), np.empty(size), np.zeros(size), np.zeros(size), np.empty(size), _STEPS * fineness)
    for node in range(size):
        mesh.nodes[node] = scale * math.sinh((node - side) * stride)
        mesh.shares[node], mesh.killing[node] = math.exp(mesh.nodes[node]), cell.rate + cell.hazard
    for node in range(1, size - 1):
        below, above = mesh.nodes[node] - mesh.nodes[node - 1], mesh.nodes[node + 1] - mesh.nodes[node]
        fall, rise, drift = -math.expm1(-below), math.expm1(above), growth - 0.5 * variance
        down = (growth * above - drift * rise) / (rise * below - fall * above)
        mesh.down[node] = max(down, -growth / fall, 0.0)  # one-sided where the drift would make a rate negative
        mesh.up[node] = (growth + mesh.down[node] * fall) / rise
    mesh.killing[0] = cell.dividend  # at the low end the bond is as good as shares, and at the high end as cash
    return mesh


@linked
def _march(mesh: Mesh, values: np.ndarray, years: float, coupon: float, cash: float) -> None:
    """Go back `years`, in which the issuer may pay the shares or `cash`: BDF2 on growing steps, by policy iteration."""
    size = values.size
    earlier, known, repays = values.copy(), np.empty(size), np.zeros(size, np.bool_)
    lower, diagonal, upper = np.empty(size), np.empty(size), np.empty(size)
    for step in range(mesh.steps):
        length = years * (2 * step + 1) / mesh.steps**2
        ratio = (2 * step + 1) / (2 * step - 1) if step else 0.0
        memory, weight = ratio * ratio / (1.0 + 2.0 * ratio), length * (1.0 + ratio) / (1.0 + 2.0 * ratio)
        for node in range(size):
            known[node] = values[node] + memory * (values[node] - earlier[node]) + weight * coupon
            earlier[node] = values[node]
        for _ in range(size):
            for node in range(size):
                free = 0.0 if repays[node] else weight
                lower[node], upper[node] = -free * mesh.down[node], -free * mesh.up[node]
                diagonal[node] = 1.0 + free * mesh.killing[node] - lower[node] - upper[node]
                values[node] = min(mesh.shares[node], cash) if repays[node] else known[node]
            solve(factor(lower, diagonal, upper), values)
            changes = 0
            for node in range(size):
                down, up, due = mesh.down[node], mesh.up[node], min(mesh.shares[node], cash)
                inflow = down * values[max(node - 1, 0)] + up * values[min(node + 1, size - 1)]
                saving = known[node] + weight * inflow - due * (1.0 + weight * (down + up + mesh.killing[node]))
                if (saving > 0.0) != repays[node] and abs(saving) > 1e-12 * due:
                    repays[node], changes = saving > 0.0, changes + 1
            if changes == 0:
                break


@linked
def _edge(mesh: Mesh, values: np.ndarray, side: int) -> float:
    """Where repaying ends: in shares from below (`side` 1), or in cash from above (-1). Infinite if it never starts.

    The value leaves the repayment as a parabola does its vertex.
    """

    def saved(node: int) -> float:
        return (mesh.shares[node] if side > 0 else 1.0) - values[node]

    start = node = 0 if side > 0 else values.size - 1
    while abs(node - start) < values.size - 3 and saved(node) <= 0.0:
        node += side
    if node == start:
        return -side * math.inf
    first, second, third = mesh.nodes[node], mesh.nodes[node + side], mesh.nodes[node + 2 * side]
    near = (saved(node + side) - saved(node)) / (second - first)
    far = (saved(node + 2 * side) - saved(node + side)) / (third - second)
    back = side * (0.5 * (first - second) + 0.5 * near * (third - first) / (far - near))
    return first - side * min(max(back, 0.0), 2.0 * abs(second - first))


@linked
def _on_mesh(cell: Record, mesh: Mesh, coupon: float) -> Today:
    values, level = np.minimum(mesh.shares, 1.0), math.log(cell.spot / cell.conversion_price)
    protected = cell.first_call if cell.first_call < cell.maturity else cell.maturity
    for years, cash in ((cell.maturity - protected, 1.0), (protected, math.inf)):
        if years > 0.0:
            _march(mesh, values, years, coupon, cash)
    inside = min(max(level, mesh.nodes[0]), mesh.nodes[-1])
    value = interpolate(mesh.nodes, values, inside) * math.exp(min(level - inside, 0.0))
    return Today(value, _edge(mesh, values, 1), _edge(mesh, values, -1))


@linked
def _today(cell: Record, meshes: tuple[Mesh, Mesh], coupon: float) -> tuple[Today, float]:
    """With the price extrapolated from both meshes, and the gap between them."""
    coarse, fine = _on_mesh(cell, meshes[0], coupon), _on_mesh(cell, meshes[1], coupon)
    shares, gap = cell.spot / cell.conversion_price, fine.price - coarse.price
    value = shares if math.log(shares) <= fine.converts_below else min(max(fine.price + gap / 3.0, 0.0), shares)
    return Today(min(value, 1.0) if cell.first_call == 0.0 else value, fine.converts_below, fine.calls_above), abs(gap)


@linked
def _past_par(cell: Record, meshes: tuple[Mesh, Mesh], coupon: float) -> float:
    """Changes sign at the lowest par coupon. Where repaying today costs par, the price only touches it."""
    today, level = _today(cell, meshes, coupon)[0], math.log(cell.spot / cell.conversion_price)
    if cell.first_call == 0.0:
        return max(level - today.calls_above, -1.0)
    return max(today.converts_below, -1.0) if level == 0.0 else today.price - 1.0


@linked
def _par_coupon(cell: Record, meshes: tuple[Mesh, Mesh]) -> float:
    """It is no lower than a straight bond's."""
    low = high = cell.rate + cell.hazard
    low_value = high_value = _past_par(cell, meshes, low)
    stride = 0.25 * cell.volatility**2 + 0.005
    while high_value < 0.0 and high < _HIGHEST_COUPON:
        low, low_value, high, stride = high, high_value, high + stride, 2.0 * stride
        high_value = _past_par(cell, meshes, high)
    search = bracket(low, min(low_value, 0.0), high, high_value, 1e-7)
    while not search.done:
        search = narrow(search, _past_par(cell, meshes, search.trial))
    return search.root


@linked
def _price_cell(cell: Record, out: Record, wants_yield: bool) -> None:
    meshes, is_at_par = (_mesh(cell, 1), _mesh(cell, 2)), math.isnan(cell.coupon)
    has_par = cell.spot > cell.conversion_price or (cell.spot == cell.conversion_price and cell.first_call != 0.0)
    gap, par = 0.0, math.nan
    if has_par and (wants_yield or is_at_par):
        par = _par_coupon(cell, meshes)
        has_par = not math.isnan(par)
    for coupon in (par, cell.coupon):
        if not math.isnan(coupon):
            today, own_gap = _today(cell, meshes, coupon)
            out.price, gap = 1.0 if is_at_par else today.price, max(gap, own_gap)
            # Without a coupon to save, converting early at best ties with waiting.
            out.conversion_boundary = cell.conversion_price * math.exp(today.converts_below) if coupon > 0.0 else 0.0
    out.coco_yield, out.coco_spread = par, par - cell.rate
    out.status = Status.NO_PAR_COUPON if not has_par else Status.IMPRECISE if gap > _MOST_GAP else Status.OK


@entry_point
def price(cells: Records, out: Records, wanted: Record) -> None:
    for index in range(cells.size):
        _price_cell(cells[index], out[index], wanted.coco_yield or wanted.coco_spread)
