"""What the declaration shares with the kernels. It imports no numba."""

from enum import IntEnum


class BondKind(IntEnum):
    SOLD = 0
    HELD = 1
    STRAIGHT = 2
    WRITEDOWN = 3  # either CoCo with a write-down of 100%, named so that one axis holds all four bonds


# The credit quality step is the number of these that the default probability reaches.
RATING_THRESHOLDS = (0.0015, 0.0045, 0.0175, 0.07, 0.20)
