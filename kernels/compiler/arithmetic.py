"""Arithmetic that Python's operators cannot ask of the compiler."""

from typing import Any

from cocogrid.kernels.compiler.choice import insides
from cocogrid.kernels.compiler.jit import inlined

_multiply_add = (
    insides.fused_multiply_add if insides else inlined(lambda first, second, addend: first * second + addend)
)


@inlined
def multiply_add(first: Any, second: Any, addend: Any) -> Any:
    """`first * second + addend`, in one instruction where the processor has it. Give all three one precision."""
    return _multiply_add(first, second, addend)
