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
from numba.core.datamodel.manager import DataModelManager
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model

from .llvm import (
    INT32,
    Builder,
    Context,
    Intrinsic,
    Values,
    address_of,
    broadcast,
    load_vector,
    store_vector,
)

VECTOR_BYTES = 32

Vector: TypeAlias = Any
"""A value of type ``Lanes``, in the signatures of kernels. It exists in compiled code alone."""


class Lanes(types.Type):
    def __init__(self, dtype: types.Number) -> None:
        self.dtype = dtype
        self.count = 8 * VECTOR_BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: DataModelManager, lanes: Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


DOUBLES = Lanes(types.float64)


def _vector_of(builder: Builder, values: Values) -> ir.Value:
    vector = ir.VectorType(values[0].type, len(values))(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, INT32(lane))
    return vector


def _element(
    context: Context, builder: Builder, signature: Signature, arguments: Values, step: int
) -> ir.Value:
    """The address of ``array.flat[index * step]``, from the arguments ``(array, index, ...)``."""
    index = builder.mul(arguments[1], arguments[1].type(step))
    return address_of(context, builder, signature.args[0], arguments[0], index)


@intrinsic
def load(_: object, array: types.Type, index: types.Type) -> Intrinsic:
    """Vector ``index`` of a contiguous array."""
    lanes = Lanes(array.dtype)

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        address = _element(context, builder, signature, arguments, lanes.count)
        return load_vector(builder, address, context.get_value_type(array.dtype), lanes.count)

    return lanes(array, types.intp), generate


@intrinsic
def store(_: object, array: types.Type, index: types.Type, lanes: types.Type) -> Intrinsic:
    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> None:
        address = _element(context, builder, signature, arguments, lanes.count)
        store_vector(builder, arguments[2], address)

    return types.void(array, types.intp, Lanes(array.dtype)), generate


@intrinsic
def repeat(_: object, array: types.Type, index: types.Type) -> Intrinsic:
    """Element ``index`` of a contiguous array, in every lane."""
    lanes = Lanes(array.dtype)

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        value = builder.load(_element(context, builder, signature, arguments, 1))
        return broadcast(builder, value, lanes.count)

    return lanes(array, types.intp), generate


@intrinsic
def splat(_: object, value: types.Type) -> Intrinsic:
    """A number as float64, in every lane."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return broadcast(builder, arguments[0], DOUBLES.count)

    return DOUBLES(types.float64), generate


@intrinsic
def gather(_: object, array: types.Type, index: types.Type, offsets: types.Type) -> Intrinsic:
    """``array[index + offset]`` as float64, from float32 or float64.

    ``offsets`` is a tuple with one for each lane, or None for adjacent elements.
    """

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        first = _element(context, builder, signature, arguments, 1)
        if offsets == types.none:
            vector = load_vector(builder, first, context.get_value_type(array.dtype), DOUBLES.count)
        else:
            each = cgutils.unpack_tuple(builder, arguments[2])
            vector = _vector_of(builder, [builder.load(builder.gep(first, [at])) for at in each])
        return builder.fpext(vector, context.get_value_type(DOUBLES))

    return DOUBLES(array, types.intp, offsets), generate


@intrinsic
def store_narrow(_: object, array: types.Type, index: types.Type, lanes: types.Type) -> Intrinsic:
    """Write float64 to an int8, int16 or float32 array, from element ``index`` on.

    Integers lose their fractions.
    """

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> None:
        kind = ir.VectorType(context.get_value_type(array.dtype), DOUBLES.count)
        if array.dtype == types.float32:
            narrow = builder.fptrunc(arguments[2], kind)
        else:
            whole = builder.fptosi(arguments[2], ir.VectorType(INT32, DOUBLES.count))
            narrow = builder.trunc(whole, kind)
        address = _element(context, builder, signature, arguments, 1)
        store_vector(builder, narrow, address)

    return types.void(array, types.intp, DOUBLES), generate


@intrinsic
def prefetch(_: object, array: types.Type, index: types.Type) -> Intrinsic:
    """Start to bring ``array.flat[index]`` into the cache. An index past the end does no harm."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> None:
        address = _element(context, builder, signature, arguments, 1)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, INT32, INT32, INT32])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, locality, as_data = INT32(0), INT32(2), INT32(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(hint, [pointer, for_reading, locality, as_data])

    return types.void(array, types.intp), generate


@intrinsic
def sqrt(_: object, lanes: types.Type) -> Intrinsic:
    """Of float64, lane by lane."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        name = f"llvm.sqrt.v{DOUBLES.count}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return DOUBLES(DOUBLES), generate


@intrinsic
def where_above(
    _: object, left: types.Type, right: types.Type, then: types.Type, otherwise: types.Type
) -> Intrinsic:
    """``then if left > right else otherwise``, lane by lane."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        return builder.select(builder.fcmp_ordered(">", *arguments[:2]), *arguments[2:])

    return left(left, left, left, left), generate


def _define(operation: Callable[..., object], instruction: str) -> None:
    @intrinsic
    def apply(_: object, left: types.Type, right: types.Type) -> Intrinsic:
        def generate(
            context: Context, builder: Builder, signature: Signature, arguments: Values
        ) -> ir.Value:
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
