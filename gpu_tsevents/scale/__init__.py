"""Running a detector on data that comes in parts: files, Dask collections, or a cluster's share."""

from .parts import Parts, as_parts

__all__ = ["Parts", "as_parts"]
