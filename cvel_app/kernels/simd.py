"""Several float32 values that numba kernels handle as one: eight of a line, or the sixteen of a chunk.

The band around a contour is made of rows only 8 to 16 pixels long, too short for LLVM's loop vectoriser to pay off.
These operations emit vector instructions outright; LLVM splits them to suit a processor with narrower registers.
Arithmetic and comparisons take a scalar on either side. A comparison gives 1.0 or 0.0 in each lane.
"""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8

_INT = ir.IntType(32)


class Lanes(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"Lanes{width}")


def vector_of(width: int) -> Any:
    return ir.VectorType(ir.FloatType(), width)


LANES_TYPE, _VECTOR = Lanes(LANES), vector_of(LANES)


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, vector_of(numba_type.width))


def pick(builder: Any, one: Any, other: Any, lanes: Iterable[int]) -> Any:
    """These lanes of two vectors laid end to end."""
    order = list(lanes)
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_INT, len(order)), order))


def as_vector(context: Any, builder: Any, value: Any, numba_type: Any, width: int = LANES) -> Any:
    if isinstance(numba_type, Lanes):
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, numba_type, types.float32), _INT(0))
    return pick(builder, first, first, [0] * width)


def _lanewise(emit: Callable[..., Any], operands: tuple[Any, ...], returns: Any = None) -> tuple[Any, Any]:
    (kind,) = {each for each in operands if isinstance(each, Lanes)} or {LANES_TYPE}

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(as_vector(context, builder, *pair, kind.width) for pair in pairs))

    return (returns or kind)(*operands), generate


def _unary(emit: Callable[..., Any], returns: Any = None) -> Any:
    return intrinsic(lambda _, a: _lanewise(emit, (a,), returns))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: _lanewise(emit, (a, b)))


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        signature, full_name = ir.FunctionType(value.type, [value.type]), f"llvm.{name}.v{value.type.count}f32"
        return builder.call(builder.module.declare_intrinsic(full_name, fnty=signature), [value])

    return emit


def write(builder: Any, value: Any, address: Any) -> None:
    """Canonicalising keeps LLVM from making a masked store where some lanes stay, which is slow on AMD processors."""
    builder.store(_llvm("canonicalize")(builder, value), builder.bitcast(address, value.type.as_pointer()), align=4)


