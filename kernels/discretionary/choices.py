"""The model's named choices. The declaration imports them, so this module stays free of numba."""

from enum import IntEnum


class Regulator(IntEnum):
    NSI = 0  # not systemically important: the bank may fail with its CoCo unconverted
    TBTF = 1  # too big to fail: conversion always comes first


class Anchor(IntEnum):
    PEAK = 0
    MEAN = 1
