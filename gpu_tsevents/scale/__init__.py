"""Running a detector on data that comes in parts: files, Dask collections, or a cluster's share."""

from .collections import as_parts
from .parts import Parts
from .pieces import detect_in_parts

__all__ = ["Parts", "as_parts", "detect_in_parts"]
