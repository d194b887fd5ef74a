"""The named choices, apart from numba so that the model's declaration can import them."""

from enum import IntEnum


class Sharing(IntEnum):
    VARIABLE = 0
    FIXED = 1
    COERC = 2
    SUBORDINATED = 3


class CouponType(IntEnum):
    FIXED = 0
    FLOATING = 1
