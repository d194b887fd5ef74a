"""The stages for one bond's holder: the standard formula's charges, and the capital of the stylised insurer."""

import numpy as np

from cocogrid.kernels.at1.appraisal import CHARGES, appraise
from cocogrid.kernels.at1.year.simulation import (
    SECTIONS,
    Outcomes,
    group_outcomes,
    simulate_year,
    standalone_capital,
    with_error,
)
from cocogrid.kernels.compiler.jit import Record, Records, entry_point, linked
from cocogrid.kernels.insurer.capital import Capital, Wanted, capital_figures
from cocogrid.kernels.insurer.curve import discount, select_curve, shifted_curve
from cocogrid.kernels.insurer.holdings import (
    Charges,
    Insurer,
    Scenarios,
    Sensitivity,
    is_overinvested,
    ranked_scenarios,
    read_insurer,
)
from cocogrid.kernels.status import Status

_GROUPS = 256  # of outcomes, for the insurer
_BALANCE_SHEET = [name for name in Insurer._fields if name not in ("symmetric_adjustment", "shocks")]
_STANDARD = ("scr_standard", "scr_interest", "scr_equity", "scr_spread", "scr_standard_added")
_INTERNAL = ("scr_internal", "scr_internal_added", "tvar_internal")
_ALONE = ("scr_standalone", "tvar_standalone")
_CHANCES = ("conversion_probability_1y", "failure_probability_1y")


def charges(cells: Records, out: Records, curve: np.ndarray) -> None:
    figures = appraise(cells, curve, charges=True).figures
    out["status"] = figures["status"]
    for name in CHARGES:
        out[f"charge_{name}"] = figures[name]


def capital(cells: Records, out: Records, curve: np.ndarray, wanted: Record) -> None:
    """Cells that differ only in the insurer's balance sheet share the bond's figures and its year."""
    bonds, sharers = cells.copy(), {}  # type: ignore[var-annotated]
    bonds[_BALANCE_SHEET] = 0.0
    for index, bond in enumerate(bonds):
        sharers.setdefault(bond.tobytes(), []).append(index)
    for members in sharers.values():
        _hold(cells, out, members, curve, wanted)


def _hold(cells: Records, out: Records, members: list[int], curves: np.ndarray, wanted: Record) -> None:
    standard, internal, alone, chances = (
        any(wanted[name] for name in names) for names in (_STANDARD, _INTERNAL, _ALONE, _CHANCES)
    )
    bond, simulated = cells[members[:1]], internal or alone or chances
    rates_move = internal and bool(cells["rate_volatility"][members].any())
    figures, banks, bonds = appraise(bond, curves, charges=standard, duration=rates_move, years=int(simulated))
    out["status"][members] = figures["status"]
    if figures["status"][0] != Status.OK:
        return
    shared: dict[str, float] = {}
    outcomes = Outcomes(*np.zeros((3, 1, 0)))
    if simulated:
        year = simulate_year(banks, bonds, bond["paths"][0], bond["seed"][0], (0.0, 0.0))
        for name, chance in zip(_CHANCES, (year.triggered, year.failed), strict=True):
            shared |= with_error(name, np.append(chance, chance.mean()))
        shared |= standalone_capital(year, figures["value"][0]) if alone else {}
        outcomes = group_outcomes(year, _GROUPS) if internal else outcomes
    measures = Wanted._make([*(bool(wanted[name]) for name in _INTERNAL), False])
    for index in members:
        results = dict(shared)
        if standard or internal:
            by_section = np.empty((len(Capital._fields), SECTIONS + 1 if internal else 1))
            if not _insure(cells[index : index + 1], curves, figures, outcomes, measures, by_section):
                out["status"][index] = Status.INVALID_TERMS
                continue
            rows = dict(zip(Capital._fields, by_section, strict=True))
            results |= {name: rows[name][-1] for name in _STANDARD}
            for name in _INTERNAL:
                results |= with_error(name, rows[name])
        for name, value in results.items():
            out[name][index] = value


@entry_point
def _insure(
    cells: Records, curves: np.ndarray, figures: Records, outcomes: Outcomes, wanted: Wanted, out: np.ndarray
) -> bool:
    """Fill a column of `out` per row of outcomes, unless the insurer is impossible."""
    cell, bond = cells[0], figures[0]
    insurer, curve = read_insurer(cell), shifted_curve(select_curve(curves, cell.curve, cell.rate), cell.rate_shift)
    if is_overinvested(insurer):
        return False
    losses, sensitivity = (
        Charges(bond.rate_up, bond.rate_down, bond.equity, bond.spread),
        Sensitivity(bond.duration, 0.0),
    )
    for row in range(out.shape[1]):
        scenarios = _scenarios(outcomes, row, 1.0 / (bond.value * discount(curve, 1.0)))
        for position, figure in enumerate(capital_figures(insurer, curve, losses, sensitivity, scenarios, wanted)):
            out[position, row] = figure
    return True


@linked
def _scenarios(outcomes: Outcomes, row: int, growth: float) -> Scenarios:
    """`growth` turns a present value per unit of face into the year-end value of a unit invested."""
    cash, held = np.empty(outcomes.weight.shape[1]), np.empty(outcomes.weight.shape[1])
    for group in range(len(cash)):
        cash[group], held[group] = growth * outcomes.cash[row, group], growth * outcomes.held[row, group]
    return ranked_scenarios(outcomes.weight[row], cash, held)
