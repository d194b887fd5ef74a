"""The outputs that the perpetual, dated and discretionary banks have in common."""

from typing import NamedTuple

from cocogrid.kernels.compiler.jit import Record, linked_inline
from cocogrid.kernels.status import Status
from cocogrid.kernels.structural.bank import Bank


class Interval(NamedTuple):
    status: Status
    low: float
    high: float


@linked_inline
def has_answer(status: Status) -> bool:
    return status == Status.OK or status == Status.IMPRECISE


@linked_inline
def store_yields(result: Record, bank: Bank, senior_spread: float, coco_spread: float) -> None:
    result.coco_spread, result.coco_yield = coco_spread, bank.rate + coco_spread
    result.senior_spread, result.senior_yield = senior_spread, bank.rate + senior_spread
    result.debt_spread = (bank.senior * senior_spread + bank.junior * coco_spread) / (bank.senior + bank.junior)


@linked_inline
def store_straight_spreads(result: Record, bank: Bank, hazard: float) -> None:
    result.straight_senior_spread = hazard * (1.0 - bank.senior_recovery)
    result.straight_junior_spread = hazard * (1.0 - bank.junior_recovery)
