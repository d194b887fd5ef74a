"""The contract's choices and limits. The declaration imports them, so this module stays free of numba."""

from enum import IntEnum

LOWEST_PRICE, HIGHEST_PRICE = 0.001, 100.0
LOWEST_WRITEDOWN, HIGHEST_WRITEDOWN = -2.0, 1.0


class Conversion(IntEnum):
    FIXED = 0
    MARKET = 1
    FLOORED = 2
