"""The bank, its trigger and its par yields, which the models of Li (2015) have in common."""

from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import Output, Pitfall
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.spellings import Quantity
from cocogrid.core.units import Unit
from cocogrid.kernels.structural.terms import HIGHEST_PRICE, HIGHEST_WRITEDOWN, LOWEST_PRICE, LOWEST_WRITEDOWN
from cocogrid.models.shared.pitfalls import is_absurd

_LARGEST_AMOUNT = 1e18

# Canada's six largest banks in the second quarter of 2012, in millions of dollars (Li 2015, tables B.1 and B.5).
_COLUMNS = ("deposits", "senior_debt", "junior_debt", "equity", "payout")
_ROWS = {
    "rbc": (495_875.0, 253_733.0, 14_139.0, 36_624.0, 0.003718),
    "cibc": (244_207.0, 121_710.0, 7_281.0, 14_260.0, 0.003196),
    "bmo": (316_067.0, 175_769.0, 9_182.0, 24_485.0, 0.003387),
    "bns": (460_907.0, 155_220.0, 12_997.0, 30_566.0, 0.003823),
    "td": (470_002.0, 245_690.0, 16_455.0, 41_039.0, 0.003262),
    "nbc": (93_894.0, 71_920.0, 4_242.0, 6_410.0, 0.002876),
}
BANKS = {name: dict(zip(_COLUMNS, row, strict=True)) for name, row in _ROWS.items()}


def _amount(name: str, help: str, *, above_zero: bool = False) -> Number:
    return Number(
        name, BANKS["rbc"][name], help, low=0, high=_LARGEST_AMOUNT, above_low=above_zero, quantity=Quantity.AMOUNT
    )


def _percent(
    name: str, default: float, help: str, usual: tuple[float, float], *, high: float = 1, above_zero: bool = False
) -> Number:
    return Number(name, default, help, unit=Unit.PERCENT, low=0, high=high, above_low=above_zero, usual=usual)


TRIGGER = _percent("trigger", 0.05, "CET1 ratio at which the CoCo converts", (0.01, 0.2), high=0.5)
CONVERSION_PRICE = Number(
    "conversion_price",
    0.5,
    "Fixed conversion price or floor, as a fraction of the issue date's share price",
    low=LOWEST_PRICE,
    high=HIGHEST_PRICE,
    unused_if={"conversion": ("market",)},
    usual=(0.01, 3),
)
CONVERSION_CAP = replace(
    CONVERSION_PRICE,
    name="conversion_cap",
    default=None,
    help="Cap on a market conversion price, over the share price at issue",
    unused_if={},
)


def writedown(default: float) -> Number:
    return Number(
        "writedown",
        default,
        "Part of the face written off ahead of conversion; -50% converts 1.5 times the face",
        unit=Unit.PERCENT,
        low=LOWEST_WRITEDOWN,
        high=HIGHEST_WRITEDOWN,
    )


# The fields that `kernels.structural.bank.read_bank` reads.
BANK_PARAMETERS = (
    Number(
        "volatility",
        0.05,
        "Volatility of the assets",
        unit=Unit.PERCENT,
        low=0.001,
        high=1,
        below_high=True,
        usual=(0.001, 0.2),
    ),
    _percent("rate", 0.01, "Risk-free rate, flat and continuously compounded", (0, 0.15), high=0.5, above_zero=True),
    Choice(
        "bank",
        "rbc",
        "Canadian bank whose 2012 balance sheet and payout apply where none are given",
        options={name: code for code, name in enumerate(BANKS)},
        presets=BANKS,
    ),
    _amount("deposits", "Deposits, in the same unit as the other amounts"),
    _amount("senior_debt", "Face value of the senior bond"),
    _amount("junior_debt", "Face value of the CoCo, or of the straight bank's junior bond", above_zero=True),
    _amount("equity", "Common equity tier 1 capital"),
    _percent("payout", BANKS["rbc"]["payout"], "Yearly dividends over assets", (0, 0.04), high=0.5),
    Number("rwa_density", 0.387, "Risk-weighted assets over total assets", low=0.01, high=2, usual=(0.08, 1.2)),
    _percent("liquidation", 0.04, "CET1 ratio at which the bank is seized", (0.005, 0.12), high=0.5),
    _percent("senior_recovery", 0.9888, "Share of the senior bond's face recovered at seizure", (0, 1)),
    _percent("junior_recovery", 0.9787, "Share of a junior bond's face recovered at seizure", (0, 1)),
)


def cet1_ratio(
    deposits: np.ndarray, senior_debt: np.ndarray, junior_debt: np.ndarray, equity: np.ndarray, rwa_density: np.ndarray
) -> np.ndarray:
    return equity / (rwa_density * (deposits + senior_debt + junior_debt + equity))


ABSURD_BANK = Pitfall(
    lambda deposits, senior_debt, junior_debt, equity, rwa_density: (
        cet1_ratio(deposits, senior_debt, junior_debt, equity, rwa_density) > 0.6
    ),
    "the bank's CET1 ratio comes to over 60%; check rwa_density, and that all four amounts are in one unit",
)
ABSURD_OTHER_BONDS = Pitfall(
    lambda senior_spread=np.nan, debt_spread=np.nan, straight_senior_spread=np.nan, straight_junior_spread=np.nan: (
        is_absurd(senior_spread)
        | is_absurd(debt_spread)
        | is_absurd(straight_senior_spread)
        | is_absurd(straight_junior_spread)
    ),
    "the bank's other bonds have spreads outside -500 to 2,500 bp; check volatility, which is the assets', and equity",
    shown_only=True,
)

# These do not involve the straight bank, so they stand even where it has no par coupon.
YIELD_OUTPUTS = (
    Output("coco_yield", Unit.PERCENT, "Par yield of the CoCo", always_kept=True),
    Output("coco_spread", Unit.BASIS_POINTS, "Par yield of the CoCo over the rate", always_kept=True),
    Output("senior_yield", Unit.PERCENT, "Par yield of the senior bond", always_kept=True),
    Output("senior_spread", Unit.BASIS_POINTS, "Par yield of the senior bond over the rate", always_kept=True),
    Output("debt_spread", Unit.BASIS_POINTS, "Senior and CoCo spreads, weighted by face", always_kept=True),
)

WRITEDOWN_INTERVAL = (
    Output("writedown_low", Unit.PERCENT, "Lowest reasonable write-down"),
    Output("writedown_high", Unit.PERCENT, "Highest reasonable write-down"),
)


def straight_outputs(ignores: tuple[str, ...]) -> tuple[Output, ...]:
    """Spreads of the same bank with a straight junior bond, which `ignores` the CoCo's terms."""
    return tuple(
        Output(
            f"straight_{bond}_spread", Unit.BASIS_POINTS, f"Spread of the {bond} bond without a CoCo", ignores=ignores
        )
        for bond in ("senior", "junior")
    )
