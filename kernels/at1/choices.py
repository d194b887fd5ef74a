"""The contract's named choices and limits. The declaration imports them, so this module stays free of numba."""

from enum import IntEnum

LOWEST_PRICE, HIGHEST_PRICE = 1e-9, 1e9
LOWEST_WRITEDOWN, HIGHEST_WRITEDOWN = -2.0, 1.0
HIGHEST_HAZARD = 1e4
HIGHEST_UNIT_QUOTE = 3.0  # a quote above it is per 100


class CallPolicy(IntEnum):
    ECONOMIC = 0
    ALWAYS = 1
    NEVER = 2


class Conversion(IntEnum):
    FIXED = 0
    MARKET = 1
    FLOORED = 2


class LossAbsorption(IntEnum):
    CONVERSION = 0
    PERMANENT = 1
    TEMPORARY = 2
