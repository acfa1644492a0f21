"""Co-anomaly kernels compiled by Numba."""

from .counts import count_members, count_shared, count_words
from .symbols import symbolize, working_bytes

__all__ = ["count_members", "count_shared", "count_words", "symbolize", "working_bytes"]
