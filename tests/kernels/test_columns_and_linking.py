import math
from typing import NamedTuple

import numpy as np

from cocogrid.kernels.compiler.columns import LANES, columns
from cocogrid.kernels.compiler.jit import kernel, linked, linked_inline


class Inner(NamedTuple):
    amount: float
    flag: bool


class Outer(NamedTuple):
    number: int
    inner: Inner


@linked_inline
def ratio(numerator, denominator):
    return numerator / denominator


@linked
def halve(items, count):
    for lane in range(count):
        number, (amount, flag) = items[lane]
        items[lane] = Outer(number, Inner(ratio(denominator=2.0, numerator=amount), not flag))


@kernel
def halved(amounts, count):
    items = columns(Outer)
    for lane in range(LANES):
        items[lane] = Outer(-lane, Inner(amounts[lane], lane % 3 == 0))
    halve(items, count)
    return [items[lane] for lane in range(LANES)]


def test_columns_keep_nested_tuples_and_a_linked_kernel_changes_only_the_lanes_asked_for():
    amounts, count = np.linspace(1, 2, LANES), LANES - 5
    expected = [
        Outer(-lane, Inner(amount / 2, lane % 3 != 0) if lane < count else Inner(amount, lane % 3 == 0))
        for lane, amount in enumerate(amounts)
    ]
    assert halved(amounts, count) == expected


def test_a_linked_kernel_divides_by_zero_as_any_kernel_does_whoever_calls_it():
    assert ratio(1.0, 0.0) == kernel(lambda: ratio(1.0, 0.0))() == math.inf
