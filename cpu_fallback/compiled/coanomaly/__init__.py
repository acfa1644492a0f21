"""Co-anomaly kernels compiled by Numba.

``CoAnomalyKernels`` explains their arguments, ``shared.coanomaly`` their formulas, and ``helpers``
the layout of their scratch arrays.
"""

from .blocks import score, symbolize, without_fill_values, working_bytes
from .counts import count_members, count_shared, count_words
from .patches import find_patches, footprints, patch_bytes

__all__ = [
    "count_members",
    "count_shared",
    "count_words",
    "find_patches",
    "footprints",
    "patch_bytes",
    "score",
    "symbolize",
    "without_fill_values",
    "working_bytes",
]
