"""A field's sixteen values in a chunk, or one pixel beside them: `west(s, chunk, PHI)`. Nothing is checked."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from cvel_app.kernels.admm.fields import CHUNK_FIELDS, LANE_OF, SIDE, WIDTH
from cvel_app.kernels.simd import Lanes, address_in, as_vector, pick, vector_of, write

_CHUNK_TYPE, _VECTOR = Lanes(WIDTH), vector_of(WIDTH)
_PLACES = [divmod(place, SIDE) for place in LANE_OF.ravel().argsort().tolist()]  # each lane's row and column


def _address(context: Any, builder: Any, signature: Any, values: Any, slot: str) -> Any:
    s = context.make_array(signature.args[0])(context, builder, values[0])
    chunk = builder.bitcast(values[1], ir.IntType(32).as_pointer())
    at = builder.load(builder.gep(chunk, [ir.IntType(32)(CHUNK_FIELDS.index(slot))]))
    field = context.cast(builder, values[2], signature.args[2], types.int64)
    return builder.gep(builder.gep(s.data, [builder.zext(at, field.type)]), [field])


def _reader(slot: str, down: int, across: int) -> Callable[..., Any]:
    """The pixels one step in this direction. Those beyond the chunk come from that slot."""
    steps = [(y + down, x + across) for y, x in _PLACES]
    lanes = [int(LANE_OF[y % SIDE, x % SIDE]) + (0 if 0 <= y < SIDE and 0 <= x < SIDE else WIDTH) for y, x in steps]

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        addresses = (_address(context, builder, signature, values, each) for each in ("at", slot))
        own, other = (builder.load(builder.bitcast(each, _VECTOR.as_pointer()), align=4) for each in addresses)
        return pick(builder, own, other, lanes)

    reader: Callable[..., Any] = intrinsic(lambda _, s, chunk, field: (_CHUNK_TYPE(s, chunk, field), generate))
    return reader


def _writer(first: int, count: int) -> Callable[..., Any]:
    """Writes these lanes only. The compiler then leaves out the work for the others."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = as_vector(context, builder, values[3], signature.args[3], WIDTH)
        address = builder.gep(_address(context, builder, signature, values, "at"), [ir.IntType(64)(first)])
        write(builder, pick(builder, vector, vector, range(first, first + count)), address)

    writer: Callable[..., Any] = intrinsic(lambda _, s, c, field, value: (types.void(s, c, field, value), generate))
    return writer


def _lines(context: Any, builder: Any, kind: Any, plane: Any, top: Any, left: Any) -> list[Any]:
    return [address_in(context, builder, kind, plane, builder.add(top, top.type(y)), left, SIDE) for y in range(SIDE)]


@intrinsic
def _gather(_: Any, plane: Any, top: Any, left: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lines = [builder.load(line, align=4) for line in _lines(context, builder, plane, *values)]
        upper, lower = (pick(builder, lines[y], lines[y + 1], range(2 * SIDE)) for y in (0, 2))
        return pick(builder, upper, lower, (y * SIDE + x for y, x in _PLACES))

    return _CHUNK_TYPE(plane, types.intp, types.intp), generate


@intrinsic
def _scatter(_: Any, plane: Any, top: Any, left: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        for line, lanes in zip(_lines(context, builder, plane, *values[:3]), LANE_OF.tolist(), strict=True):
            builder.store(pick(builder, values[3], values[3], lanes), line, align=4)

    return types.void(plane, types.intp, types.intp, _CHUNK_TYPE), generate


@intrinsic
def _places(_: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = [_VECTOR([float(place[axis]) for place in _PLACES]) for axis in (0, 1)]
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_CHUNK_TYPE, 2)(), generate


here, north, south = _reader("at", 0, 0), _reader("north", -1, 0), _reader("south", 1, 0)
west, east = _reader("west", 0, -1), _reader("east", 0, 1)
put = _writer(0, WIDTH)  # put(s, chunk, field, value)
put_red, put_black = _writer(0, WIDTH // 2), _writer(WIDTH // 2, WIDTH // 2)
gather: Any = _gather  # gather(plane, top, left): a chunk's pixels
scatter: Any = _scatter  # scatter(plane, top, left, value)
places: Any = _places  # places(): each lane's row and column within its chunk
