"""`compiler.columns` on the stack of the kernel that makes them, field by field."""

import operator
from collections.abc import Iterator
from typing import Any, cast

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from cocogrid.kernels.compiler.lanes import LANES

_WORD = ir.IntType(64)
_SCALARS = {float: types.float64, int: types.int64, bool: types.boolean}


class _ColumnsType(types.Type):
    def __init__(self, item: types.Type) -> None:
        self.item = item
        super().__init__(f"Columns({item})")


register_model(_ColumnsType)(models.OpaqueModel)


def _declared_type(kind: type) -> types.Type:
    if kind in _SCALARS:
        return _SCALARS[kind]
    return types.BaseTuple.from_types([_declared_type(field) for field in kind.__annotations__.values()], kind)


def _scalars(item: Any, path: tuple[int, ...] = ()) -> Iterator[tuple[tuple[int, ...], types.Type]]:
    """The position and type of each number in a tuple, which may be nested."""
    if isinstance(item, types.BaseTuple):
        for index, field in enumerate(cast(Any, item)):
            yield from _scalars(field, (*path, index))
    else:
        yield path, item


def _slots(builder: Any, item: types.Type, start: Any, lane: Any) -> Iterator[tuple[tuple[int, ...], types.Type, Any]]:
    """Each number's address. A flag takes a whole word, so that all columns advance alike."""
    for column, (path, scalar) in enumerate(_scalars(item)):
        stored = ir.DoubleType() if scalar == types.float64 else _WORD
        first = builder.bitcast(start, stored.as_pointer())
        yield path, scalar, builder.gep(first, [builder.add(lane, _WORD(column * LANES))], inbounds=True)


@intrinsic
def columns(_typing: Any, kind: Any) -> Any:
    item = _declared_type(kind.instance_class)

    def allocate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> Any:
        start = cgutils.alloca_once(builder, _WORD, size=LANES * len(list(_scalars(item))))
        start.align = 64
        return builder.bitcast(start, cgutils.voidptr_t)

    return _ColumnsType(item)(kind), allocate


@type_callable(operator.getitem)
def _type_of_reading(_typing: Any) -> Any:
    return lambda store, lane: (
        store.item if isinstance(store, _ColumnsType) and types.unliteral(lane) == types.int64 else None
    )


@type_callable(operator.setitem)
def _type_of_writing(_typing: Any) -> Any:
    def typer(store: Any, lane: Any, item: Any) -> Any:
        fits = isinstance(store, _ColumnsType) and types.unliteral(lane) == types.int64 and item == store.item
        return types.none if fits else None

    return typer


@lower_builtin(operator.getitem, _ColumnsType, types.Integer)
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    item = context.get_constant_undef(signature.return_type)
    for path, scalar, address in _slots(builder, signature.return_type, *arguments):
        value = builder.load(address)
        value = builder.icmp_unsigned("!=", value, _WORD(0)) if scalar == types.boolean else value
        item = builder.insert_value(item, value, path)
    return item


@lower_builtin(operator.setitem, _ColumnsType, types.Integer, types.BaseTuple)
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start, lane, item = arguments
    for path, scalar, address in _slots(builder, signature.args[2], start, lane):
        value = builder.extract_value(item, path)
        builder.store(builder.zext(value, _WORD) if scalar == types.boolean else value, address)
    return context.get_dummy_value()
