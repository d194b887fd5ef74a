"""The contract's conventions for dates."""

from enum import IntEnum


class DayCount(IntEnum):
    ACTUAL_ACTUAL = 0  # ICMA
    THIRTY_360 = 1  # bond basis
    ACTUAL_365 = 2


class CallEvery(IntEnum):
    COUPON = 0
    RESET = 1
