"""What the kernel needs of the processor, and cannot ask for in Python."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

MOST_INTERLEAVED = 8
"""Up to this many samples a bin, the compiler works across neighbouring bins by itself."""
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


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [arguments[1]])
