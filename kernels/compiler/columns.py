"""A short list of named tuples, stored field by field so that a loop over it compiles to vector instructions.

    banks = columns(Bank)
    for lane in range(count):
        banks[lane] = ...

It holds LANES items, lives on the stack of the kernel that made it, and starts with undefined contents. So it costs
nothing to make and can be passed down to other kernels, but must never be returned.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba.extending import overload

from cocogrid.kernels.compiler.choice import insides
from cocogrid.kernels.compiler.lanes import LANES

__all__ = ["LANES", "Columns", "columns"]

Item = TypeVar("Item")
Columns = list


def _blank(kind: Any) -> Any:
    return kind() if kind in (float, int, bool) else kind(*map(_blank, kind.__annotations__.values()))


def _plain_list(kind: type[Item]) -> Columns[Item]:
    return [_blank(kind)] * LANES


@overload(_plain_list)
def _compile_plain_list(kind):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202 (numba wants the lambda's signature)
    blank = _blank(kind.instance_class)
    return lambda kind: [blank] * LANES


columns: Callable[[type[Item]], Columns[Item]] = insides.columns if insides else _plain_list
