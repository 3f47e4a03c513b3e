"""A field's eight values in a chunk, or one pixel beside them: `west(s, chunk, PHI)`. Nothing is checked."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from cvel_app.solver.simd import LANES, LANES_TYPE, VECTOR, as_vector, write


def _address(context: Any, builder: Any, signature: Any, values: Any, slot: str) -> Any:
    s = context.make_array(signature.args[0])(context, builder, values[0])
    at = builder.load(cgutils.get_record_member(builder, values[1], signature.args[1].offset(slot), ir.IntType(64)))
    field = context.cast(builder, values[2], signature.args[2], types.int64)
    return builder.bitcast(builder.gep(builder.gep(s.data, [at]), [field]), VECTOR.as_pointer())


def _reader(*slots: str, first: int = 0) -> Callable[..., Any]:
    """Eight lanes from the `first` on, of a field in one slot, or in two laid end to end."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = [builder.load(_address(context, builder, signature, values, slot), align=4) for slot in slots]
        lanes = ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(range(first, first + LANES)))
        return builder.shuffle_vector(parts[0], parts[-1], lanes)

    reader: Callable[..., Any] = intrinsic(lambda _, s, chunk, field: (LANES_TYPE(s, chunk, field), generate))
    return reader


@intrinsic
def _put(_: Any, s: Any, chunk: Any, field: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = as_vector(context, builder, values[3], signature.args[3])
        write(builder, vector, _address(context, builder, signature, values, "at"))

    return types.void(s, chunk, field, value), generate


here, north, south = _reader("at"), _reader("north"), _reader("south")
west, east = _reader("west", "at", first=LANES - 1), _reader("at", "east", first=1)
put: Any = _put  # put(s, chunk, field, value)
