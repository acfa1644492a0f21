"""Histograms of random rank sums (section 3.4)."""

import math

import numpy as np

from ...arrays import to_host
from ...validation import check_number
from ..protocol import Engine

_MOST_DRAWS = 10**11
_MOST_BINS = 2**27


def sample_count(alpha: object, epsilon: object) -> int:
    """Equation 3.7: the samples that give a relative error of ``epsilon`` at p = ``alpha``."""
    alpha = check_number("alpha", alpha, above=0, below=1)
    epsilon = check_number("epsilon", epsilon, above=0, at_most=1)
    return math.ceil(round(1 / (alpha * epsilon**2), 6))


def u_counts(engine: Engine, width: int, n: int, samples: int, seed: int) -> np.ndarray:
    """How often each value of U came up. Every back end draws the same samples."""
    short = min(width, n - width)  # a window and the rest of the series have the same U
    if short == 0:
        return np.array([samples])
    if samples * short > _MOST_DRAWS or short * (n - short) > _MOST_BINS:
        raise ValueError(
            f"{samples:,} samples of {width:,} ranks out of {n:,} are too many to simulate: "
            "raise the Monte Carlo alpha or epsilon, or narrow the window"
        )
    key = int(np.random.SeedSequence([seed, n, short]).generate_state(1, np.uint64)[0])
    with engine.activate():
        return to_host(engine.kernels.u_histogram(n, short, samples, key))
