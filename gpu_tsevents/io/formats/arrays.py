"""NPY and NPZ files, and named arrays from any format."""

import io
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...series import as_batch
from ...series.batch import offsets_from_lengths
from ...series.roles import names
from ...series.roles.assemble.naming import row_names
from ...series.roles.log import Log
from ...series.roles.parse.fill_values import drop_fill_values
from ...series.roles.parse.foreign import as_column
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Table, is_list, numbered
from ..join_plan import FileSeries
from ..source import Source

_WIDEST_TABLE = 8
"""Convention: a matrix with more columns has a series in each row."""
_TALL = 4
"""Convention: a narrow matrix is a table if it has over so many rows for each column."""


def load_numpy(
    source: Source, content: bytes, settings: ReadSettings, log: Log
) -> Table | FileSeries:
    try:
        loaded = np.load(io.BytesIO(content), allow_pickle=False)
        arrays = {"": loaded} if isinstance(loaded, np.ndarray) else dict(loaded)
    except ValueError as error:
        if "pickle" not in str(error):
            raise
        fix = "Save plain arrays, one for each series if their lengths differ"
        raise source.error(f"it holds pickled objects, which are unsafe to load. {fix}") from None
    arrays = {name: array for name, array in arrays.items() if array.ndim}
    if len(arrays) != 1:
        return from_named(
            source, {name: as_column(array) for name, array in arrays.items()}, settings
        )
    (array,) = arrays.values()
    if array.dtype.names:
        return source.table(pa.table({name: as_column(array[name]) for name in array.dtype.names}))
    if array.ndim == 2 and _is_table(array, settings):
        data = {numbered(place): as_column(column) for place, column in enumerate(array.T)}
        return source.table(pa.table(data), has_header=False)
    return from_matrix(source, array, settings, log)


def from_matrix(
    source: Source, data: np.ndarray | list[np.ndarray], settings: ReadSettings, log: Log
) -> FileSeries:
    """An array, or a list of arrays, with a series in each row."""
    batch = as_batch(data)
    values = drop_fill_values(np.asarray(batch.values), False, settings, log)
    series_names = row_names(source.label, source.alone, np.arange(len(batch)))
    log.choose("one series" if batch.single else "a series in each row")
    batch = replace(
        batch,
        names=pd.Index([source.label]) if batch.single else series_names,
        values=values,
    )
    return FileSeries(source.name, source.label, batch, has_ids=False)


def from_named(source: Source, arrays: Mapping[str, pa.Array], settings: ReadSettings) -> Table:
    """Arrays as the columns of a table, as a matrix with its times and ids, or as series."""
    matrices = [name for name, array in arrays.items() if is_list(array.type)]
    times = names.find(arrays, [*map(names.key, settings.time), *names.JULIAN, *names.TIMES, "t"])
    if matrices:
        return _matrix_table(source, arrays, matrices, times)
    lengths = {len(array) for array in arrays.values()}
    if len(lengths) == 1:
        return source.table(pa.table(dict(arrays)))
    if times or not arrays:
        sizes = ", ".join(f"{name} has {len(array):,}" for name, array in list(arrays.items())[:6])
        raise source.error(f"its arrays differ in length: {sizes}" if arrays else "it is empty")
    kinds = {array.type for array in arrays.values()} - {pa.null()}
    kind = kinds.pop() if len(kinds) == 1 else pa.float64()
    values = pa.concat_arrays([array.cast(kind, safe=False) for array in arrays.values()])
    offsets = offsets_from_lengths([len(array) for array in arrays.values()])
    lists = pa.LargeListArray.from_arrays(offsets, values)
    return source.table(pa.table({"series": list(arrays), "value": lists}))


def _matrix_table(
    source: Source, arrays: Mapping[str, pa.Array], matrices: list[str], times: list[str]
) -> Table:
    count = len(arrays[matrices[0]])
    width = len(arrays[matrices[0]][0])
    data = {}
    for name, array in arrays.items():
        if name in times and name not in matrices:
            if len(array) != width:
                raise source.error(
                    f"{name!r} has {len(array):,} times, but each row of {matrices[0]!r} has "
                    f"{width:,} points. A matrix must have shape (n_series, n_times)"
                )
            repeated = array.take(np.tile(np.arange(width), count))
            data[name] = pa.LargeListArray.from_arrays(np.arange(count + 1) * width, repeated)
        elif len(array) == count:
            data[name] = array
    return source.table(pa.table(data))


def _is_table(array: np.ndarray, settings: ReadSettings) -> bool:
    """Whether rows are times, as in ``column_stack([time, mag, error])``."""
    if settings.layout != "auto" or settings.time or settings.value:
        return settings.layout != "rows"
    return array.shape[1] <= _WIDEST_TABLE and len(array) > _TALL * array.shape[1]
