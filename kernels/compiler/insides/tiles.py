"""One tile of a matrix product in LLVM's vectors, which its vectoriser does not find by itself."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_MATRIX = types.float64[:, ::1]


def tile_product(rows: int, columns: int) -> Any:
    """`out[row:row + rows, column:column + columns]`, summed over `start:stop` of the inner index."""
    vector = ir.VectorType(ir.DoubleType(), columns)
    lane_zero = ir.Constant(ir.VectorType(ir.IntType(32), columns), None)

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        out, left, right = (context.make_array(_MATRIX)(context, builder, each) for each in arguments[:3])
        row, column, start, stop = arguments[3:]
        name = f"llvm.fmuladd.v{columns}f64"
        multiply_add = cgutils.get_or_insert_function(builder.module, ir.FunctionType(vector, [vector] * 3), name)

        def address(matrix: Any, down: Any, across: Any, kind: Any) -> Any:
            offset = builder.add(builder.mul(down, builder.extract_value(matrix.shape, 1)), across)
            return builder.bitcast(builder.gep(matrix.data, [offset]), kind.as_pointer())

        sums = [(builder.add(row, row.type(i)), cgutils.alloca_once_value(builder, vector(None))) for i in range(rows)]
        with cgutils.for_range(builder, stop, start=start) as loop:
            factors = builder.load(address(right, loop.index, column, vector), align=8)
            for down, total in sums:
                scalar = builder.load(address(left, down, loop.index, ir.DoubleType()))
                first = builder.insert_element(vector(None), scalar, ir.IntType(32)(0))
                spread = builder.shuffle_vector(first, first, lane_zero)
                builder.store(builder.call(multiply_add, [spread, factors, builder.load(total)]), total)
        for down, total in sums:
            builder.store(builder.load(total), address(out, down, column, vector), align=8)
        return context.get_dummy_value()

    @intrinsic
    def tile(_context: Any, out: Any, left: Any, right: Any, row: Any, column: Any, start: Any, stop: Any) -> Any:
        return types.void(*[_MATRIX] * 3, *[types.intp] * 4), emit

    return tile
