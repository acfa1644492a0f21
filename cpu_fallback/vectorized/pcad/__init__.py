"""The PCAD kernels in NumPy and SciPy."""

from .correlation import (
    aligned_sums,
    best_correlations,
    best_matches,
    means_of_others,
    nearest,
    normalised,
)
from .folding import fold

__all__ = [
    "aligned_sums",
    "best_correlations",
    "best_matches",
    "fold",
    "means_of_others",
    "nearest",
    "normalised",
]
