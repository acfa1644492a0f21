"""Finding the rows of each series in a long table, with no work per row in Python."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...batch import offsets_from_lengths
from ..table import Table, is_text, normalized

Column = TypeVar("Column", np.ndarray, pd.Index)


class SeriesRows(NamedTuple):
    labels: pd.DataFrame
    """For each series, in order of first appearance, its value in each key column."""
    offsets: np.ndarray
    order: np.ndarray | None
    """The rows series by series, or None if the table has them so already."""
    first_rows: np.ndarray

    def arrange(self, column: Column) -> Column:
        return column if self.order is None else column[self.order]


def group_rows(table: Table, keys: Sequence[str]) -> SeriesRows:
    rows = table.data.num_rows
    if not keys:
        return SeriesRows(pd.DataFrame(index=range(1)), np.array([0, rows]), None, np.zeros(1, int))
    encoded = [_encode(table.data[name]) for name in keys]
    # Surveys come grouped, so working on runs of equal keys leaves one pass over the rows.
    changes = np.logical_or.reduce([codes[1:] != codes[:-1] for codes, _ in encoded])
    starts = np.append(0, np.flatnonzero(changes) + 1)[:rows]
    runs = np.zeros(len(starts), np.int64)
    for codes, labels in encoded:
        # Code -1, for no label, finds the last entry.
        distinct, _ = pd.factorize(labels, use_na_sentinel=False)
        runs = pd.factorize(runs * len(labels) + distinct[codes[starts]])[0]
    first_rows = starts[np.flatnonzero(np.diff(np.maximum.accumulate(runs), prepend=-1))]
    by_key = {
        name: labels[codes[first_rows]] for name, (codes, labels) in zip(keys, encoded, strict=True)
    }
    frame = pd.DataFrame(by_key)
    if len(first_rows) == len(starts):
        return SeriesRows(frame, np.append(starts, rows), None, first_rows)
    series = np.repeat(runs.astype(np.min_scalar_type(len(frame))), np.diff(starts, append=rows))
    offsets = offsets_from_lengths(np.bincount(series))
    return SeriesRows(frame, offsets, np.argsort(series, kind="stable"), first_rows)


def _encode(column: pa.ChunkedArray) -> tuple[np.ndarray, pd.api.extensions.ExtensionArray]:
    """A code for each row, and the tidied label of each code, followed by the missing label."""
    if pa.types.is_null(column.type):
        column = column.cast(pa.string())
    encoded = column.dictionary_encode().combine_chunks()
    labels = encoded.dictionary
    if not pa.types.is_integer(labels.type):
        labels = labels if is_text(labels.type) else labels.cast(pa.string())
        labels = pc.replace_substring(normalized(labels, "NFC"), "\xa0", " ")
        labels = pc.utf8_trim(labels, " \t\n\0")
        labels = pc.if_else(pc.equal(labels, ""), None, labels)
    labels = pa.concat_arrays([labels, pa.nulls(1, labels.type)])
    codes = encoded.indices
    codes = pc.fill_null(codes.cast(pa.int32()), -1) if codes.null_count else codes
    return codes.to_numpy(), pd.arrays.ArrowExtensionArray(labels)
