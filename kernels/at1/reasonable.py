"""Whether terms are reasonable in Li's sense: conversion enriches neither the holder nor the shareholders.

The latter compares the bond with its twin that has no trigger. The twin takes the par coupon, or the fitted hazard: at
the edge of what is reasonable the two are worth the same, so these are then the bond's own as well.
"""

import math
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.bond import State, Term, Terms, changed, share_at_trigger, shares_per_face
from cocogrid.kernels.at1.choices import HIGHEST_PRICE, HIGHEST_WRITEDOWN, LOWEST_PRICE, LOWEST_WRITEDOWN, Conversion
from cocogrid.kernels.at1.mesh import UNSHOCKED
from cocogrid.kernels.at1.outlook import value_at
from cocogrid.kernels.at1.valuation import Pricer, dirty_price, prepare, read_bond, settle
from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.numerics.roots import bracket, narrow
from cocogrid.kernels.status import Status

# What the whole face, paid at the trigger, must be worth today for the tests to be resolved.
_LEAST_STAKE = 1e-5
_TOLERANCE = 1e-5


class _Question(IntEnum):
    VERDICT = 0
    PRICE = 1
    WRITEDOWN = 2


class _Twin(NamedTuple):
    pricer: Pricer
    terms: Terms  # with the bond's trigger
    value: float  # without it


class _Interval(NamedTuple):
    status: Status
    low: float
    high: float


# One compiled function serves the three stages, since each entry point takes long to compile.
def verdict(cells: Records, out: Records, curve: np.ndarray) -> None:
    out["status"], low, _ = _answer(cells, curve, _Question.VERDICT.value)
    out["reasonable"] = low == 1.0


def price_interval(cells: Records, out: Records, curve: np.ndarray) -> None:
    out["status"], out["price_low"], out["price_high"] = _answer(cells, curve, _Question.PRICE.value)


def writedown_interval(cells: Records, out: Records, curve: np.ndarray) -> None:
    out["status"], out["writedown_low"], out["writedown_high"] = _answer(cells, curve, _Question.WRITEDOWN.value)


@entry_point
def _answer(cells: Records, curves: np.ndarray, question: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    statuses, lows, highs = np.empty(len(cells), np.uint8), np.empty(len(cells)), np.empty(len(cells))
    for index in range(len(cells)):
        status, lows[index], highs[index] = _judge(cells[index], curves, question)
        statuses[index] = status.value
    return statuses, lows, highs


@linked
def _judge(cell: Record, curves: np.ndarray, question: int) -> _Interval:
    bond = read_bond(cell, curves)
    if not bond.calendar.valid:
        return _none(Status.INVALID_TERMS)
    if cell.trigger == 0.0 or (question == _Question.PRICE and cell.conversion == Conversion.MARKET):
        return _none(Status.NOT_APPLICABLE)
    pricer = prepare(bond, UNSHOCKED, True, 0.0, 0.0)
    status, terms, _, valued = settle(
        bond, pricer, changed(changed(bond.terms, Term.TRIGGER, -math.inf), Term.DORMANT, 0.0)
    )
    if status != Status.OK:
        return _none(status)
    value = value_at(bond.bank, pricer.lattice.near, valued.today, State(bond.bank.start, 0.0))
    twin = _Twin(pricer, changed(terms, Term.TRIGGER, bond.terms.trigger), value)
    if _gain(twin, 1.0, 0.0) - _gain(twin, 0.0, 0.0) < _LEAST_STAKE:
        return _none(Status.NOT_APPLICABLE)
    if question == _Question.PRICE:
        return _prices(cell, twin)
    if question == _Question.WRITEDOWN:
        return _writedowns(twin, shares_per_face(cell))
    passes = bond.terms.shares <= 1.0 and _gain(twin, bond.terms.shares, cell.writedown) >= 0.0
    return _Interval(Status.OK, 1.0 if passes else 0.0, math.nan)


@linked
def _none(status: Status) -> _Interval:
    return _Interval(status, math.nan, math.nan)


@linked
def _gain(twin: _Twin, shares: float, writedown: float) -> float:
    """What the trigger adds to the holder's value."""
    dormant = max(writedown, 0.0) if twin.terms.writeup < math.inf else 0.0
    terms = changed(changed(twin.terms, Term.SHARES, shares), Term.DORMANT, dormant)
    return dirty_price(twin.pricer, terms, State(twin.pricer.lattice.bank.start, 0.0)) - twin.value


@linked
def _prices(cell: Record, twin: _Twin) -> _Interval:
    converted = 1.0 - cell.writedown
    most = min(converted, 1.0) if cell.conversion == Conversion.FLOORED or converted == 0.0 else 1.0
    at_none, at_most = _gain(twin, 0.0, cell.writedown), _gain(twin, most, cell.writedown)
    if at_most < 0.0:
        return _none(Status.EMPTY_INTERVAL)
    low = max(converted * share_at_trigger(cell), LOWEST_PRICE)
    if at_none >= 0.0:
        return _Interval(Status.OK, low, HIGHEST_PRICE)
    search = bracket(0.0, at_none, most, at_most, _TOLERANCE)
    while not search.done:
        search = narrow(search, _gain(twin, search.trial, cell.writedown))
    return _Interval(Status.OK, low, min(low / search.root, HIGHEST_PRICE))


@linked
def _writedowns(twin: _Twin, shares: float) -> _Interval:
    """`shares` is their value with no write-down. With write-ups, a larger write-down can be the better for holders."""
    low, high = max(1.0 - 1.0 / shares, LOWEST_WRITEDOWN), HIGHEST_WRITEDOWN
    at_low, at_high = _gain(twin, (1.0 - low) * shares, low), _gain(twin, 0.0, high)
    if (at_low < 0.0) == (at_high < 0.0):
        return _none(Status.EMPTY_INTERVAL) if at_low < 0.0 else _Interval(Status.OK, low, high)
    search = bracket(low, at_low, high, at_high, _TOLERANCE)
    while not search.done:
        search = narrow(search, _gain(twin, (1.0 - search.trial) * shares, search.trial))
    return _Interval(Status.OK, search.root if at_low < 0.0 else low, high if at_low < 0.0 else search.root)
