"""A quick estimate of -ln p, which spares all but a few windows the accurate one.

It is ``gpu_tsevents.ranksum.null.saddlepoint`` without Newton's steps, and with shorter series.
"""

import math

import numpy as np

from ...shared.ranksum import ROUGH_ERROR, ROUGH_SHARE
from ..jit import helper, kernel


@helper()
def keep_rivals(corners: np.ndarray, n: int, level: float, levels: np.ndarray) -> int:
    """Move to the front the rows of ``(_, _, width, excess)`` that ``search`` must return."""
    best, steepest, most_squared = level, -1, 2 * level * (n + 1) / 3
    for i in range(len(corners)):
        width, excess = corners[i, 2], abs(corners[i, 3])
        levels[i] = rough_level(excess, width, n)
        best = max(best, levels[i])
        squared = 1.0 * excess * excess / (width * (n - width))
        if squared >= most_squared:
            steepest, most_squared = i, squared
    kept = 0
    for i in range(len(corners)):
        if i == steepest or levels[i] >= best * (1 - ROUGH_SHARE) - ROUGH_ERROR:
            corners[kept, 2], corners[kept, 3] = corners[i, 2], corners[i, 3]
            kept += 1
    return kept


@kernel()
def rough_level(excess: int, width: int, n: int) -> float:
    most = 1.0 * width * (n - width)
    mean, target = most / 2, (most - excess) / 2 + 0.5
    if 12.0 * excess * excess < most * (n + 1):  # half a σ
        return 1.0
    u = 1 - target / mean
    t = min(2 * u * (3 - u * u) / ((1 - u * u) * (n + 0.5)), math.pi / math.sqrt(6 * target))
    cumulant = shift = variance = 0.0
    for end, sign in ((n, 1), (n - width, -1), (width, -1)):
        x = (end + 0.5) * t
        integral, value, slope = _log_sinhc(x)
        cumulant += sign * (integral - t * t / 24 * slope)
        shift += sign * (x * value - integral)
        variance += sign * (x * x * slope - 2 * (x * value - integral))
    cumulant, shift, variance = cumulant / t, shift / (t * t), variance / (t * t * t)
    miss = mean - target - shift
    rate = t * (mean - target) - cumulant + miss * miss / (2 * variance)
    return rate + math.log(2.5 * (t + miss / variance) * math.sqrt(variance) + 1 / (1 + rate))


@helper()
def _log_sinhc(x: float) -> tuple[float, float, float]:
    """The integral of ln(sinh(x / 2) / (x / 2)) from 0, the function, and its derivative."""
    if x < 1:
        s = x * x
        return (
            x * s * (1 / 72 - s * (1 / 14400 - s * (1 / 1270080 - s / 87091200))),
            s * (1 / 24 - s * (1 / 2880 - s * (1 / 181440 - s / 9676800))),
            x * (1 / 12 - s * (1 / 720 - s * (1 / 30240 - s / 1209600))),
        )
    decay, log = math.exp(-x), math.log(x)
    gap = -math.log(1 - decay)
    s = gap * gap
    dilogarithm = gap * (1 - gap / 4 + s * (1 / 36 - s * (1 / 3600 - s / 211680)))
    integral = x * (x / 4 - log + 1) + dilogarithm - math.pi**2 / 6
    return integral, x / 2 - gap - log, 1 / (1 - decay) - 0.5 - 1 / x
