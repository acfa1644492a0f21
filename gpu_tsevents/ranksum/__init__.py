"""Events of any width in noise of any kind, by the sums of ranks."""

from .null.tail import ranksum_log10p
from .result import ScanResult
from .scanning import scan
from .surfaces import pvalue_surface, ranksum_distribution, window_sums

__all__ = [
    "ScanResult",
    "pvalue_surface",
    "ranksum_distribution",
    "ranksum_log10p",
    "scan",
    "window_sums",
]
