"""LLVM's multiply-add, which numba offers only together with reordered sums."""

from typing import Any

from numba.extending import intrinsic


@intrinsic
def fused_multiply_add(_context: Any, first: Any, second: Any, addend: Any) -> Any:
    def emit(_target: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        kind = arguments[0].type
        layout = type(builder.function.ftype)(kind, [kind] * 3)
        return builder.call(builder.module.declare_intrinsic("llvm.fmuladd", [kind], layout), arguments)

    return (first(first, second, addend), emit) if first == second == addend else None
