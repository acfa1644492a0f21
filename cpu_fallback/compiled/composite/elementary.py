"""Logarithm and ``exp`` in plain arithmetic: a loop that calls the C library is not vectorised."""

import math
from typing import Any

from numba import types
from numba.extending import intrinsic

from ..jit import kernel

_MANTISSA_BITS = 52
_SHIFTER = 1.5 * 2**_MANTISSA_BITS  # adding it leaves a whole number in the low bits
_SHIFTER_BITS = 0x4338000000000000
_LN_2 = math.log(2)
_ATANH_SERIES = tuple(2 / k for k in range(19, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(12, -1, -1))
_INLINED = {"fastmath": {"contract"}, "forceinline": True}


def _bitcast(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(arguments[0], context.get_value_type(signature.return_type))


@intrinsic
def _bits(_: Any, number: Any) -> Any:
    return types.int64(types.float64), _bitcast


@intrinsic
def _number(_: Any, bits: Any) -> Any:
    return types.float64(types.int64), _bitcast


@kernel(**_INLINED)
def log_ratio(a: float, b: float) -> float:
    """``log(a / b)`` of positive normal numbers, with one division in all."""
    # Bits grow almost as the logarithm does, so this power of 2 leaves a ratio from 2/3 to 3/2.
    exponent = (_bits(a) - _bits(b) + (1 << _MANTISSA_BITS - 1)) >> _MANTISSA_BITS
    b = _number(_bits(b) + (exponent << _MANTISSA_BITS))
    s = (a - b) / (a + b)
    fourth, odd, even = (s * s) * (s * s), 0.0, 0.0  # two short chains outrun one long one
    for k in range(0, len(_ATANH_SERIES), 2):
        odd, even = odd * fourth + _ATANH_SERIES[k], even * fourth + _ATANH_SERIES[k + 1]
    return s * (odd * (s * s) + even) + (_number(exponent + _SHIFTER_BITS) - _SHIFTER) * _LN_2


@kernel(**_INLINED)
def exp(x: float) -> float:
    """For ``abs(x) < 700``."""
    shifted = x * (1 / _LN_2) + _SHIFTER
    rest = x - (shifted - _SHIFTER) * _LN_2
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return _number(_bits(series) + (_bits(shifted) << _MANTISSA_BITS))
