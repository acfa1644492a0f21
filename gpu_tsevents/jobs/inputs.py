"""What a preset needs to know of its input, whether that is in memory or comes in parts."""

from typing import Any

from ..arrays import is_dask
from ..inputs import Client, Data
from ..scale import Parts, as_parts
from ..series import SeriesBatch, as_batch

Input = SeriesBatch | Parts


def opened(data: Data, client: Client | None, **columns: Any) -> Input:
    """The input, converted once for both the preset and its method."""
    if is_dask(data) or isinstance(data, Parts):
        parts = as_parts(data, client, **columns)
        assert parts is not None
        return parts
    return as_batch(data, **columns)


def sample_of(data: Input) -> SeriesBatch:
    """Series that show what the columns stand for."""
    return data.sample if isinstance(data, Parts) else data
