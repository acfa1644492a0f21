"""ln P(X ≥ count) for X ~ Binomial(n, share), element by element.

Bai et al. (2013) use the normal approximation. The exact tail is the regularised incomplete beta
function I(share; count, n − count + 1). On a large grid it underflows, and is summed in logs.
"""

import numpy as np
from scipy import special

_SMALLEST_DIRECT = 1e-250
"""Convention: a smaller tail is summed in logs, well before float64 ends near 1e-308."""


def normal_log_tail(count: np.ndarray, n: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The paper's equation 4."""
    return special.log_ndtr((n * share - count) / np.sqrt(n * share * (1 - share)))


def binomial_log_tail(count: np.ndarray, n: np.ndarray, share: np.ndarray) -> np.ndarray:
    tail = special.betainc(count, n - count + 1, share)
    log_tail = np.log(np.maximum(tail, _SMALLEST_DIRECT))
    far = tail < _SMALLEST_DIRECT
    log_tail[far] = _far_log_tail(count[far], n[far], share[far])
    return log_tail


def _far_log_tail(count: np.ndarray, n: np.ndarray, share: np.ndarray) -> np.ndarray:
    """The first term in logs, times the sum of the terms' ratios to it, which fall quickly."""
    log_ways = -np.log(n + 1) - special.betaln(count + 1, n - count + 1)
    log_first = log_ways + count * np.log(share) + (n - count) * np.log1p(-share)
    odds, term, total = share / (1 - share), np.ones(len(count)), np.ones(len(count))
    while (term > np.finfo(np.float64).eps).any():
        term *= odds * (n - count) / (count + 1)
        total += term
        count = count + 1
    return log_first + np.log(total)


LOG_TAILS = {"binomial": binomial_log_tail, "normal": normal_log_tail}
