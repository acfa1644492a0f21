"""Vector registers as Numba values.

LLVM does not vectorise a loop that works in place, such as an FFT, because it cannot rule out
overlap. Here one value holds several numbers, and arithmetic on it is one instruction. LLVM splits
the vectors on processors with narrower registers.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

VECTOR_BYTES = 32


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
        blank = context.get_value_type(lanes)(ir.Undefined)
        first = builder.insert_element(blank, value, ir.IntType(32)(0))
        return builder.shuffle_vector(
            first, blank, ir.VectorType(ir.IntType(32), lanes.count)(None)
        )

    return lanes(array, types.intp), generate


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
