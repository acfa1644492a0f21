"""The PCAD kernels in Numba."""

from .correlation import best_correlations, best_matches
from .folding import fold
from .fourier import fit_harmonics
from .periodogram import periodogram_peaks
from .summaries import aligned_sums, means_of_others, nearest, normalised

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
