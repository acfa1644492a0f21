"""Four series side by side in one vector of float64.

Left to itself, LLVM turns running minima into masked stores, which are several times slower.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ..lanes import Lanes, load, store, where_above

__all__ = [
    "WIDTH",
    "gather",
    "load",
    "prefetch",
    "splat",
    "sqrt",
    "store",
    "store_narrow",
    "where_above",
]

_DOUBLES = Lanes(types.float64)
WIDTH = _DOUBLES.count
_INT = ir.IntType(32)


def _address(context: Any, builder: Any, signature: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(signature.args[0])(context, builder, array).data, [index])


def _vector(builder: Any, values: list[Any]) -> Any:
    vector = ir.VectorType(values[0].type, WIDTH)(ir.Undefined)
    for lane, value in enumerate(values):
        vector = builder.insert_element(vector, value, _INT(lane))
    return vector


@intrinsic
def splat(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _vector(builder, [arguments[0]] * WIDTH)

    return _DOUBLES(types.float64), generate


@intrinsic
def sqrt(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(arguments[0].type, [arguments[0].type])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{WIDTH}f64")
        return builder.call(root, arguments)

    return _DOUBLES(_DOUBLES), generate


@intrinsic
def gather(_: Any, array: Any, index: Any, offsets: Any) -> Any:
    """``array[index + offset]`` from float32 or float64. ``offsets`` is None for 0, 1, 2, 3."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        first = _address(context, builder, signature, *arguments[:2])
        if offsets == types.none:
            kind = ir.VectorType(context.get_value_type(array.dtype), WIDTH)
            vector = builder.load(builder.bitcast(first, kind.as_pointer()), align=1)
        else:
            each = cgutils.unpack_tuple(builder, arguments[2])
            vector = _vector(builder, [builder.load(builder.gep(first, [at])) for at in each])
        return builder.fpext(vector, context.get_value_type(_DOUBLES))

    return _DOUBLES(array, types.intp, offsets), generate


@intrinsic
def store_narrow(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write to an int8, int16 or float32 array, from element ``index`` on. Fractions are cut."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.VectorType(context.get_value_type(array.dtype), WIDTH)
        if array.dtype == types.float32:
            narrow = builder.fptrunc(arguments[2], kind)
        else:
            narrow = builder.trunc(builder.fptosi(arguments[2], ir.VectorType(_INT, WIDTH)), kind)
        address = _address(context, builder, signature, *arguments[:2])
        builder.store(narrow, builder.bitcast(address, narrow.type.as_pointer()), align=1)

    return types.void(array, types.intp, _DOUBLES), generate


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array[index]`` into the cache. An index past the end does no harm."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, signature, *arguments)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INT, _INT, _INT])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        for_reading, locality, as_data = _INT(0), _INT(2), _INT(1)
        pointer = builder.bitcast(address, cgutils.voidptr_t)
        builder.call(hint, [pointer, for_reading, locality, as_data])

    return types.void(array, types.intp), generate
