"""The PCAD kernels on CUDA."""

from .pcad_correlation import aligned_sums as aligned_sums
from .pcad_correlation import best_correlations as best_correlations
from .pcad_correlation import best_matches as best_matches
from .pcad_correlation import means_of_others as means_of_others
from .pcad_correlation import nearest as nearest
from .pcad_correlation import normalised as normalised
from .pcad_folding import fold as fold
from .pcad_periods import fit_harmonics as fit_harmonics
from .pcad_periods import periodogram_peaks as periodogram_peaks
