"""The processor's instructions for 64 pixels at once. Nothing is checked."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

WORD = 64

_WORD_TYPE = ir.IntType(WORD)


def _address(context: Any, builder: Any, kind: Any, array: Any, offset: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [offset]), ir.VectorType(data.type.pointee, WORD).as_pointer())


def _comparison(relation: str) -> Any:
    def define(_: Any, array: Any, offset: Any, level: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            pixels = builder.load(_address(context, builder, array, *values[:2]), align=1)
            if array.dtype == types.int16:
                pixels = builder.sitofp(pixels, ir.VectorType(ir.FloatType(), WORD))
            is_bytes = array.dtype == types.uint8
            one = context.cast(builder, values[2], level, types.uint8 if is_bytes else types.float32)
            first = builder.insert_element(pixels.type(None), one, ir.IntType(32)(0))
            levels = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WORD)(None))
            compare = builder.icmp_unsigned if is_bytes else builder.fcmp_ordered
            return builder.bitcast(compare(relation, pixels, levels), _WORD_TYPE)

        known = array.layout == "C" and array.dtype in (types.uint8, types.int16, types.float32)
        return (types.uint64(array, types.intp, level), generate) if known else None

    return intrinsic(define)


@intrinsic
def _expand(_: Any, array: Any, offset: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, *values[:2])
        flags = builder.bitcast(values[2], ir.VectorType(ir.IntType(1), WORD))
        builder.store(builder.zext(flags, address.type.pointee), address, align=1)

    return types.void(array, types.intp, types.uint64), generate


# word_above(array, offset, level): a bit for each of the 64 values from that flat offset on, the first the lowest.
word_above, word_below, word_equal = _comparison(">"), _comparison("<"), _comparison("==")
expand: Any = _expand  # expand(bytes, offset, word): the reverse
ones_in: Any = intrinsic(lambda _, word: (types.int64(types.uint64), lambda c, b, s, values: b.ctpop(values[0])))
lowest_one: Any = intrinsic(
    lambda _, word: (types.int64(types.uint64), lambda c, b, s, values: b.cttz(values[0], ir.IntType(1)(1)))
)
