"""The stages for a table of holdings: value, the standard formula's market risk, and the simulated year's tail.

A holding's `bond` is a cell of `at1`. The fields that are not its `own` come from the portfolio's cell.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.at1.appraisal import CHARGES, appraise
from cocogrid.kernels.at1.year.simulation import simulate_year, standalone_capital
from cocogrid.kernels.compiler.jit import Record, Records, entry_point
from cocogrid.kernels.insurer.concentration import concentration_risk
from cocogrid.kernels.insurer.standard import MarketLosses, StandardCapital, market_capital
from cocogrid.kernels.status import Status

# The portfolio's shocks come on top of a holding's own.
COMBINED = {"cet1_shift": np.add, "hazard_multiple": np.multiply, "spread_shift": np.add, "rate_shift": np.add}
_MOST_APPRAISALS = 2**16  # held at once


class Book(NamedTuple):
    """Cells that share a table, with each holding's appraisal as (cell, holding)."""

    members: np.ndarray
    holdings: Records
    figures: Records

    def amounts(self, name: str) -> np.ndarray:
        return self.figures[name] * self.holdings["notional"]


def held_bonds(cells: Records, holdings: Records) -> Records:
    """Cells of `at1`, as (cell, holding)."""
    bonds = np.repeat(holdings["bond"][None], len(cells), axis=0)
    for name in set(bonds.dtype.names or ()) & set(cells.dtype.names or ()):
        own, given = holdings["own"][name], cells[name][:, None]
        bonds[name] = np.where(own, COMBINED[name](bonds[name], given) if name in COMBINED else bonds[name], given)
    return bonds


def table_of(cell: Record, holdings: Records) -> Records:
    table = holdings[cell["holdings"]]
    return table[table["row"] > 0]


def pricing(cells: Records, out: Records, holdings: Records, curve: np.ndarray) -> None:
    for book in _books(cells, out, holdings, curve, charges=False):
        value, failed = book.amounts("value").sum(axis=1), book.figures["status"] != Status.OK
        out["value"][book.members] = value
        out["profit"][book.members] = (book.amounts("value") - book.amounts("unshocked_value")).sum(axis=1)
        out["unpriced_row"][book.members] = book.holdings["row"][failed.argmax(axis=1)] * failed.any(axis=1)


def standard(cells: Records, out: Records, holdings: Records, curve: np.ndarray) -> None:
    for book in _books(cells, out, holdings, curve, charges=True):
        for index, figures, values in zip(book.members, book.figures, book.amounts("value"), strict=True):
            if out["status"][index] == Status.OK:
                _store_standard(out[index], cells[index : index + 1], book.holdings, figures, values)


def _store_standard(result: Record, cells: Records, holdings: Records, figures: Records, values: np.ndarray) -> None:
    cell = cells[0]
    steps, rules = (
        np.where(holdings["own"][name], holdings["bond"][name], cell[name]) for name in ("credit_quality_step", "rules")
    )
    own = concentration_risk(holdings["issuer"], values, steps, cell["assets"])
    base = MarketLosses(*(float(cell[f"base_{name}"]) for name in MarketLosses._fields))
    added = {name: getattr(base, name) + float((values * figures[name]).sum()) for name in CHARGES}
    whole = base._replace(**added, concentration=float(np.hypot(base.concentration, own)))
    capital, without = (_market_capital(int(rules[0]), losses) for losses in (whole, base))
    result["scr_standard"], result["scr_interest"], result["scr_equity"], result["scr_spread"] = capital
    result["scr_concentration"], result["scr_standard_without"] = own, without.total
    result["scr_standard_added"] = capital.total - without.total


@entry_point
def _market_capital(rules: int, losses: MarketLosses) -> StandardCapital:
    return market_capital(rules, losses)


def internal(cells: Records, out: Records, holdings: Records, curve: np.ndarray) -> None:
    for index, (cell, result) in enumerate(zip(cells, out, strict=True)):
        table = table_of(cell, holdings)
        terms = held_bonds(cells[index : index + 1], table)[0]
        figures, banks, bonds = appraise(terms, curve, years=len(table))
        result["status"] = _first_fault(figures["status"])
        if result["status"] != Status.OK:
            continue
        # Shares of the whole, since paths are in single precision.
        face, issuer_of = table["notional"].sum() or 1.0, table["issuer"]
        bonds["notional"], bonds["issuer"] = table["notional"] / face, issuer_of
        weights, issuers = table["notional"] + 1e-300 * face, banks[np.unique(issuer_of, return_index=True)[1]]
        issuers["hazard"] = np.bincount(issuer_of, weights * banks["hazard"]) / np.bincount(issuer_of, weights)
        correlations = (float(cell["capital_correlation"]), float(cell["spread_correlation"]))
        year = simulate_year(issuers, bonds, terms["paths"][0], terms["seed"][0], correlations)
        for name, share in standalone_capital(year, (figures["value"] * table["notional"]).sum() / face).items():
            result[name] = face * share


def _books(cells: Records, out: Records, holdings: Records, curves: np.ndarray, *, charges: bool) -> Iterator[Book]:
    """Also sets the statuses. A bond is appraised in many cells at once, so that they share its fit and its passes."""
    for table_index in np.unique(cells["holdings"]):
        sharers = np.flatnonzero(cells["holdings"] == table_index)
        table = table_of(cells[sharers[0]], holdings)
        for members in np.array_split(sharers, min(-(-len(sharers) * len(table) // _MOST_APPRAISALS), len(sharers))):
            bonds = held_bonds(cells[members], table)
            figures = np.stack([appraise(bond.copy(), curves, charges=charges).figures for bond in bonds.T], axis=1)
            out["status"][members] = [_first_fault(statuses) for statuses in figures["status"]]
            yield Book(members, table, figures)


def _first_fault(statuses: np.ndarray) -> int:
    """No total leaves a bond out: it has no answer if one bond has none."""
    return statuses[(statuses != Status.OK).argmax()]
