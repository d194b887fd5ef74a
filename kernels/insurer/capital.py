"""All of the insurer's figures for one bond.

A model's `capital` stage describes its bond by its `Charges`, `Sensitivity` and `Scenarios`, and hands them to
`capital_figures`. The stage itself refuses an insurer that `is_overinvested`, and sets `conversion_probability_1y` and
the status.
"""

import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.jit import Record, linked
from cocogrid.kernels.insurer.curve import Curve, discount
from cocogrid.kernels.insurer.holdings import Charges, Insurer, Scenarios, Sensitivity, without_bond
from cocogrid.kernels.insurer.internal import internal_capital, standalone_capital
from cocogrid.kernels.insurer.standard import standard_formula


class Wanted(NamedTuple):
    """Which of the figures that need scenarios to compute. With none of them, the scenarios may be empty."""

    internal: bool
    internal_added: bool
    tail: bool
    standalone: bool


class Capital(NamedTuple):
    scr_standard: float
    scr_interest: float
    scr_equity: float
    scr_spread: float
    scr_standard_added: float
    scr_internal: float
    scr_internal_added: float
    tvar_internal: float
    scr_standalone: float


@linked
def read_wanted(wanted: Record) -> Wanted:
    return Wanted(wanted.scr_internal, wanted.scr_internal_added, wanted.tvar_internal, wanted.scr_standalone)


@linked
def _no_bond_scenarios() -> Scenarios:
    """One scenario that spans every fortune of the bank."""
    one, zero = np.empty(1), np.empty(1)
    one[0], zero[0] = 1.0, 0.0
    return Scenarios(one, zero, zero, zero, one)


@linked
def capital_figures(
    insurer: Insurer, curve: Curve, charges: Charges, sensitivity: Sensitivity, scenarios: Scenarios, wanted: Wanted
) -> Capital:
    bondless = without_bond(insurer)
    standard = standard_formula(insurer, curve, charges)
    standard_added = standard.total - standard_formula(bondless, curve, charges).total

    year_discount = discount(curve, 1.0)
    internal = internal_added = tail = standalone = math.nan
    measures = (wanted.internal or wanted.internal_added, wanted.tail)
    if measures[0] or measures[1]:
        relevant = scenarios if insurer.bond_weight > 0.0 else _no_bond_scenarios()
        internal, tail = internal_capital(insurer, year_discount, relevant, sensitivity, measures)
    if wanted.internal_added:
        base = internal_capital(bondless, year_discount, _no_bond_scenarios(), sensitivity, (True, False))[0]
        internal_added = internal - base
    if wanted.standalone:
        standalone = standalone_capital(year_discount, scenarios, sensitivity)
    total, interest, equity, spread = standard
    return Capital(total, interest, equity, spread, standard_added, internal, internal_added, tail, standalone)


@linked
def store_capital(result: Record, capital: Capital) -> None:
    result.scr_standard = capital.scr_standard
    result.scr_interest = capital.scr_interest
    result.scr_equity = capital.scr_equity
    result.scr_spread = capital.scr_spread
    result.scr_standard_added = capital.scr_standard_added
    result.scr_internal = capital.scr_internal
    result.scr_internal_added = capital.scr_internal_added
    result.tvar_internal = capital.tvar_internal
    result.scr_standalone = capital.scr_standalone
