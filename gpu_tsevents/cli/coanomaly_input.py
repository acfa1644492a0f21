"""The input of ``tsevents coanomaly``: large grids stay in their files."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ..coanomaly.lazy import block_bytes
from ..inputs import Data
from ..io import Log, ReadSettings, Source, is_grid, open_array
from ..io.formats import naming_faults
from ..series.roles.settings import NONE
from ..series.roles.table import ReadError
from .job import Job

if TYPE_CHECKING:
    from xarray import DataArray

_ALL_AT_ONCE = (
    "Reading all into memory. Only one grid is read in blocks, or with Dask the files of its "
    "different dates, and only without --select, --exclude and --missing."
)


@contextmanager
def opened(job: Job, keep_grid: bool) -> Iterator[tuple[Data, str | None]]:
    """A lazy xarray and the name of its times if that is given, or else a batch."""
    log, settings = Log(), job.reading.settings()
    sources, array, large = job.sources(log), None, False
    with ExitStack() as stack:
        arrays = (_open(stack, source, settings, log) for source in sources)
        with suppress(ReadError):  # the usual reading reports it, and goes on with other files
            if all(map(is_grid, sources)):
                first = next(arrays)
                large = first.nbytes * len(sources) > block_bytes()
                if (large or keep_grid) and not _filters_series(settings):
                    array = first if len(sources) == 1 else _one_after_another(first, arrays)
        if array is not None:
            job.note(*log.notes())
            job.progress.begin("searching")
            yield array, next(iter(settings.time), None)
            return
    if large:
        job.note(_ALL_AT_ONCE)
    yield job.read(), None


def _filters_series(settings: ReadSettings) -> bool:
    names = [text for text in settings.select if text.split(",")[0] not in settings.layers]
    return bool(names or settings.exclude or settings.missing or NONE in settings.time)


def _open(stack: ExitStack, source: Source, settings: ReadSettings, log: Log) -> "DataArray":
    source = replace(source, path=Path(source.name).absolute())  # workers have other folders
    with naming_faults(source):
        return stack.enter_context(open_array(source, settings, log))


def _one_after_another(first: "DataArray", others: Iterator["DataArray"]) -> "DataArray | None":
    """Files of one grid for different dates as one Dask array, or None if they are not that."""
    import xarray

    dated = [name for name, index in first.indexes.items() if hasattr(index, "year")]
    if len(dated) != 1 or first.ndim < 2 or not find_spec("dask"):
        return None
    (time,) = dated
    arrays = [first]
    for array in others:
        if not _is_same_grid(first, array, time):
            return None
        arrays.append(array)
    length = max(block_bytes() * first.sizes[time] // first.nbytes, 1)
    parts = [array.chunk({time: length}) for array in arrays]
    joined = xarray.concat(parts, time, coords="minimal", compat="override", join="override")
    return joined if joined.get_index(time).is_unique else None


def _is_same_grid(first: "DataArray", other: "DataArray", time: str) -> bool:
    def outline(array: "DataArray") -> tuple[object, ...]:
        calendar = getattr(array.get_index(time), "calendar", None)
        sizes = [(name, name == time or size) for name, size in array.sizes.items()]
        return array.name, array.attrs.get("units"), sizes, array[time].dtype.kind, calendar

    if other.dims != first.dims or outline(other) != outline(first):
        return False
    return (
        first.coords.to_dataset().drop_dims(time).equals(other.coords.to_dataset().drop_dims(time))
    )
