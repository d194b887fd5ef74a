"""Read a table of AT1 holdings, and refuse one whose bonds cannot stand together or cannot be priced."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from cocogrid.core.declaration import Pitfall
from cocogrid.core.errors import InputError, first_few
from cocogrid.core.notices import warn
from cocogrid.core.parameters import Choice, Number, Quantity, Text
from cocogrid.core.units import folded, show
from cocogrid.kernels.insurer.regulation import Treatment
from cocogrid.kernels.status import MEANINGS, Status
from cocogrid.models.shared.at1_bond import BOND_PARAMETERS
from cocogrid.models.shared.at1_capital import CHARGE_PARAMETERS, YEAR_PARAMETERS
from cocogrid.models.shared.insurer import RULE_PARAMETERS
from cocogrid.tables.cases import Cases, read_cases
from cocogrid.tables.cases_file import CasesFile
from cocogrid.tables.totals import Totals

QUALIFIERS = (
    Text("holdings_sheet", None, "Its sheet, in a workbook"),
    Text("holdings_rename", None, "Names for its headings, such as `Nominal=notional; Tier 1 issuer=issuer`"),
    Text("holdings_name", None, "Heading of the column that names the bonds"),
    Choice("holdings_totals", None, "What becomes of rows that look like totals", options={"drop": 0, "keep": 1}),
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
_LEGAL_FORMS = {"ab", "ag", "asa", "corp", "group", "holding", "holdings", "inc", "ltd", "nv", "plc", "sa", "se", "spa"}
_CAUSES = {
    Status.NO_CALIBRATION: "no hazard fits its market_price (check it and the terms, or give a hazard in its place)",
    Status.INVALID_TERMS: "it has matured, or cet1_shift leaves its bank no capital",
}
_OUT_OF_LINE = (
    "a quote implies well over twice the hazard of another bond of its issuer, and raises the issuer's chance of "
    "failure; check market_price and the terms, or give a hazard in its place"
)


def read_holdings(
    outputs: Collection[str],
    path: Path,
    holdings_sheet: str | None,
    holdings_rename: str | None,
    holdings_name: str | None,
    holdings_totals: Totals | None,
) -> Cases:
    """`outputs` are those of a single bond, which an export of the bonds carries as columns."""
    pairs = [pair.rpartition("=") for pair in (holdings_rename or "").split(";") if pair.strip()]
    if not all(heading.strip() and name.strip() for heading, _, name in pairs):
        raise InputError(f"holdings_rename = {holdings_rename!r} must be like 'Nominal=notional; Bank=issuer'")
    rename = {heading.strip(): name.strip() for heading, _, name in pairs}
    cases = read_cases(
        CasesFile(path, holdings_sheet, holdings_name, rename, holdings_totals, "holdings"), _COLUMNS, outputs
    )
    for name in (parameter.name for parameter in _NEEDED):
        if name not in cases.values:
            raise InputError(f"{cases.source} has no column {name}; add it, or name it with holdings_rename")
        if name in cases.gaps:
            raise cases.error(min(cases.gaps[name]), name, "the cell is empty; fill it in, or remove the row")
    _warn_of_currencies(cases)
    _warn_of_like_issuers(cases)
    return cases


def _warn_of_like_issuers(cases: Cases) -> None:
    """One bank under two spellings would count as two, and lower both the concentration and the tail."""
    spellings: dict[str, str] = {}
    for index, issuer in enumerate(map(str, cases.values["issuer"])):
        words = re.sub(r"[^\w\s]", "", unicodedata.normalize("NFKD", issuer.replace("-", " ")).casefold()).split()
        first = spellings.setdefault("".join(word for word in words if word not in _LEGAL_FORMS), issuer)
        if folded(first) != folded(issuer):
            problem = f"{issuer!r} and {first!r} count as two issuers; if they are one bank, spell them alike"
            warn(str(cases.error(index, "issuer", problem)))
            return


def _warn_of_currencies(cases: Cases) -> None:
    if cases.values.keys() & {"curve", "curve_region", "rate"}:
        return
    for label in (cases.labels[name] for name in ("currency", "ccy") if name in cases.labels):
        if len(found := sorted({str(each).upper() for each in label.values if each})) > 1:
            warn(
                f"{cases.source} holds bonds in {first_few(found)}, yet all are priced on one curve; "
                "add a column curve_region, curve or rate, and give the notionals in one currency"
            )


def check_holdings(
    pitfalls: Sequence[Pitfall], fields: Mapping[str, np.ndarray], tables: Mapping[str, np.ndarray]
) -> Iterable[str]:
    """Also prices the bonds at the grid's two far corners. Between them, the output `unpriced_row` names any others.

    `pitfalls` are those of a single bond.
    """
    from cocogrid.kernels.at1.appraisal import appraise
    from cocogrid.kernels.at1.portfolio import held_bonds, table_of

    for holdings in tables["holdings"]:
        _refuse_disagreement(holdings[holdings["row"] > 0])
    _warn_of_idle_adjustment(fields, tables["holdings"])
    corners = np.zeros(2, [(name, field.dtype) for name, field in fields.items()])
    for name, field in fields.items():
        corners[name] = field.flat[[0, -1]]
    faults = []
    cautions: list[str] = []
    for corner in corners[: 1 + (corners[0].tobytes() != corners[1].tobytes())]:
        table = table_of(corner, tables["holdings"])
        bonds = held_bonds(corner[None], table)[0]
        _warn_of_blanks(table, bonds)
        _warn_of_units(corner["assets"], table["notional"].sum())
        figures = appraise(bonds, tables["curve"].copy()).figures
        cautions += _cautions(
            pitfalls, table, bonds, np.where(figures["status"] == Status.OK, figures["hazard"], np.nan)
        )
        causes = zip(table["place"], map(Status, figures["status"]), strict=True)
        faults.append([f"{place}: {_CAUSES.get(why, MEANINGS[why])}" for place, why in causes if why != Status.OK])
    if all(faults) and faults[0] == faults[-1]:
        raise InputError(f"no total can leave a bond out, and these have no price: {_listed(faults[0])}")
    for each in filter(None, faults):
        warn(f"some cells will have no total, as these have no price there: {_listed(each)}")
    return dict.fromkeys(cautions)


def _cautions(
    pitfalls: Sequence[Pitfall], holdings: np.ndarray, bonds: np.ndarray, hazards: np.ndarray
) -> Iterator[str]:
    """A cube keeps only totals, so a bond's own cautions are found here, while its row is known."""
    known = {name: bonds[name] for name in bonds.dtype.names or ()} | {"implied_hazard": hazards}
    found = {each.text: each.holds(known.__getitem__, known) for each in pitfalls if each.can_read(known)}
    lowest = np.full(len(holdings), np.inf)
    np.fmin.at(lowest, holdings["issuer"], hazards)
    found[_OUT_OF_LINE] = (hazards > 2 * lowest[holdings["issuer"]] + 0.02) & ~np.isnan(bonds["market_price"])
    for text, holds in found.items():
        if places := list(holdings["place"][np.broadcast_to(holds, hazards.shape)]):
            yield f"{text}. Found in {_listed(places)}"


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


