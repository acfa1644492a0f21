"""Running a detector on data that comes in parts: files, Dask collections, or a cluster's share.

A *block* is what can be read by itself, such as a row group. A *part* is a set of whole series,
which is searched at once and may draw on several blocks. A *piece* is a part's result. For files,
``indexing`` finds each series' blocks, ``plan`` shares the series out between parts, ``loading``
reads a part, and ``checkpoint`` keeps its piece. ``files`` runs these steps.
"""

from .collections import as_parts
from .parts import Parts
from .pieces import detect_in_parts

__all__ = ["Parts", "as_parts", "detect_in_parts"]
