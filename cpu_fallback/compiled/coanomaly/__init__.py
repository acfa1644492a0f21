"""Co-anomaly kernels compiled by Numba."""

from .counts import count_members, count_shared, count_words
from .patches import find_patches, footprints, patch_bytes
from .symbols import score, symbolize, without_marks, working_bytes

__all__ = [
    "count_members",
    "count_shared",
    "count_words",
    "find_patches",
    "footprints",
    "patch_bytes",
    "score",
    "symbolize",
    "without_marks",
    "working_bytes",
]