def _warn_of_idle_adjustment(fields: Mapping[str, np.ndarray], holdings: np.ndarray) -> None:
    held = holdings[holdings["row"] > 0]
    own = held["own"]["treatment"]
    treatments = {*held["bond"]["treatment"][own], *(() if own.all() else fields["treatment"].flat)}
    if fields["symmetric_adjustment"].any() and Treatment.EQUITY not in treatments:
        warn("symmetric_adjustment has no effect, as no holding has treatment = equity; base_equity must include it")


def _warn_of_units(assets: float, face: float) -> None:
    if assets > 0 and face > 0 and not 0.5 < assets / face < 1e6:
        warn(f"assets = {show(assets)}, while the notionals sum to {show(face)}; give all amounts in one unit")


def _warn_of_blanks(holdings: np.ndarray, bonds: np.ndarray) -> None:
    if (new := np.isnan(bonds["coupon"])).any():
        warn(f"without a coupon, a holding counts as a new issue at par: {first_few(list(holdings['place'][new]))}")
    unquoted = np.isnan(bonds["market_price"]) & ~new & ~holdings["own"]["hazard"]
    if unquoted.any() and not np.isnan(bonds["market_price"]).all():
        hazard, places = bonds["hazard"][unquoted][0], first_few(list(holdings["place"][unquoted]))
        warn(f"without a market_price, a holding is priced at hazard = {100 * hazard:g}%: {places}")
