"""Parameters and outputs that the market models share. Defaults are the case study of Shang (2013)."""

from dataclasses import replace

import numpy as np

from cocogrid.core.declaration import Idle, Output
from cocogrid.core.parameters import Choice, Number
from cocogrid.core.spellings import FREQUENCIES, Quantity
from cocogrid.core.units import Unit

MAX_PRICE = 1e9
DAILY = 365


def share_price(name: str, default: float | None, meaning: str) -> Number:
    return Number(name, default, meaning, low=1e-9, high=MAX_PRICE, quantity=Quantity.PRICE)


def conversion_price(default: float, meaning: str) -> Number:
    return replace(share_price("conversion_price", default, meaning), unused_if={"writedown": (1,)})


def percent(
    name: str, default: float | None, meaning: str, low: float, high: float, usual: tuple[float, float] | None = None
) -> Number:
    return Number(name, default, meaning, unit=Unit.PERCENT, low=low, high=high, usual=usual)


def per_year(name: str, default: int, meaning: str) -> Number:
    return Number(name, default, meaning, low=1, high=DAILY, whole=True, words=FREQUENCIES)


def switch(name: str, default: str, meaning: str) -> Choice:
    return Choice(name, default, meaning, options={"false": 0, "true": 1})


def jump_rate(name: str, default: float, meaning: str) -> Number:
    return Number(name, default, meaning, low=0, high=20)


def log_jump(name: str, default: float, meaning: str, rate_name: str) -> Number:
    return replace(percent(name, default, meaning, -2, 1, (-0.95, 0.7)), unused_if={rate_name: (0,)})


def hull_white(reversion: float, volatility: float, correlation: float) -> tuple[Number, ...]:
    """A short rate that is fitted to the flat `rate`."""
    fixed = {"rate_volatility": (0,)}
    return (
        Number(
            "rate_reversion",
            reversion,
            "Yearly speed of the short rate's reversion",
            low=1e-3,
            high=20,
            unused_if=fixed,
        ),
        percent("rate_volatility", volatility, "Normal volatility of the short rate", 0, 0.2, (0, 0.05)),
        replace(percent("rate_correlation", correlation, "Of the short rate with the share", -1, 1), unused_if=fixed),
    )


def uncompensated(rate: np.ndarray, log_size: np.ndarray) -> np.ndarray:
    """Whether jumps take a pricing model's expected return far from the risk-free rate."""
    return rate * np.abs(np.expm1(log_size)) > 0.1


RATE = percent("rate", 0.03, "Risk-free rate, continuously compounded", -0.2, 0.5, (-0.02, 0.15))
MATURITY = Number("maturity", 10, "Time to maturity", unit=Unit.YEARS, low=1e-4, high=100, usual=(0.01, 100))
WRITEDOWN = percent("writedown", 0, "Part of the face written off ahead of conversion", 0, 1)
RECOVERY = replace(percent("recovery", 0.4, "Recovery of the issuer's ordinary debt in default", 0, 1), below_high=True)

SPOT = share_price("spot", 45, "Share price today")
VOLATILITY = percent("volatility", 0.45, "Volatility of the share price", 1e-6, 3, (0.01, 1.5))
DIVIDEND = percent("dividend", 0, "Dividend yield, continuously compounded", -0.2, 0.5, (0, 0.15))
STOCK = (
    SPOT,
    share_price("trigger_price", 15, "Share price that stands for the trigger"),
    conversion_price(40, "Face given up per share received"),
    VOLATILITY,
    DIVIDEND,
)

PAYMENTS = (
    percent("coupon", None, "Yearly coupon rate for the price and the Greeks; none means par", -0.2, 1, (0, 0.2)),
    per_year("coupon_frequency", 1, "Coupons a year, counted back from maturity"),
    percent("liquidity_premium", 0, "Added to the rate for discounting", -0.1, 0.5, (-0.01, 0.05)),
)

STEPPED_STOCK = (
    jump_rate("jump_rate", 0.5, "Expected share price jumps a year, uncompensated"),
    log_jump("jump_size", -0.05, "Change of the log share price at a jump", "jump_rate"),
    per_year("steps_per_year", 52, "Time steps a year, counted back from maturity"),
    switch("martingale", "true", "Whether the log drift has the term -volatility^2/2, which Shang (2013) leaves out"),
)

EMPTY_JUMPS = Idle(lambda jump_size: jump_size == 0, "jump_size is 0%", ("jump_rate",))

# What is paid, and how it is discounted, cannot move the trigger.
PAYOUT_TERMS = ("conversion_price", "writedown", *(parameter.name for parameter in PAYMENTS))


def pricing_outputs(
    underlying: str, *, yield_ignores: tuple[str, ...] = (), payout_terms: tuple[str, ...] = ()
) -> tuple[Output, ...]:
    """A bond without a par coupon still has a price at a given one, so all but the yields are always kept."""
    at_coupon = {
        "price": "Price per unit of face, at the given coupon or else at par",
        "delta": f"Derivative of the price in {underlying}",
        "gamma": f"Second derivative of the price in {underlying}",
        "vega": "Derivative of the price in volatility, per unit (100 points)",
        "rho": "Derivative of the price in the rate, per unit (100 points)",
    }
    return (
        Output("coco_yield", Unit.PERCENT, "Par yield", ignores=("coupon", *yield_ignores)),
        Output("coco_spread", Unit.BASIS_POINTS, "Par yield less the rate", ignores=("coupon", *yield_ignores)),
        Output(
            "credit_spread",
            Unit.BASIS_POINTS,
            "Par coupon less a riskless bond's on the same dates",
            ignores=("coupon",),
        ),
        Output(
            "conversion_probability",
            Unit.PERCENT,
            "Chance of conversion by maturity, under the pricing measure",
            always_kept=True,
            ignores=(*PAYOUT_TERMS, *payout_terms),
        ),
        *(Output(name, Unit.PLAIN, meaning, always_kept=True) for name, meaning in at_coupon.items()),
    )