def _fold(builder: Any, value: Any, combine: Callable[[Any, Any], Any], width: int = 1) -> Any:
    while (count := value.type.count) > width:
        value = combine(*(pick(builder, value, value, range(at, at + count // 2)) for at in (0, count // 2)))
    return value if width > 1 else builder.extract_element(value, _INT(0))


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _is_set(builder: Any, value: Any) -> Any:
    return builder.fcmp_unordered("!=", value, value.type(None))


def _any_of(builder: Any, value: Any) -> Any:
    word = ir.IntType(value.type.count)
    return builder.icmp_unsigned("!=", builder.bitcast(_is_set(builder, value), word), word(0))


def _compared(relation: str) -> Callable[..., Any]:
    return lambda b, x, y: b.select(b.fcmp_ordered(relation, x, y), x.type([1.0] * x.type.count), x.type(None))


def address_in(context: Any, builder: Any, kind: Any, plane: Any, row: Any, column: Any, width: int = LANES) -> Any:
    array = context.make_array(kind)(context, builder, plane)
    offset = builder.add(builder.mul(row, builder.extract_value(array.shape, 1)), column)
    return builder.bitcast(
        builder.gep(array.data, [offset]), ir.VectorType(array.data.type.pointee, width).as_pointer()
    )


def _is_plane(array: Any, kinds: tuple[Any, ...] = (types.float32,)) -> bool:
    return isinstance(array, types.Array) and array.dtype in kinds and (array.ndim, array.layout) == (2, "C")


@intrinsic
def _load(_: Any, array: Any, row: Any, column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = builder.load(address_in(context, builder, array, *values), align=1)
        return lanes if lanes.type == _VECTOR else builder.uitofp(lanes, _VECTOR)

    signature = LANES_TYPE(array, types.intp, types.intp)
    return (signature, generate) if _is_plane(array, (types.float32, types.uint8)) else None


@intrinsic
def _store(_: Any, array: Any, row: Any, column: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = as_vector(context, builder, values[3], signature.args[3])
        write(builder, vector, address_in(context, builder, array, *values[:3]))

    return (types.void(array, types.intp, types.intp, value), generate) if _is_plane(array) else None


@intrinsic
def _transpose(_: Any, source: Any, row: Any, column: Any, target: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def address(kind: Any, plane: Any, top: Any, left: Any, line: int) -> Any:
            return address_in(context, builder, kind, plane, builder.add(top, top.type(line)), left)

        lines = [builder.load(address(source, values[0], values[1], values[2], line), align=4) for line in range(LANES)]
        for bit in (1, 2, 4):  # swap this bit of the line's number with that of the lane's
            lows = [LANES + lane - bit if lane & bit else lane for lane in range(LANES)]
            orders = [[lane + more for lane in lows] for more in (0, bit)]
            lines = [pick(builder, lines[n & ~bit], lines[n | bit], orders[n & bit > 0]) for n in range(LANES)]
        for line, lanes in enumerate(lines):
            builder.store(lanes, address(target, values[3], values[2], values[1], line), align=4)

    signature = types.void(source, types.intp, types.intp, target)
    return (signature, generate) if _is_plane(source) and _is_plane(target) else None


@intrinsic
def _where(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    return _lanewise(lambda b, c, y, n: b.select(_is_set(b, c), y, n), (condition, yes, no))


@intrinsic
def _lane_numbers(_: Any) -> Any:
    return _lanewise(lambda _: _VECTOR([float(lane) for lane in range(LANES)]), ())


load: Any = _load  # load(array, row, column): array[row, column : column + 8] of floats or bytes, unchecked
store: Any = _store  # store(array, row, column, value), unchecked
transpose: Any = _transpose  # transpose(source, row, column, target): 8 x 8 to target[column, row], unchecked
where: Any = _where
lane_numbers: Any = _lane_numbers
spread = _unary(lambda _, a: a)
sqrt = _unary(_llvm("sqrt"))
magnitude = _unary(_llvm("fabs"))
larger = _binary(_larger)
smaller = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
any_of = _unary(_any_of, types.boolean)
folded = _unary(lambda b, a: _fold(b, a, b.fadd, LANES), LANES_TYPE)  # eight lanes with the same total
total = _unary(lambda b, a: _fold(b, a, b.fadd), types.float32)
largest = _unary(lambda b, a: _fold(b, a, lambda x, y: _larger(b, x, y)), types.float32)


def _define(operators: tuple[Any, ...], emit: Callable[..., Any]) -> None:
    def result(a: Any, b: Any) -> Any:
        return a if isinstance(a, Lanes) else b if isinstance(b, Lanes) else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _lanewise(emit, signature.args)[1](context, builder, signature, values)

    for function in operators:
        type_callable(function)(lambda _: result)
        for kinds in (Lanes, Lanes), (Lanes, types.Number), (types.Number, Lanes), (Lanes, types.Boolean):
            lower_builtin(function, *kinds)(generate)


_define((operator.add, operator.iadd), lambda b, x, y: b.fadd(x, y, flags=["contract"]))
_define((operator.sub, operator.isub), lambda b, x, y: b.fsub(x, y, flags=["contract"]))
_define((operator.mul, operator.imul), lambda b, x, y: b.fmul(x, y, flags=["contract"]))
_define((operator.truediv,), lambda b, x, y: b.fdiv(x, y))
_define((operator.gt,), _compared(">"))
_define((operator.lt,), _compared("<"))
