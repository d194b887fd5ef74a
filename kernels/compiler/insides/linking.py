"""Kernels that become machine code only as part of an entry point.

numba optimises and assembles each function together with all that it calls, so a large kernel five calls down is
compiled six times. A linked kernel is only translated, and its caller does the rest once.
"""

import inspect
from collections.abc import Callable
from functools import cache, wraps
from typing import Any

from numba import types
from numba.core import codegen, compiler, registry
from numba.core.typing import templates
from numba.extending import lower_builtin


class _Translation(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def link(function: Callable[..., Any], alone: Callable[..., Any], *, inline: bool) -> Callable[..., Any]:
    """Kernels that call the result get `function` linked in; Python gets `alone`."""
    parameters = inspect.signature(function)

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return alone(*arguments, **named)

    @cache
    def translate(*kinds: types.Type) -> Any:
        typing, target = registry.cpu_target.typing_context, registry.cpu_target.target_context
        flags: Any = compiler.Flags()
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = flags.nrt = True
        flags.error_model, flags.forceinline, flags.fastmath = "numpy", inline, False
        library = _Translation(target.codegen(), function.__qualname__)
        return compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)

    class Typing(templates.AbstractTemplate):
        key = call

        def generic(self, kinds: tuple[types.Type, ...], named: dict[str, types.Type]) -> Any:
            ordered = parameters.bind(*kinds, **named).args
            return translate(*map(types.unliteral, ordered)).signature.replace(pysig=parameters)

    templates.infer_global(call, types.Function(Typing))

    @lower_builtin(call, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = translate(*signature.args)
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    return call
