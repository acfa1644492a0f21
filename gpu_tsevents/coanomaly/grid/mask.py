"""Event numbers on the input's own grid. Importing this needs xarray."""

import numpy as np
import xarray
from xarray.backends import BackendArray
from xarray.core import indexing

from ..evidence import Sources
from ..lazy import block_bytes

NO_EVENT = -1
_TIME = {"axis": "T"}
_DESCRIPTION = f"row of the event in the table of events, or {NO_EVENT} for none"


def event_mask(evidence: Sources) -> xarray.DataArray:
    """A mask that is larger than a block is worked out only where it is used."""
    layout, numbers = evidence.layout, _EventNumbers(evidence)
    dims = list(layout.sizes)
    dims.insert(layout.time_axis, layout.time_dim)
    coords = {**layout.coords, layout.time_name: (layout.time_dim, evidence.steps.times, _TIME)}
    lazy = xarray.Variable(dims, indexing.LazilyIndexedArray(numbers))
    mask = xarray.DataArray(lazy, coords, name="event", attrs={"long_name": _DESCRIPTION})
    return mask if mask.nbytes > block_bytes() else mask.load()


class _EventNumbers(BackendArray):
    def __init__(self, evidence: Sources) -> None:
        self.evidence, self.axis = evidence, evidence.layout.time_axis
        shape = list(evidence.layout.shape)
        shape.insert(self.axis, len(evidence.steps.times))
        self.shape, self.dtype = tuple(shape), np.dtype(np.int32)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice, ...]) -> np.ndarray:
        evidence, places = self.evidence, (*key[: self.axis], *key[self.axis + 1 :])
        times = np.arange(self.shape[self.axis])[key[self.axis]]
        step = np.searchsorted(evidence.steps.edges, np.ravel(times), "right") - 1
        shape = np.broadcast_to(0, evidence.layout.shape)[places].shape
        numbers = np.empty((len(step), *shape), np.int32)
        at_once = max(block_bytes() // (4 * len(evidence.names)), 1)
        for start in range(0, len(step), at_once):
            own = step[start : start + at_once]
            by_step = evidence.event_numbers(range(own[0], own[-1] + 1))
            by_step = by_step.reshape(-1, *evidence.layout.shape)[(slice(None), *places)]
            numbers[start : start + at_once] = by_step[own - own[0]]
        if np.ndim(times) == 0:
            return numbers[0]
        return np.moveaxis(numbers, 0, sum(isinstance(k, slice) for k in key[: self.axis]))
