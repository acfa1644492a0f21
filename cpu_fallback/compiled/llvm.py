"""What the vector intrinsics share: their types, and the LLVM code for addresses and shuffles.

An intrinsic takes the Numba types of its arguments. It returns its signature, with a function that
generates its code from their LLVM values.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Signature

Context: TypeAlias = BaseContext
Builder: TypeAlias = ir.IRBuilder
Values: TypeAlias = Sequence[ir.Value]
Intrinsic: TypeAlias = tuple[Signature, Callable[[Context, Builder, Signature, Values], object]]

INT32 = ir.IntType(32)


def address_of(
    context: Context, builder: Builder, kind: types.Array, array: ir.Value, index: ir.Value
) -> ir.Value:
    """Of ``array.flat[index]``, in a contiguous array of this kind."""
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def load_vector(builder: Builder, address: ir.Value, element: ir.Type, count: int) -> ir.Value:
    pointer = builder.bitcast(address, ir.VectorType(element, count).as_pointer())
    return builder.load(pointer, align=1)


def store_vector(builder: Builder, vector: ir.Value, address: ir.Value) -> None:
    builder.store(vector, builder.bitcast(address, vector.type.as_pointer()), align=1)


def shuffle(builder: Builder, vector: ir.Value, lanes: Iterable[int]) -> ir.Value:
    mask = list(lanes)
    return builder.shuffle_vector(vector, vector, ir.VectorType(INT32, len(mask))(mask))


def broadcast(builder: Builder, value: ir.Value, count: int) -> ir.Value:
    blank = ir.VectorType(value.type, count)(ir.Undefined)
    return shuffle(builder, builder.insert_element(blank, value, INT32(0)), [0] * count)
