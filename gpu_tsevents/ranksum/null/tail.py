"""One window's tail probability, by whichever method is accurate there."""

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.shared.rank_null import NARROW, TABULATED

from ...arrays import Array, namespace, on_device
from ...series.values import as_numbers
from .counting import counted_log_tail
from .saddlepoint import saddlepoint_log_tail

LN10 = float(np.log(10))

_BLOCK = 8192  # keeps the temporaries in cache
_LONGEST = 10**8  # beyond this, rank sums are no longer exact in float64


def ranksum_log10p(rank_sum: ArrayLike, w: ArrayLike, n: ArrayLike) -> np.ndarray:
    """log10 of the chance that ``w`` distinct ranks out of ``1..n`` sum to at most ``rank_sum``.

    Parameters
    ----------
    rank_sum, w, n
        Numbers, or arrays that broadcast.

    Returns
    -------
    numpy.ndarray
        Within 0.002 of the exact count.

    References
    ----------
    Preston, Protopapas and Brodley (2009), "Event Discovery in Time Series".

    Examples
    --------
    >>> round(float(ranksum_log10p(55, 10, 1000)), 2)  # the ten lowest of a thousand
    -23.42
    """
    sums = np.floor(as_numbers(rank_sum, "rank_sum").astype(np.float64))
    sums, width, length = np.broadcast_arrays(sums, _whole(w, "w"), _whole(n, "n"))
    if (width > length).any():
        raise ValueError("w must be at most n")
    missing = np.isnan(sums)
    u = np.clip(np.where(missing, 0, sums) - width * (width + 1) // 2, -1, width * length)
    tails = log_tail(u.astype(np.int64).ravel(), width.ravel(), length.ravel())
    return np.where(missing, np.nan, tails.reshape(sums.shape) / LN10)[()]


def log_tail(u: Array, width: Array, n: Array) -> Array:
    """ln P(U <= u), for 1-D int64 arrays."""
    if on_device(u):
        return _log_tail(u, width, n)
    tails = np.empty(len(u))
    for start in range(0, len(u), _BLOCK):
        block = slice(start, start + _BLOCK)
        tails[block] = _log_tail(u[block], width[block], n[block])
    return tails


def _log_tail(u: Array, width: Array, n: Array) -> Array:
    xp = namespace(u)
    short, long = xp.minimum(width, n - width), xp.maximum(width, n - width)
    upper = 2 * u >= short * long
    u = xp.where(upper, short * long - 1 - u, u)
    counted = (short < NARROW) | (u < TABULATED)
    tails = xp.full(len(u), -np.inf)
    for method, chosen in ((counted_log_tail, counted), (saddlepoint_log_tail, ~counted)):
        if len(rows := xp.flatnonzero(chosen & (u >= 0))):
            tails[rows] = method(u[rows], short[rows], long[rows])
    return xp.where(upper, xp.log1p(-xp.exp(tails)) + 0.0, tails)


def _whole(values: ArrayLike, name: str) -> np.ndarray:
    array = as_numbers(values, name)
    if not ((array >= 1) & (array <= _LONGEST) & (array == np.floor(array))).all():
        raise ValueError(f"{name} must hold whole numbers from 1 to {_LONGEST:,}")
    return array.astype(np.int64)
