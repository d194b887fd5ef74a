"""When the shares of a converted bond are handed over."""

from enum import IntEnum


class Delivery(IntEnum):
    MATURITY = 0
    CONVERSION = 1
