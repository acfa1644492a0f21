"""The rank-sum kernels in NumPy. ``gpu_tsevents.ranksum.protocol`` says what each computes."""

from .contrast import contrast
from .levels import detrend, measure
from .profiles import profile
from .ranking import cut, rank, rerank
from .splines import smooth
from .sums import u_histogram, window_sums
from .tiles import search

__all__ = [
    "contrast",
    "cut",
    "detrend",
    "measure",
    "profile",
    "rank",
    "rerank",
    "search",
    "smooth",
    "u_histogram",
    "window_sums",
]
