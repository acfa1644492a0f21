"""The one path from whatever the user holds to plain arrays."""

from .batch import Chunk, SeriesBatch
from .convert import as_batch
from .panel import Panel, as_panel
from .tables import collected

__all__ = ["Chunk", "Panel", "SeriesBatch", "as_batch", "as_panel", "collected"]
