"""Vector registers as Numba values.

LLVM does not vectorise a loop that works in place, such as an FFT, because it cannot rule out
overlap. Here one value holds several numbers, and arithmetic on it is one instruction. LLVM splits
the vectors on processors with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

VECTOR_BYTES = 32

Vector: TypeAlias = Any
"""A value of type ``Lanes``, in the signatures of kernels. It exists in compiled code alone."""


class Lanes(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


DOUBLES = Lanes(types.float64)
_INT32 = ir.IntType(32)


def _vector_of(builder: Any, values: list[Any]) -> Any:
    vector = ir.VectorType(values[0].type, len(values))(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INT32(lane))
    return vector


def _broadcast(builder: Any, value: Any, count: int) -> Any:
    blank = ir.VectorType(value.type, count)(ir.Undefined)
    first = builder.insert_element(blank, value, _INT32(0))
    return builder.shuffle_vector(first, blank, ir.VectorType(_INT32, count)(None))


def _element(context: Any, builder: Any, signature: Any, arguments: Any, step: int) -> Any:
    """The address of ``array.flat[index * step]``, from the arguments ``(array, index, ...)``."""
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(array.data, [builder.mul(arguments[1], arguments[1].type(step))])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Vector ``index`` of a contiguous array."""
    lanes = Lanes(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _element(context, builder, signature, arguments, lanes.count)
        pointer = context.get_value_type(lanes).as_pointer()
        return builder.load(builder.bitcast(address, pointer), align=1)

    return lanes(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _element(context, builder, signature, arguments, lanes.count)
        pointer = builder.bitcast(address, arguments[2].type.as_pointer())
        builder.store(arguments[2], pointer, align=1)

    return types.void(array, types.intp, Lanes(array.dtype)), generate


@intrinsic
def repeat(_: Any, array: Any, index: Any) -> Any:
    """Element ``index`` of a contiguous array, in every lane."""
    lanes = Lanes(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = builder.load(_element(context, builder, signature, arguments, 1))
        return _broadcast(builder, value, lanes.count)

    return lanes(array, types.intp), generate


@intrinsic
def splat(_: Any, value: Any) -> Any:
    """A number as float64, in every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(builder, arguments[0], DOUBLES.count)

    return DOUBLES(types.float64), generate


@intrinsic
def gather(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """``array[index + offset]`` as float64, from float32 or float64.

    ``offsets`` is a tuple with one for each lane, or None for adjacent elements.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _element(context, builder, signature, arguments, 1)
        if offsets == types.none:
            kind = ir.VectorType(context.get_value_type(array.dtype), DOUBLES.count)
            vector = builder.load(builder.bitcast(first, kind.as_pointer()), align=1)
        else:
            each = cgutils.unpack_tuple(builder, arguments[2])
            vector = _vector_of(builder, [builder.load(builder.gep(first, [at])) for at in each])
        return builder.fpext(vector, context.get_value_type(DOUBLES))

    return DOUBLES(array, types.intp, offsets), generate


@intrinsic
def store_narrow(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write float64 to an int8, int16 or float32 array, from element ``index`` on.

    Integers lose their fractions.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.VectorType(context.get_value_type(array.dtype), DOUBLES.count)
        if array.dtype == types.float32:
            narrow = builder.fptrunc(arguments[2], kind)
        else:
            whole = builder.fptosi(arguments[2], ir.VectorType(_INT32, DOUBLES.count))
            narrow = builder.trunc(whole, kind)
        address = _element(context, builder, signature, arguments, 1)
        builder.store(narrow, builder.bitcast(address, kind.as_pointer()), align=1)

    return types.void(array, types.intp, DOUBLES), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array.flat[index]`` into the cache. An index past the end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _element(context, builder, signature, arguments, 1)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT32, _INT32, _INT32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, locality, as_data = _INT32(0), _INT32(2), _INT32(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(hint, [pointer, for_reading, locality, as_data])

    return types.void(array, types.intp), generate


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    """Of float64, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        name = f"llvm.sqrt.v{DOUBLES.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return DOUBLES(DOUBLES), generate


@intrinsic
def where_above(_: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """``then if left > right else otherwise``, lane by lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return left(left, left, left, left), generate


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, instruction)(*arguments, flags=("contract",))

        return left(left, left), generate

    @overload(operation)
    def for_lanes(left, right):  # type: ignore[no-untyped-def]  # must match the lambda
        if isinstance(left, Lanes) and left == right:
            return lambda left, right: apply(left, right)
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")
