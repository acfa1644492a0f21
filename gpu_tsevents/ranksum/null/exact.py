"""The exact distribution, read off its generating function by Fourier transform.

The paper's recurrence loses all precision in floating point past a width of about 200. Sampling
the generating function on a circle of radius exp(-tilt) instead puts the wanted sums at the peak
of a tilted distribution, where the transform is accurate to rounding, however far out they lie.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.special import gammaln, logsumexp

from ...arguments import kwarg

_LARGEST_TRANSFORM = 2**25
_E_FOLDS = 40  # terms that have decayed by this much are below rounding
_TRUSTED = 1e-3  # the share of the peak down to which a transform is read
_LOG_UNDERFLOW = -746.0


class _Tilted(NamedTuple):
    """P(U = u) is ``wrapped[u % len(wrapped)] * exp(log_scale + tilt * u)`` near the peak."""

    wrapped: np.ndarray
    tilt: float
    log_scale: float

    def below(self, u: int) -> tuple[np.ndarray, np.ndarray]:
        """Values of U from this one downward, and their tilted probabilities."""
        u_values = np.arange(u, max(u - len(self.wrapped) // 2, -1), -1)
        return u_values, self.wrapped[u_values % len(self.wrapped)]


def exact_log_tail(u: int, width: int, n: int) -> float:
    """ln P(U <= u)."""
    size = width * (n - width)
    if u >= size:
        return 0.0
    if 2 * u > size:
        return float(np.log1p(-np.exp(exact_log_tail(size - 1 - u, width, n))))
    tilted = _tilt_towards(u, width, n)
    u_values, masses = tilted.below(u)
    return float(tilted.log_scale + logsumexp(tilted.tilt * u_values, b=masses))


def exact_pmf(width: int, n: int) -> np.ndarray:
    """P(U = u) for every possible u."""
    size = width * (n - width)
    if size == 0:
        return np.ones(1)
    _check_size(size // 4, width, n)
    log_pmf = np.full(size + 1, -np.inf)
    u = size // 2
    while u >= 0:
        tilted = _tilt_towards(u, width, n)
        u_values, masses = tilted.below(u)
        trusted = np.logical_and.accumulate(masses >= _TRUSTED * masses[0])
        u_values = u_values[trusted]
        log_pmf[u_values] = np.log(masses[trusted]) + tilted.log_scale + tilted.tilt * u_values
        u = u_values[-1] - 1 if log_pmf[u_values[-1]] > _LOG_UNDERFLOW else -1
    return np.exp(np.maximum(log_pmf, log_pmf[::-1]))


def _tilt_towards(u: int, width: int, n: int) -> _Tilted:
    short, long = sorted((width, n - width))
    parts = np.arange(1, short + 1)
    deviation = np.sqrt(short * long * (n + 1) / 12)
    low, high = 1 / (1 + deviation), 2.0
    while high > 1.01 * low:
        tilt = np.sqrt(low * high)
        mean, variance = _moments(parts, tilt) - _moments(parts + long, tilt)
        low, high = (tilt, high) if mean > u else (low, tilt)
    size = fft.next_fast_len(int(_E_FOLDS / tilt + 24 * np.sqrt(variance)), real=True)
    _check_size(size, width, n)
    # ln(1 - q^part) is the sum of -q^power * part / power over the multiples of the part.
    log_series = np.zeros(size)
    for part in parts:
        log_series[part::part] += part
        log_series[part + long :: part + long] -= part + long
    powers = np.arange(1, size)
    log_series[1:] *= np.exp(-tilt * powers) / powers
    on_circle = fft.rfft(log_series)
    log_peak = on_circle[0].real
    log_total = gammaln(n + 1) - gammaln(short + 1) - gammaln(long + 1)
    return _Tilted(fft.irfft(np.exp(on_circle - log_peak), size), tilt, log_peak - log_total)


def _moments(parts: np.ndarray, tilt: float) -> np.ndarray:
    """The mean and variance of a sum of these parts, each taken a geometric number of times."""
    repeats = np.exp(-tilt * parts) / -np.expm1(-tilt * parts)
    return np.array([parts @ repeats, (parts * (repeats + 1)) @ (parts * repeats)])


def _check_size(size: int, width: int, n: int) -> None:
    if size > _LARGEST_TRANSFORM:
        raise ValueError(
            f"the exact distribution of {width:,} ranks out of {n:,} is too large to compute: "
            f"{kwarg('null', 'auto')} and ranksum_log10p give its tail within 0.002 in log10 p"
        )
