"""Hold a sweep to its spec's `limits`."""

from collections.abc import Iterable

from cocogrid.engine.plan import Plan
from cocogrid.errors import RunError
from cocogrid.query.limits import LimitResult


class LimitBreached(RunError):
    """The cube is complete and kept, but some of its cells are past a limit."""


def enforce_limits(plan: Plan, results: Iterable[LimitResult]) -> None:
    if breached := [result for result in results if result.breaching]:
        lines = "".join(f"\n  {result}" for result in breached)
        raise LimitBreached(f"limits are breached; the cube is complete and kept at {plan.target}{lines}")
