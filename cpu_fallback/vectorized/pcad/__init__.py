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
from .fourier import fit_harmonics
from .periodogram import periodogram_peaks

__all__ = [
    "aligned_sums",
    "best_correlations",
    "best_matches",
    "fit_harmonics",
    "fold",
    "means_of_others",
    "nearest",
    "normalised",
    "periodogram_peaks",
]
