"""A SIMD value for numba: one number for each of `WIDTH` particles.

Kernels written with it read like scalar code and are vectorised by construction. A value is a
plain LLVM vector, which LLVM splits to fit the processor at hand, so nothing here depends on an
instruction set. A scalar operand is converted to the vector's type, so float32 stays float32.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16

Lanes = Any  # how a kernel annotates a SIMD value, which exists only in compiled code

_I32 = ir.IntType(32)
_FLAGS = ("contract",)  # fused multiply-adds, but NaN and infinity keep their meaning


class _LanesType(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


_MASK = _LanesType(types.boolean)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        element = manager.lookup(kind.dtype).get_value_type()
        super().__init__(manager, kind, ir.VectorType(element, WIDTH))


def _spread(context: Any, builder: Any, value: Any, source: Any, kind: _LanesType) -> Any:
    if isinstance(source, _LanesType):
        return value
    empty = ir.Constant(context.get_value_type(kind), None)
    first = builder.insert_element(empty, context.cast(builder, value, source, kind.dtype), _I32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_I32, WIDTH), None))


def _common(*operands: Any) -> _LanesType | None:
    kinds = {kind for kind in operands if isinstance(kind, _LanesType)}
    return kinds.pop() if len(kinds) == 1 else None


def _define(operators: list[Any], emit: Callable[..., Any], compares: bool = False) -> None:
    """Give the operators a meaning; `emit(builder, is_float, a, b)` writes the instruction."""

    def infer(context: Any) -> Any:
        return lambda a, b: _MASK if compares and _common(a, b) else _common(a, b)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind: Any = _common(*signature.args)
        pairs = zip(values, signature.args, strict=True)
        a, b = (_spread(context, builder, value, source, kind) for value, source in pairs)
        return emit(builder, isinstance(kind.dtype, types.Float), a, b)

    for op in operators:
        type_callable(op)(infer)
        lower_builtin(op, _LanesType, _LanesType)(lower)
        lower_builtin(op, _LanesType, types.Number)(lower)
        lower_builtin(op, types.Number, _LanesType)(lower)


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, is_float, a, b: (
        getattr(builder, f"f{name}")(a, b, flags=_FLAGS)
        if is_float
        else getattr(builder, name)(a, b)
    )


def _bitwise(name: str) -> Callable[..., Any]:
    return lambda builder, is_float, a, b: getattr(builder, name)(a, b)


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, is_float, a, b: (
        builder.fcmp_ordered(symbol, a, b) if is_float else builder.icmp_unsigned(symbol, a, b)
    )


_define([operator.add, operator.iadd], _arithmetic("add"))
_define([operator.sub, operator.isub], _arithmetic("sub"))
_define([operator.mul, operator.imul], _arithmetic("mul"))
_define([operator.truediv], _arithmetic("div"))
_define([operator.and_, operator.iand], _bitwise("and_"))
_define([operator.or_], _bitwise("or_"))
_define([operator.xor, operator.ixor], _bitwise("xor"))
_define([operator.lshift], _bitwise("shl"))
_define([operator.rshift], _bitwise("lshr"))
_define([operator.lt], _comparison("<"), compares=True)
_define([operator.le], _comparison("<="), compares=True)
_define([operator.gt], _comparison(">"), compares=True)
_define([operator.ge], _comparison(">="), compares=True)


def _operation(define: Callable[..., Any]) -> Callable[..., Any]:
    """`define` maps the argument types to the result type and a code generator."""
    return intrinsic(define)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """The address of `array[index]`, taking missing trailing indices as zero."""
    kind, index_kind = signature.args[:2]
    if kinds := getattr(index_kind, "types", None):
        pairs = list(zip(cgutils.unpack_tuple(builder, values[1]), kinds, strict=True))
    else:
        pairs = [(values[1], index_kind)]
    index = [context.cast(builder, value, source, types.intp) for value, source in pairs]
    index += [context.get_constant(types.intp, 0)] * (kind.ndim - len(index))
    array = context.make_array(kind)(context, builder, values[0])
    return cgutils.get_item_pointer(context, builder, kind, array, index)


class _VolatileStore(ir.StoreInstr):
    """LLVM turns a store of `where(mask, new, old)` into a masked store, unless it is volatile.

    On AMD processors AVX2's masked store is so slow that kernels would take three times as long.
    """

    def descr(self, buf: list[str]) -> None:
        super().descr(buf)
        buf[-1] = buf[-1].replace("store", "store volatile", 1)


def _call(builder: Any, name: str, result: Any, vector: Any) -> Any:
    suffix = "f32" if vector.type.element == ir.FloatType() else "f64"
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(result, [vector.type]), f"llvm.{name}.v{WIDTH}{suffix}"
    )
    return builder.call(function, [vector])


@_operation
def load(typer: Any, array: Any, index: Any) -> Any:
    """The `WIDTH` elements of a C-contiguous array that start at `index`. Nothing is checked."""
    kind = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(kind).as_pointer()
        address = builder.bitcast(_address(context, builder, signature, values), pointer)
        return builder.load(address, align=array.dtype.bitwidth // 8)

    return (kind(array, index), generate) if array.layout == "C" else None


@_operation
def broadcast(typer: Any, array: Any, index: Any) -> Any:
    """`array[index]` in every lane, without numba's test for a negative index."""
    kind = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, signature, values))
        return _spread(context, builder, value, array.dtype, kind)

    return kind(array, index), generate


