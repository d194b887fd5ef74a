"""`compiler.vectors` as LLVM's own vector types, so that no heuristic decides whether a loop is vectorised."""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8

_INDEX = ir.IntType(32)
_DOUBLES, _WORDS, _FLAGS = (ir.VectorType(kind, WIDTH) for kind in (ir.DoubleType(), ir.IntType(64), ir.IntType(1)))
_MANTISSA_BITS, _BIAS = 52, 1023


class _VectorType(types.Type):
    pass


class _MaskType(types.Type):
    pass


_vector, _mask = _VectorType(f"Vector({WIDTH})"), _MaskType(f"Mask({WIDTH})")
register_model(_VectorType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _FLAGS))


def _all(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * WIDTH)


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INDEX, WIDTH), order))


def _broadcast(builder: Any, scalar: Any) -> Any:
    blank = ir.Constant(ir.VectorType(scalar.type, WIDTH), ir.Undefined)
    return _shuffle(builder, builder.insert_element(blank, scalar, _INDEX(0)), [0] * WIDTH)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    layout = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, layout, f"llvm.{name}"), arguments)


def _lane_by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    """A lowering in which plain numbers among the arguments fill every lane."""

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (
            _broadcast(builder, context.cast(builder, value, kind, types.float64))
            if isinstance(kind, types.Number)
            else value
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        return emit(builder, *operands)

    return lower


def _define_binary(function: Any, operand: types.Type, result: types.Type, emit: Callable[..., Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(kind == operand or isinstance(kind, types.Float | types.Integer) for kind in (left, right))
        return result if fits and operand in (left, right) else None

    type_callable(function)(lambda _typing: typer)
    for kinds in product((type(operand), types.Number), repeat=2):
        if type(operand) in kinds:
            lower_builtin(function, *kinds)(_lane_by_lane(emit))


def _define_unary(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda _typing: lambda operand: _vector if operand == _vector else None)
    lower_builtin(function, _VectorType)(_lane_by_lane(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define_binary(getattr(operator, _prefix + _name), _vector, _vector, getattr(ir.IRBuilder, _instruction))
for _name, _symbol in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define_binary(getattr(operator, _name), _vector, _mask, _comparison(_symbol))
_define_binary(operator.and_, _mask, _mask, ir.IRBuilder.and_)
_define_unary(operator.neg, ir.IRBuilder.fneg)
_define_unary(abs, lambda builder, vector: _call(builder, f"fabs.v{WIDTH}f64", _DOUBLES, vector))
_define_unary(math.sqrt, lambda builder, vector: _call(builder, f"sqrt.v{WIDTH}f64", _DOUBLES, vector))


@intrinsic
def filled(_typing: Any, number: Any) -> Any:
    return _vector(number), _lane_by_lane(lambda _builder, vector: vector)


@intrinsic
def lane_numbers(_typing: Any) -> Any:
    return _vector(), lambda *_: ir.Constant(_DOUBLES, [float(lane) for lane in range(WIDTH)])


@intrinsic
def where(_typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    return _vector(mask, chosen, otherwise), _lane_by_lane(ir.IRBuilder.select)


@intrinsic
def multiply_add(_typing: Any, first: Any, second: Any, addend: Any) -> Any:
    emit = _lane_by_lane(lambda builder, *operands: _call(builder, f"fmuladd.v{WIDTH}f64", _DOUBLES, *operands))
    return _vector(first, second, addend), emit


@intrinsic
def any_of(_typing: Any, mask: Any) -> Any:
    def emit(builder: Any, flags: Any) -> Any:
        bits = builder.bitcast(flags, ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(mask), _lane_by_lane(emit)


@intrinsic
def total(_typing: Any, vector: Any) -> Any:
    def emit(builder: Any, sums: Any) -> Any:
        for halving in range(1, WIDTH.bit_length()):
            sums = builder.fadd(sums, _shuffle(builder, sums, [lane ^ WIDTH >> halving for lane in range(WIDTH)]))
        return builder.extract_element(sums, _INDEX(0))

    return types.float64(vector), _lane_by_lane(emit)


def _from_other_lane(direction: int) -> Any:
    def emit(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        """A choice among all the shuffles, which folds away where the gap is a constant."""
        (vector, gap), moved = arguments, _all(_DOUBLES, 0.0)
        for level in range(WIDTH.bit_length() - 1):
            sources = (lane + (direction << level) for lane in range(WIDTH))
            order = ir.Constant(
                ir.VectorType(_INDEX, WIDTH), [each if 0 <= each < WIDTH else WIDTH for each in sources]
            )
            shuffled = builder.shuffle_vector(vector, _all(_DOUBLES, 0.0), order)
            moved = builder.select(builder.icmp_signed("==", gap, gap.type(1 << level)), shuffled, moved)
        return moved

    return _vector(_vector, types.int64), emit


@intrinsic
def from_lower_lane(_typing: Any, vector: Any, _gap: Any) -> Any:
    return _from_other_lane(-1) if vector == _vector else None


@intrinsic
def from_higher_lane(_typing: Any, vector: Any, _gap: Any) -> Any:
    return _from_other_lane(1) if vector == _vector else None


@intrinsic
def power_of_two(_typing: Any, whole: Any) -> Any:
    def emit(builder: Any, exponent: Any) -> Any:
        biased = builder.bitcast(builder.fadd(exponent, _all(_DOUBLES, 2.0**_MANTISSA_BITS + _BIAS)), _WORDS)
        return builder.bitcast(builder.shl(biased, _all(_WORDS, _MANTISSA_BITS)), _DOUBLES)

    return _vector(whole), _lane_by_lane(emit)


@intrinsic
def binary_exponent(_typing: Any, positive: Any) -> Any:
    def emit(builder: Any, number: Any) -> Any:
        biased = builder.lshr(builder.bitcast(number, _WORDS), _all(_WORDS, _MANTISSA_BITS))
        shifted = builder.or_(biased, builder.bitcast(_all(_DOUBLES, 2.0**_MANTISSA_BITS), _WORDS))
        return builder.fsub(builder.bitcast(shifted, _DOUBLES), _all(_DOUBLES, 2.0**_MANTISSA_BITS + _BIAS))

    return _vector(positive), _lane_by_lane(emit)


def _is_doubles(array: Any, dimensions: int) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float64, dimensions, "C")


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> tuple[Any, Any, Any]:
    """Of a row or a stretch of an array; which of its lanes lie within the array; and whether all do."""
    array, index = context.make_array(signature.args[0])(context, builder, arguments[0]), arguments[1]
    offset = builder.mul(index, index.type(WIDTH)) if signature.args[0].ndim == 2 else index
    left = builder.sub(array.nitems, offset)
    inside = builder.icmp_signed("<", ir.Constant(_WORDS, list(range(WIDTH))), _broadcast(builder, left))
    address = builder.bitcast(builder.gep(array.data, [offset]), _DOUBLES.as_pointer())
    return address, inside, builder.icmp_signed(">=", left, left.type(WIDTH))


@intrinsic
def load(_typing: Any, array: Any, _start: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, inside, _ = _address(context, builder, signature, arguments)
        return _call(builder, f"masked.load.v{WIDTH}f64.p0", _DOUBLES, address, _INDEX(8), inside, _all(_DOUBLES, 0.0))

    return (_vector(array, types.int64), emit) if _is_doubles(array, 1) else None


@intrinsic
def store(_typing: Any, array: Any, _start: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, inside, fits = _address(context, builder, signature, arguments)
        # Masked stores are slow on many processors.
        with builder.if_else(fits, likely=True) as (whole, part):
            with whole:
                builder.store(arguments[2], address, align=8)
            with part:
                _call(builder, f"masked.store.v{WIDTH}f64.p0", ir.VoidType(), arguments[2], address, _INDEX(8), inside)
        return context.get_dummy_value()

    return (types.none(array, types.int64, _vector), emit) if _is_doubles(array, 1) and vector == _vector else None


@intrinsic
def read_row(_typing: Any, rows: Any, _row: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments)[0], align=8, typ=_DOUBLES)

    return (_vector(rows, types.int64), emit) if _is_doubles(rows, 2) else None


@intrinsic
def write_row(_typing: Any, rows: Any, _row: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments)[0], align=8)
        return context.get_dummy_value()

    return (types.none(rows, types.int64, _vector), emit) if _is_doubles(rows, 2) and vector == _vector else None
