"""Loops over running sums that LLVM vectorises badly, or not at all.

It would run the search along the first points, and pay for a reduction at every width. Here the
lanes are widths, and stay in registers. And it leaves the maximum of floats scalar.
"""

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing import Signature
from numba.extending import intrinsic

from ..jit import helper
from ..llvm import (
    INT32,
    Builder,
    Context,
    Intrinsic,
    Values,
    address_of,
    broadcast,
    load_vector,
    shuffle,
    store_vector,
)

SIDE = 16


def _pick(builder: Builder, comparison: str, left: ir.Value, right: ir.Value) -> ir.Value:
    is_integer = isinstance(left.type.element, ir.IntType)
    compare = builder.icmp_signed if is_integer else builder.fcmp_ordered
    return builder.select(compare(comparison, left, right), left, right)


def _reduce(builder: Builder, comparison: str, lanes: ir.Value) -> ir.Value:
    for bit in reversed(range(SIDE.bit_length() - 1)):
        partners = shuffle(builder, lanes, [lane ^ 1 << bit for lane in range(SIDE)])
        lanes = _pick(builder, comparison, lanes, partners)
    return builder.extract_element(lanes, INT32(0))


@intrinsic
def raise_by_square(
    _: object, largest: types.Type, prefix: types.Type, first: types.Type, width: types.Type
) -> Intrinsic:
    """``largest[w] = max(largest[w], prefix[i + w] - prefix[i])``, for ``SIDE`` of each."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> None:
        bests, sums, start, offset = arguments
        element = context.get_value_type(prefix.dtype)
        target = address_of(context, builder, largest, bests, offset)
        best = load_vector(builder, target, element, SIDE)
        for step in range(SIDE):
            begin = address_of(context, builder, prefix, sums, builder.add(start, start.type(step)))
            ends = load_vector(builder, builder.gep(begin, [offset]), element, SIDE)
            excesses = builder.sub(ends, broadcast(builder, builder.load(begin), SIDE))
            best = _pick(builder, ">", excesses, best)
        store_vector(builder, best, target)

    return types.void(largest, prefix, types.intp, types.intp), generate


@intrinsic
def extremes_of(_: object, prefix: types.Type, first: types.Type) -> Intrinsic:
    """The greatest and the least of ``SIDE`` sums."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        address = address_of(context, builder, prefix, *arguments)
        vector = load_vector(builder, address, context.get_value_type(prefix.dtype), SIDE)
        extremes = [_reduce(builder, way, vector) for way in "><"]
        return context.make_tuple(builder, signature.return_type, extremes)

    return types.UniTuple(prefix.dtype, 2)(prefix, types.intp), generate


@helper(inline="always")
def clip(value: float, lower: float, upper: float) -> float:
    """Without the care for NaN that keeps ``min`` and ``max`` from being one instruction."""
    value = value if value > lower else lower
    return value if value < upper else upper


@helper(inline="always")
def extreme_steps(sums: np.ndarray, width: int, count: int) -> tuple[float, float]:
    """The greatest and least of 0 and ``sums[i + width] - sums[i]``, for ``i < count``."""
    if count >= SIDE:
        return _extreme_steps(sums, width, count)
    highest = lowest = 0.0
    for i in range(count):
        step = sums[i + width] - sums[i]
        highest, lowest = max(highest, step), min(lowest, step)
    return highest, lowest


@intrinsic
def _extreme_steps(_: object, sums: types.Type, width: types.Type, count: types.Type) -> Intrinsic:
    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        array, offset, stop = arguments
        zeros, side = ir.VectorType(ir.DoubleType(), SIDE)(None), stop.type(SIDE)
        extremes = {way: cgutils.alloca_once_value(builder, zeros) for way in "><"}
        last = builder.sub(stop, side)
        with cgutils.for_range_slice(builder, stop.type(0), stop, side) as (index, _):
            first = builder.select(builder.icmp_signed("<", index, last), index, last)  # overlaps
            begin = address_of(context, builder, sums, array, first)
            after, before = (
                load_vector(builder, address, ir.DoubleType(), SIDE)
                for address in (builder.gep(begin, [offset]), begin)
            )
            steps = builder.fsub(after, before)
            for way, extreme in extremes.items():
                builder.store(_pick(builder, way, steps, builder.load(extreme)), extreme)
        results = [_reduce(builder, way, builder.load(each)) for way, each in extremes.items()]
        return context.make_tuple(builder, signature.return_type, results)

    return types.UniTuple(types.float64, 2)(sums, types.intp, types.intp), generate


@intrinsic
def count_below(_: object, few: types.Type, bound: types.Type) -> Intrinsic:
    """How many of the first ``SIDE`` floats are less than ``bound``."""

    def generate(
        context: Context, builder: Builder, signature: Signature, arguments: Values
    ) -> ir.Value:
        address = address_of(context, builder, few, arguments[0], ir.IntType(64)(0))
        lanes = load_vector(builder, address, ir.DoubleType(), SIDE)
        less = builder.fcmp_ordered("<", lanes, broadcast(builder, arguments[1], SIDE))
        return builder.zext(builder.ctpop(builder.bitcast(less, ir.IntType(SIDE))), ir.IntType(64))

    return types.int64(few, types.float64), generate
