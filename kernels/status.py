"""Why a cell has, or lacks, an answer. Cubes store these codes, so a code is never renumbered."""

from enum import IntEnum


class Status(IntEnum):
    PENDING = 0
    OK = 1
    ALREADY_TRIGGERED = 2
    NO_PAR_COUPON = 3
    EMPTY_INTERVAL = 4
    NOT_APPLICABLE = 5
    INVALID_TERMS = 6
    NEGATIVE_COUPON = 7
    IMPRECISE = 8
    NO_EQUILIBRIUM = 9
    NO_CALIBRATION = 10
    NO_ROOT = 11
    SEVERAL_ROOTS = 12
    NUMERICAL_FAILURE = 13
    NO_STRAIGHT_COUPON = 14


MEANINGS = {
    Status.PENDING: "not computed yet",
    Status.OK: "the cell has its answer",
    Status.ALREADY_TRIGGERED: "the bank starts at or below the trigger",
    Status.NO_PAR_COUPON: "no coupon makes the bond worth par",
    Status.EMPTY_INTERVAL: "no value of the term is reasonable",
    Status.NOT_APPLICABLE: "the output has no meaning for these terms",
    Status.INVALID_TERMS: "the values are valid alone but not together",
    Status.NEGATIVE_COUPON: "the par coupon is zero or less, so the bond has no capital figures",
    Status.IMPRECISE: "the value is kept, but misses the accuracy asked for",
    Status.NO_EQUILIBRIUM: "the terms admit no equilibrium price",
    Status.NO_CALIBRATION: "the model cannot be fitted to the market data",
    Status.NO_ROOT: "no value in the searched range meets the target",
    Status.SEVERAL_ROOTS: "more than one value in the searched range meets the target",
    Status.NUMERICAL_FAILURE: "the numerical method gave no trustworthy value",
    Status.NO_STRAIGHT_COUPON: "the bank without a CoCo has no par coupon, so nothing can be compared with it",
}

ANSWERED = (Status.OK, Status.IMPRECISE)
