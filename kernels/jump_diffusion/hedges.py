"""Control variates: each path holds positions, read off the guide, whose gains have a mean of exactly zero.

Positions in the normal shocks are fixed before the shocks are drawn. The gain in a jump is matched by paying its
expectation at every step, so that a path books its expected jump losses and not its few realised ones.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.arithmetic import multiply_add
from cocogrid.kernels.compiler.jit import Record, linked, linked_inline
from cocogrid.kernels.jump_diffusion.guide import ANNUITY, CONVERSION, JUMP, NODES, PREMIUM, RATE_SLOPE, Guide
from cocogrid.kernels.jump_diffusion.terms import Terms
from cocogrid.kernels.numerics.vector_math import ONE, ZERO, Single


class Reader(NamedTuple):
    """What places a path on the guide's mesh and scales what it finds there."""

    origin: Single  # the node of zero capital and no bond
    per_log_assets: Single
    per_bond: Single
    lowest_armed: Single  # the lowest node at which the bond lives on
    lowest_unarmed: Single
    log_index_trigger: Single
    per_log_index: Single
    layers: int
    extra_coupon: Single
    rate: Single
    nodes_per_shock: Single
    least_jump: int
    most_jump: int


@linked
def reader_of(terms: Terms, guide: Guide, coupon: float) -> Reader:
    single, mesh = np.float32, guide.mesh
    # A larger bond raises the trigger, which the guide sees as fewer assets.
    per_bond = terms.kept / (1.0 + terms.equity_trigger + terms.kept * terms.bond_size)
    return Reader(
        origin=single((per_bond * terms.bond_size - mesh.bottom) / mesh.spacing + 0.5),
        per_log_assets=single(1.0 / mesh.spacing),
        per_bond=single(-per_bond / mesh.spacing),
        lowest_armed=single(mesh.trigger_node + 1),
        lowest_unarmed=single(mesh.closure_node + 1),
        log_index_trigger=single(terms.log_index_trigger),
        per_log_index=single(1.0 / mesh.layer_spacing),
        layers=mesh.layers,
        extra_coupon=single(coupon - guide.coupon),
        rate=single(guide.rate),
        nodes_per_shock=single(terms.volatility * math.sqrt(terms.maturity / terms.steps) / mesh.spacing),
        least_jump=mesh.least_jump,
        most_jump=mesh.most_jump,
    )


@linked_inline
def place(reader: Reader, log_assets: Single, bond: Single, log_index: Single) -> tuple[int, int]:
    """The nearest layer and living node. The comparisons put even a NaN inside the table."""
    height = (log_index - reader.log_index_trigger) * reader.per_log_index
    layer, top = height + np.float32(reader.layers // 2), np.float32(reader.layers - 1)
    node = multiply_add(log_assets, reader.per_log_assets, multiply_add(bond, reader.per_bond, reader.origin))
    lowest, highest = reader.lowest_armed if height <= ZERO else reader.lowest_unarmed, np.float32(NODES - 2)
    layer, node = layer if layer > ZERO else ZERO, node if node > lowest else lowest
    return int(layer if layer < top else top), int(node if node < highest else highest)


@linked_inline
def _premium(reader: Reader, rate: Single, premium: Single, annuity: Single, rate_slope: Single) -> Single:
    """Move a figure from the guide's coupon and rate to the path's."""
    return multiply_add(rate - reader.rate, rate_slope, multiply_add(reader.extra_coupon, annuity, premium))


@linked_inline
def _change(reader: Reader, rate: Single, start: np.ndarray, end: np.ndarray) -> tuple[Single, Single]:
    """In the premium and in the chance of conversion, between two rows of the table."""
    premium, annuity = end[PREMIUM] - start[PREMIUM], end[ANNUITY] - start[ANNUITY]
    rate_slope = end[RATE_SLOPE] - start[RATE_SLOPE]
    return _premium(reader, rate, premium, annuity, rate_slope), end[CONVERSION] - start[CONVERSION]


@linked_inline
def _in_jump(reader: Reader, rate: Single, row: np.ndarray) -> tuple[Single, Single]:
    premium = _premium(reader, rate, row[JUMP + PREMIUM], row[JUMP + ANNUITY], row[JUMP + RATE_SLOPE])
    return premium, row[JUMP + CONVERSION]


@linked
def rehedge(lanes: Record, first: int | np.int64, last: int, reader: Reader, table: np.ndarray) -> None:
    """Take new positions from one slice of the guide."""
    half_shock = np.float32(0.5) * reader.nodes_per_shock
    # Unsigned indices spare the check for negative ones. Placing runs apart from the look-ups so that it vectorises.
    for lane in range(np.uint32(first), np.uint32(last)):
        position = place(reader, lanes.log_assets[lane], lanes.bond[lane], lanes.log_index[lane])
        lanes.layer[lane], lanes.node[lane] = position
    for lane in range(np.uint32(first), np.uint32(last)):
        layer, node = lanes.layer[lane], lanes.node[lane]
        rate, discount = lanes.rate[lane], lanes.discount[lane]
        premium, converted = _change(reader, rate, table[layer, np.uint32(node - 1)], table[layer, node + 1])
        lanes.premium_on_assets[lane] = discount * half_shock * premium
        lanes.converted_on_assets[lane] = half_shock * converted
        premium, converted = _in_jump(reader, rate, table[layer, node])
        lanes.premium_in_jump[lane], lanes.converted_in_jump[lane] = discount * premium, converted
        lanes.premium_on_rate[lane] = discount * table[layer, node, RATE_SLOPE]
        if reader.layers > 1:
            below, above = max(layer - 1, 0), min(layer + 1, reader.layers - 1)
            premium, converted = _change(reader, rate, table[below, node], table[above, node])
            lanes.premium_on_index[lane] = discount * np.float32(0.5) * reader.per_log_index * premium
            lanes.converted_on_index[lane] = np.float32(0.5) * reader.per_log_index * converted


@linked
def book_jump(lanes: Record, lane: int, reader: Reader, table: np.ndarray) -> None:
    """Book the hedges' gain in the jump that a path is about to take.

    The path has been paying for the gain expected where it last rehedged. It gets that, plus the surprise in the
    jump's size as seen from where it is now.
    """
    layer, node = place(reader, lanes.log_assets[lane], lanes.bond[lane], lanes.log_index[lane])
    rate, start = lanes.rate[lane], table[layer, node]
    nodes = min(max(np.float64(lanes.jump_size[lane]) * reader.per_log_assets, reader.least_jump), reader.most_jump)
    whole = math.floor(nodes)
    below = _change(reader, rate, start, table[layer, min(max(node + whole, 0), NODES - 1)])
    above = _change(reader, rate, start, table[layer, min(max(node + whole + 1, 0), NODES - 1)])
    expected, part = _in_jump(reader, rate, start), np.float32(nodes - whole)
    surprise = (ONE - part) * below[0] + part * above[0] - expected[0]
    lanes.premium[lane] -= lanes.premium_in_jump[lane] + lanes.discount[lane] * surprise
    lanes.converted[lane] -= lanes.converted_in_jump[lane] + (ONE - part) * below[1] + part * above[1] - expected[1]
