"""What the kernel needs of the processor, and cannot ask for in Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

MOST_INTERLEAVED = 8
"""Up to this many samples a bin, the compiler works across neighbouring bins by itself."""
TILE_ROWS, TILE_COLUMNS = 4, 16
"""So many sums of products fit the processor's vector registers."""
_WORD = ir.IntType(32)


def _intrinsic(definition: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled code calls it without the first argument."""
    compiled: Callable[..., Any] = intrinsic(prefer_literal=True)(definition)
    return compiled


@_intrinsic
def on_stack(_: Any, size: Any, dtype: Any) -> Any:
    """Uninitialised memory. The compiler knows that nothing else points to it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), size.literal_value)

    return types.CPointer(dtype.dtype)(size, dtype), generate


@_intrinsic
def prefetch(_: Any, samples: Any, index: Any) -> Any:
    """Start fetching samples[index] from memory. An index beyond the end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        bytes_ = ir.IntType(8).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, arguments), bytes_)
        kind = ir.FunctionType(ir.VoidType(), [bytes_, _WORD, _WORD, _WORD])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _WORD(0), _WORD(3), _WORD(1)])  # read, keep, data

    return types.void(samples, index), generate


@_intrinsic
def weighted_codes(_: Any, samples: Any, index: Any, weights: Any) -> Any:
    """The 32-bit sum of codes from `index` on, times a tuple of 16-bit weights.

    It may read on to the next power of two in length.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, arguments)
        widen = builder.sext if samples.dtype.signed else builder.zext
        factors = cgutils.unpack_tuple(builder, arguments[2])
        if len(factors) <= MOST_INTERLEAVED:
            total = _WORD(0)
            for offset, factor in enumerate(factors):
                code = widen(builder.load(builder.gep(first, [_WORD(offset)])), _WORD)
                total = builder.add(total, builder.mul(code, builder.sext(factor, _WORD)))
            return total
        lanes = 1 << (len(factors) - 1).bit_length()
        narrow = ir.VectorType(context.get_data_type(samples.dtype), lanes)
        wide, vector = ir.VectorType(_WORD, lanes), ir.VectorType(ir.IntType(16), lanes)(None)
        for offset, factor in enumerate(factors):
            vector = builder.insert_element(vector, factor, _WORD(offset))
        codes = builder.load(builder.bitcast(first, narrow.as_pointer()), align=1, typ=narrow)
        name, kind = f"llvm.vector.reduce.add.v{lanes}i32", ir.FunctionType(_WORD, [wide])
        products = builder.mul(widen(codes, wide), builder.sext(vector, wide))
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), [products])

    return types.int32(samples, index, weights), generate


@_intrinsic
def add_tile(
    _: Any, values: Any, shots: Any, columns: Any, row: Any, column: Any, products: Any
) -> Any:
    """Add one tile of values.T @ values to the same tile of `products`, from this corner.

    `values` is float32, flat, with `columns` to a shot. `products` is float64, and as wide.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        count, width, top, left = arguments[1:5]
        source, target = (
            context.make_array(signature.args[i])(context, builder, arguments[i]).data
            for i in (0, 5)
        )
        singles, doubles, first_lane = (
            ir.VectorType(kind, TILE_COLUMNS) for kind in (ir.FloatType(), ir.DoubleType(), _WORD)
        )

        def element(matrix: Any, down: Any, across: Any) -> Any:
            return builder.gep(matrix, [builder.add(builder.mul(down, width), across)])

        rows = [builder.add(top, top.type(offset)) for offset in range(TILE_ROWS)]
        totals = [cgutils.alloca_once_value(builder, singles(None)) for _ in rows]
        with cgutils.for_range(builder, count) as shot:
            address = builder.bitcast(element(source, shot.index, left), singles.as_pointer())
            factors = builder.load(address, align=4, typ=singles)
            for index, total in zip(rows, totals, strict=True):
                value = builder.load(element(source, shot.index, index))
                alone = builder.insert_element(singles(None), value, _WORD(0))
                repeated = builder.shuffle_vector(alone, singles(None), first_lane(None))
                product = builder.fmul(repeated, factors, flags=["contract"])
                builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
        for index, total in zip(rows, totals, strict=True):
            address = builder.bitcast(element(target, index, left), doubles.as_pointer())
            before = builder.load(address, align=8, typ=doubles)
            added = builder.fadd(before, builder.fpext(builder.load(total), doubles))
            builder.store(added, address, align=8)

    return types.void(values, *[types.int64] * 4, products), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])
