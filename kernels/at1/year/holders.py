"""What one bond pays and is worth along its bank's paths. Conditions are 0 or 1, so that lanes need no branches."""

import numpy as np

from cocogrid.kernels.at1.year.records import CAPITAL_NODES, DORMANT, FEAR_NODES, LANES, LIVE, TESTS, lane_type
from cocogrid.kernels.compiler.jit import Record, kernel, linked
from cocogrid.kernels.numerics.vector_math import ONE, ZERO

# `live` and `dormant` are parts of the face. A bond is `fresh` until it ends or is first triggered.
# `cash` and `held` are present values summed over bonds, and `triggered` and `failed` are counts.
BOOK = lane_type(
    "live", "dormant", "fresh", "cash", "held", "triggered", "failed", "node", "down", "across", "looked_up"
)

_ROW = np.float32(FEAR_NODES)
_LAST_CAPITAL_CELL, _LAST_FEAR_CELL = np.float32(CAPITAL_NODES - 1.001), np.float32(FEAR_NODES - 1.001)


@linked
def buy(book: Record) -> None:
    for lane in range(LANES):
        book.live[lane], book.dormant[lane], book.fresh[lane] = ONE, ZERO, ONE


@linked
def pass_test_date(book: Record, bond: Record, test: int, bank: Record) -> None:
    _suffer_failure(book, bond, bond.discount[test], bank)
    if bond.call[test] > ZERO:
        _locate(book, bond, bank)
        _look_up(book, bond.tables[test])
    _apply_terms(book, bond, test, bank)


@linked
def end_year(book: Record, bond: Record, bank: Record) -> None:
    _suffer_failure(book, bond, bond.discount[TESTS], bank)
    weight = bond.notional * bond.discount[TESTS]
    _locate(book, bond, bank)
    _look_up(book, bond.tables[LIVE])
    for lane in range(LANES):
        book.held[lane] += weight * book.live[lane] * book.looked_up[lane]
    if bond.restorable > ZERO:
        _look_up(book, bond.tables[DORMANT])
        for lane in range(LANES):
            book.held[lane] += weight * book.dormant[lane] * book.looked_up[lane]


@kernel
def _suffer_failure(book: Record, bond: Record, discount: float, bank: Record) -> None:
    recovery = bond.notional * bond.failure_recovery * discount
    for lane in range(LANES):
        alive = bank.alive[lane]
        book.cash[lane] += (ONE - alive) * book.live[lane] * recovery
        book.failed[lane] += (ONE - alive) * book.fresh[lane]
        book.live[lane] *= alive
        book.dormant[lane] *= alive
        book.fresh[lane] *= alive


@kernel
def _apply_terms(book: Record, bond: Record, test: int, bank: Record) -> None:
    weight, coupon, call = bond.notional * bond.discount[test], bond.coupon[test], bond.call[test]
    trigger, threshold, writeup_level = bond.trigger, bond.mda_threshold, bond.writeup_level
    shares, restorable, matures = bond.shares, bond.restorable, ONE if test == bond.maturity else ZERO
    callable_today = ONE if call > ZERO else ZERO
    for lane in range(LANES):
        capital, live, dormant = bank.capital[lane], book.live[lane], book.dormant[lane]
        hit = ONE if capital < trigger else ZERO
        pays = ONE if capital >= threshold else ZERO
        called = pays * callable_today if book.looked_up[lane] > ZERO else ZERO
        restored = dormant if capital >= writeup_level else ZERO
        stays = (ONE - hit) * (ONE - called) * (ONE - matures)
        book.cash[lane] += weight * live * (hit * shares + (ONE - hit) * (pays * coupon + called * call + matures))
        book.triggered[lane] += hit * book.fresh[lane]
        book.fresh[lane] *= stays
        book.live[lane] = live * stays + restored * (ONE - matures)
        book.dormant[lane] = (dormant - restored + live * hit * restorable) * (ONE - matures)


@kernel
def _locate(book: Record, bond: Record, bank: Record) -> None:
    lowest_capital, lowest_fear = bond.lowest_capital, bond.lowest_fear
    per_capital, per_fear = ONE / bond.capital_spacing, ONE / bond.fear_spacing
    for lane in range(LANES):
        down = min(_LAST_CAPITAL_CELL, max(ZERO, (bank.capital[lane] - lowest_capital) * per_capital))
        across = min(_LAST_FEAR_CELL, max(ZERO, (bank.fear[lane] - lowest_fear) * per_fear))
        row, column = np.floor(down), np.floor(across)
        book.node[lane], book.down[lane], book.across[lane] = row * _ROW + column, down - row, across - column


@kernel
def _look_up(book: Record, values: np.ndarray) -> None:
    """Linear between a table's nodes, and flat beyond them. Only `_locate` can run in vector lanes."""
    one, row = np.uint64(1), np.uint64(FEAR_NODES)
    for lane in range(LANES):
        node, across = np.uint64(np.int64(book.node[lane])), book.across[lane]
        low = values[node] + across * (values[node + one] - values[node])
        high = values[node + row] + across * (values[node + row + one] - values[node + row])
        book.looked_up[lane] = low + book.down[lane] * (high - low)
