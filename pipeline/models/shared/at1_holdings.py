"""Read a table of AT1 holdings, and refuse one whose bonds cannot stand together or cannot be priced."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from cocogrid.core.errors import InputError, first_few
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Number, Quantity, Text
from cocogrid.kernels.status import MEANINGS, Status
from cocogrid.models.shared.at1_bond import BOND_PARAMETERS
from cocogrid.models.shared.at1_capital import CHARGE_PARAMETERS, YEAR_PARAMETERS
from cocogrid.models.shared.insurer import RULE_PARAMETERS
from cocogrid.tables.cases import Cases, CasesFile, read_cases

QUALIFIERS = (
    Text("holdings_sheet", None, "Its sheet, in a workbook"),
    Text("holdings_rename", None, "Names for its headings, such as `Nominal=notional; Tier 1 issuer=issuer`"),
)

_NEEDED = (
    Text("issuer", "", "Bonds of one issuer fail together", headings=("issuer_name", "bank")),
    Number("notional", 0, "Face held", low=0, high=1e18, quantity=Quantity.AMOUNT, headings=("nominal", "face_value")),
)
_COLUMNS = {
    each.name: each for each in (*_NEEDED, *BOND_PARAMETERS, *CHARGE_PARAMETERS, *YEAR_PARAMETERS, *RULE_PARAMETERS)
}

_OF_PORTFOLIO = ("valuation_date", "rules", "paths", "seed")
_OF_ISSUER = (
    *("cet1", "cet1_target", "mda_threshold", "volatility", "reversion", "jump_rate", "jump_mean", "jump_volatility"),
    *("hazard_volatility", "hazard_reversion", "hazard_elasticity", "real_jump_rate", "cet1_shift", "hazard_multiple"),
)
_CAUSES = {
    Status.NO_CALIBRATION: "no hazard fits its market_price",
    Status.INVALID_TERMS: "it has matured, or cet1_shift leaves its bank no capital",
}


def read_holdings(path: Path, holdings_sheet: str | None, holdings_rename: str | None) -> Cases:
    pairs = [pair.rpartition("=") for pair in (holdings_rename or "").split(";") if pair.strip()]
    if not all(heading.strip() and name.strip() for heading, _, name in pairs):
        raise InputError(f"holdings_rename = {holdings_rename!r} must be like 'Nominal=notional; Bank=issuer'")
    rename = {heading.strip(): name.strip() for heading, _, name in pairs}
    cases = read_cases(CasesFile(path, holdings_sheet, rename=rename), _COLUMNS)
    for name in (parameter.name for parameter in _NEEDED):
        if name not in cases.values:
            raise InputError(f"{cases.source} has no column {name}; add it, or name it with holdings_rename")
        if name in cases.gaps:
            raise cases.error(min(cases.gaps[name]), name, "the cell is empty; fill it in, or remove the row")
    return cases


def check_holdings(fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]) -> None:
    """Also prices the bonds at the grid's two far corners. Between them, the output `unpriced_row` names any others."""
    from cocogrid.kernels.at1.appraisal import appraise
    from cocogrid.kernels.at1.portfolio import held_bonds, table_of

    for holdings in tables["holdings"]:
        _refuse_disagreement(holdings[holdings["row"] > 0])
    corners = np.zeros(2, [(name, field.dtype) for name, field in fields.items()])
    for name, field in fields.items():
        corners[name] = field.flat[[0, -1]]
    faults = []
    for corner in corners[: 1 + (corners[0].tobytes() != corners[1].tobytes())]:
        table = table_of(corner, tables["holdings"])
        bonds = held_bonds(corner[None], table)[0]
        _warn_of_blanks(table, bonds)
        statuses = map(Status, appraise(bonds, tables["curve"].copy()).figures["status"])
        causes = zip(table["place"], statuses, strict=True)
        faults.append([f"{place}: {_CAUSES.get(why, MEANINGS[why])}" for place, why in causes if why != Status.OK])
    if all(faults) and faults[0] == faults[-1]:
        raise InputError(f"no total can leave a bond out, and these have no price: {_listed(faults[0])}")
    for each in filter(None, faults):
        warn(f"some cells will have no total, as these have no price there: {_listed(each)}")


def _listed(faults: list[str]) -> str:
    return "; ".join(faults[:20]) + (f"; and {len(faults) - 20:,} more" if len(faults) > 20 else "")


def _refuse_disagreement(holdings: np.ndarray) -> None:
    first_of_issuer = np.unique(holdings["issuer"], return_index=True)[1][holdings["issuer"]]
    for names, firsts, whose in (
        (_OF_PORTFOLIO, 0 * first_of_issuer, "portfolio"),
        (_OF_ISSUER, first_of_issuer, "issuer"),
    ):
        for name in names:
            values = holdings["bond"][name]
            for index in np.flatnonzero(~np.isclose(values, values[firsts], rtol=1e-12, atol=0, equal_nan=True))[:1]:
                raise InputError(
                    f"{holdings['place'][index]} has another {name} than {holdings['place'][firsts[index]]}; "
                    f"the bonds of one {whose} must agree on it"
                )


def _warn_of_blanks(holdings: np.ndarray, bonds: np.ndarray) -> None:
    if (new := np.isnan(bonds["coupon"])).any():
        warn(f"without a coupon, a holding counts as a new issue at par: {first_few(list(holdings['place'][new]))}")
    unquoted = np.isnan(bonds["market_price"]) & ~new & ~holdings["own"]["hazard"]
    if unquoted.any() and not np.isnan(bonds["market_price"]).all():
        hazard, places = bonds["hazard"][unquoted][0], first_few(list(holdings["place"][unquoted]))
        warn(f"without a market_price, a holding is priced at hazard = {100 * hazard:g}%: {places}")