@_operation
def store(typer: Any, array: Any, index: Any, value: Any) -> Any:
    """The opposite of `load`. A scalar goes to every lane."""
    kind = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        vector = _spread(context, builder, values[2], value, kind)
        address = _address(context, builder, signature, values)
        address = builder.bitcast(address, vector.type.as_pointer())
        instruction = builder.store(vector, address, align=array.dtype.bitwidth // 8)
        instruction.__class__ = _VolatileStore

    fits = array.layout == "C" and _common(kind, value)
    return (types.void(array, index, value), generate) if fits else None


def _lane_addresses(context: Any, builder: Any, signature: Any, values: Any) -> list[Any]:
    """Offsets are never negative, and widening them as unsigned numbers takes no instruction."""
    base, wide = _address(context, builder, signature, values), context.get_value_type(types.intp)
    offsets = (builder.extract_element(values[2], _I32(lane)) for lane in range(WIDTH))
    return [builder.gep(base, [builder.zext(offset, wide)]) for offset in offsets]


def _shuffled(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        first, second, ir.Constant(ir.VectorType(_I32, len(order)), order)
    )


@_operation
def gather(typer: Any, array: Any, index: Any, offsets: Any) -> Any:
    """The elements that lie `offsets` (int32 lanes) beyond `array[index]`."""
    kind = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        result = ir.Constant(context.get_value_type(kind), None)
        for lane, address in enumerate(_lane_addresses(context, builder, signature, values)):
            result = builder.insert_element(result, builder.load(address), _I32(lane))
        return result

    return (kind(array, index, offsets), generate) if array.layout == "C" else None


@_operation
def gather_four(typer: Any, array: Any, index: Any, offsets: Any) -> Any:
    """`gather` at the offsets and at the three that follow each, for about the cost of one."""
    kind = types.UniTuple(_LanesType(array.dtype), 4)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            low, high = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return _shuffled(builder, low, high, list(range(2 * low.type.count)))

        def woven(first: Any, second: Any, *four: int) -> Any:  # alike in each group of four lanes
            order = [group + lane for group in range(0, WIDTH, 4) for lane in four]
            return _shuffled(builder, first, second, order)

        run = ir.VectorType(context.get_value_type(array.dtype), 4).as_pointer()
        runs = [
            builder.load(builder.bitcast(address, run), align=array.dtype.bitwidth // 8)
            for address in _lane_addresses(context, builder, signature, values)
        ]
        # Each group of four lanes is a 4 × 4 transposition.
        a, b, c, d = (joined(runs[lane::4]) for lane in range(4))
        rows = []
        for j in (0, 2):
            ab, cd = (woven(*two, j, WIDTH + j, j + 1, WIDTH + j + 1) for two in ((a, b), (c, d)))
            rows += [woven(ab, cd, k, k + 1, WIDTH + k, WIDTH + k + 1) for k in (0, 2)]
        return context.make_tuple(builder, kind, rows)

    return (kind(array, index, offsets), generate) if array.layout == "C" else None


@_operation
def convert(typer: Any, value: Any, dtype: Any) -> Any:
    """Lanes of `dtype` (np.float32, say) from a scalar, or from lanes of another type."""
    kind = _LanesType(dtype.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if not isinstance(value, _LanesType):
            return _spread(context, builder, values[0], value, kind)
        if isinstance(value.dtype, types.Integer):
            cast = builder.sitofp
        elif isinstance(kind.dtype, types.Integer):
            cast = builder.fptosi
        else:
            cast = builder.fpext if kind.dtype == types.float64 else builder.fptrunc
        return cast(values[0], context.get_value_type(kind))

    return kind(value, dtype), generate


@_operation
def reinterpret(typer: Any, value: Any, dtype: Any) -> Any:
    """The same bits as another type of the same size."""
    kind = _LanesType(dtype.dtype)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(kind))

    return kind(value, dtype), generate


@_operation
def where(typer: Any, mask: Any, a: Any, b: Any) -> Any:
    kind: Any = _common(a, b)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = _spread(context, builder, values[1], a, kind)
        return builder.select(values[0], first, _spread(context, builder, values[2], b, kind))

    return kind(mask, a, b), generate


@_operation
def any_lane(typer: Any, mask: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        bits = ir.IntType(WIDTH)
        return builder.icmp_unsigned("!=", builder.bitcast(values[0], bits), bits(0))

    return types.boolean(mask), generate


@_operation
def sqrt(typer: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "sqrt", values[0].type, values[0])

    return value(value), generate


def _reduction(combine: Callable[..., Any]) -> Callable[..., Any]:
    """One number from all lanes, by folding the vector in half until one is left."""

    def reduce(typer: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            vector, half = values[0], WIDTH // 2
            while half:
                order = [lane ^ half for lane in range(WIDTH)]
                vector = combine(builder, vector, _shuffled(builder, vector, vector, order))
                half //= 2
            return builder.extract_element(vector, _I32(0))

        return value.dtype(value), generate

    return _operation(reduce)


least = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
greatest = _reduction(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
lane_sum = _reduction(lambda builder, a, b: builder.fadd(a, b))
