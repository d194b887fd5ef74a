"""An insurer's own table of AT1 bonds: their value, and what they add to its market-risk SCR."""

from dataclasses import replace
from functools import partial

import numpy as np

from cocogrid.core.declaration import PRICING, Model, Output, Pitfall, Stage
from cocogrid.core.holdings import Holdings
from cocogrid.core.parameters import Number, Quantity
from cocogrid.core.units import Unit
from cocogrid.models.at1 import MODEL as AT1
from cocogrid.models.shared.at1_bond import BOND_PARAMETERS, SHOCK_NAMES
from cocogrid.models.shared.at1_capital import (
    CHARGE_PARAMETERS,
    DEFAULT_PATHS,
    STANDARD_NAMES,
    YEAR_NAMES,
    YEAR_PARAMETERS,
    path_cost,
)
from cocogrid.models.shared.at1_holdings import QUALIFIERS, check_holdings, read_holdings
from cocogrid.models.shared.insurer import CAPITAL, RULE_PARAMETERS

_LARGEST = 1e18
_amount = partial(Number, default=0, low=0, high=_LARGEST, quantity=Quantity.AMOUNT)
_output = partial(Output, unit=Unit.PLAIN)

_HOLDINGS = Holdings(
    "holdings",
    None,
    "The bonds, one to a row, under `name`, `issuer`, `notional` and whichever parameters of `at1` differ",
    model=AT1,
    compounded=SHOCK_NAMES,
    load=partial(read_holdings, {*AT1.variables, *(stage.status_name for stage in AT1.stages)}),
    qualifiers=tuple(qualifier.name for qualifier in QUALIFIERS),
)

_OWN_FIGURES = (
    _amount("assets", help="The base for concentration risk, in the unit of `notional`"),
    _amount("base_rate_up", help="Loss without the holdings in the rate shock up; a gain is negative", low=-_LARGEST),
    _amount("base_rate_down", help="Loss without the holdings in the rate shock down", low=-_LARGEST),
    *(
        _amount(f"base_{risk}", help=f"Capital for {risk} risk without the holdings")
        for risk in ("equity", "property", "spread", "currency", "concentration")
    ),
)
_CORRELATIONS = (
    Number("capital_correlation", 0.3, "Between issuers, of the normal moves of CET1", low=0, high=1),
    Number("spread_correlation", 0.8, "Between issuers, of the moves of the hazard", low=0, high=1),
)

_STANDARD_ONLY = (*STANDARD_NAMES, "reset_rate", *(parameter.name for parameter in _OWN_FIGURES))
_INTERNAL_ONLY = (*YEAR_NAMES, *(parameter.name for parameter in _CORRELATIONS))

MODEL = Model(
    "at1-portfolio",
    "Value of an insurer's own AT1 holdings, and what they add to its market-risk SCR",
    (
        _HOLDINGS,
        *QUALIFIERS,
        *_OWN_FIGURES,
        *RULE_PARAMETERS,
        *_CORRELATIONS,
        # Whether one of a bond's parameters is idle depends on the table too, so that is judged bond by bond.
        *(replace(each, unused_if={}) for each in (*BOND_PARAMETERS, *CHARGE_PARAMETERS, *YEAR_PARAMETERS)),
    ),
    (
        Stage(
            PRICING,
            "at1.portfolio:pricing",
            (
                _output("value", help="Value of the holdings with accrued interest, after the shocks"),
                _output("profit", help="Profit on the holdings from the shocks"),
                _output("unpriced_row", help="The table's first row that has no price here, or 0", always_kept=True),
            ),
            ignores=(*_STANDARD_ONLY, *_INTERNAL_ONLY),
            cell_seconds=0.05,
            least_cells=64,
        ),
        Stage(
            CAPITAL,
            "at1.portfolio:standard",
            (
                _output("scr_standard", help="Market-risk SCR with the holdings (2027 rules: provisional)"),
                _output("scr_standard_without", help="Market-risk SCR without the holdings"),
                _output("scr_standard_added", help="What the holdings add to the market-risk SCR"),
                _output("scr_interest", help="Interest risk within scr_standard"),
                _output("scr_equity", help="Equity risk within scr_standard"),
                _output("scr_spread", help="Spread risk within scr_standard"),
                _output("scr_concentration", help="Concentration risk of the holdings alone"),
            ),
            ignores=_INTERNAL_ONLY,
            cell_seconds=0.1,
            least_cells=32,
        ),
        Stage(
            "internal",
            "at1.portfolio:internal",
            (
                _output("scr_standalone", help="99.5% one-year loss on the holdings alone", simulated=True),
                _output("tvar_standalone", help="Mean one-year loss on the holdings beyond 99%", simulated=True),
            ),
            ignores=_STANDARD_ONLY,
            cell_seconds=0.6,
            cost_factor=path_cost,
        ),
    ),
    check=partial(check_holdings, AT1.pitfalls),
    pitfalls=(
        Pitfall(
            lambda assets, scr_concentration=np.nan, scr_standard=np.nan, scr_standard_added=np.nan: (
                (assets == 0) & ((scr_concentration > 0) | (scr_standard > 0) | (scr_standard_added > 0))
            ),
            "with no assets, all of every exposure is charged for concentration; give assets",
            shown_only=True,
        ),
        Pitfall(
            lambda scr_standalone, scr_standalone_se, paths, tvar_standalone=np.nan: (
                scr_standalone_se * np.sqrt(np.maximum(paths, 2**14) / DEFAULT_PATHS)
                > 0.025 * np.fmax(scr_standalone, tvar_standalone)
            ),
            "the year's chance of losing an issuer is near 0.5%, where scr_standalone jumps and its standard error is "
            "rough; compare portfolios by tvar_standalone, and vary real_hazard",
        ),
        Pitfall(
            lambda unpriced_row: unpriced_row > 0,
            "a holding has no price, so there is no total; unpriced_row names its row, and status the cause",
        ),
    ),
)
