"""The rank-sum kernels in Numba. ``gpu_tsevents.backends.ranksum`` says what each computes."""

from .levels import cut, detrend, score
from .ranking import rank
from .sums import slack_histogram, window_sums
from .tiles import search

__all__ = ["cut", "detrend", "rank", "score", "search", "slack_histogram", "window_sums"]
