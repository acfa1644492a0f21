"""The one path from whatever the user holds to plain arrays.

``as_batch`` gives a ``SeriesBatch``: named series, each in time order. ``convert`` recognises the
container. A table whose columns have roles, such as ids or errors, goes through ``frames`` and
``roles``, as files do. ``as_panel`` then aligns the series for the detectors that compare them step
by step.
"""

from .batch import SeriesBatch, SeriesChunk
from .convert import as_batch
from .panel import Panel, as_panel
from .tables import collected

__all__ = ["Panel", "SeriesBatch", "SeriesChunk", "as_batch", "as_panel", "collected"]
