"""Choosing the roles once for a whole input, on a bounded number of rows from all of it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .. import names
from ..columns import Columns
from ..parse.cells import column_kind
from ..parse.dates import days_of
from ..parse.numbers import parse_numbers, refuse_thousands
from ..parse.time_axis import may_start_with_day, settle_dates
from ..parse.types import stacked
from ..settings import NONE, ReadSettings
from ..table import ReadError, Table, decoded, is_list, is_text, try_cast
from .checks import checked
from .choosing import choose_columns

MOST_ROWS = 50_000
"""A choice of cost: the roles are chosen on about so many rows. A smaller input is kept whole."""
_MOST_CELLS = 10**6
"""A choice of cost: of a wide table, fewer rows are kept."""
_FEWEST_ROWS = 1000
"""A choice of cost: so many rows are kept however wide they are, and no more if they hold lists."""
_FEWEST_KEPT = (64, 8)
"""Convention: the sample keeps at least so many ids, and so many times."""
_MOST_LABELS = 1000
"""A choice of cost: a column with more labels is no longer watched for new ones."""
_FILE, _LINE = "(file)", "(line)"


class RoleEvidence:
    """Takes the rows of all the tables that have the same columns.

    A small input is kept whole. The first rows of a large one suggest roles. If the other rows
    could overturn these, it keeps every row of some ids and times, drawn by their hashes, so that
    repeated times show wherever they are. It also keeps the first row with each new label or day.
    """

    def __init__(self, settings: ReadSettings, is_split: bool = False) -> None:
        self._settings, self._is_split = settings, is_split
        self._form: Table | None = None
        """The first table, without its rows."""
        self._file_names: dict[str, int] = {}
        self._waiting: list[pa.Table] = []
        self._waiting_rows, self._room = 0, MOST_ROWS
        self._head: Columns | None = None
        self._head_rows: pa.Table | None = None
        self._kept: list[pa.Table] = []
        self._shares: dict[str, float] = {}
        """By column, the share of its values whose rows are kept."""
        self._labels: dict[str, set[object]] = {}
        self._first_of_labels: list[pa.Table] = []
        self._days: list[pa.Table] = []
        self._watches_days = False
        self.is_settled = False
        """No further row could change the roles."""

    def add(self, table: Table) -> None:
        """Take the rows of one more table, or of a piece of one."""
        data = table.data
        if self._form is None:
            self._form = table.without_rows()
            fitting = max(_MOST_CELLS // max(data.num_columns, 1), _FEWEST_ROWS)
            self._room = min(MOST_ROWS, _FEWEST_ROWS if _has_lists(data) else fitting)
        if table.repeated_header and not self._form.repeated_header:
            self._form = replace(self._form, name=table.name, repeated_header=table.repeated_header)
        if self.is_settled or not data.num_rows:
            return
        file = self._file_names.setdefault(table.name, len(self._file_names))
        data = data.append_column(_FILE, pa.repeat(pa.scalar(file, pa.int32()), data.num_rows))
        self._waiting.append(data.append_column(_LINE, [table.places(np.arange(data.num_rows))]))
        self._waiting_rows += data.num_rows
        if self._waiting_rows > self._room:
            self._absorb()

    def columns(self, decimal_of: Table | None = None) -> Columns:
        """The roles. ``decimal_of`` is a table that has the input's decimal mark."""
        assert self._form is not None
        if decimal_of is not None:
            self._form = self._form.with_decimal_of(decimal_of)
        if self._head is None:
            rows = days = self._as_table(stacked(self._waiting) if self._waiting else None)
            columns = choose_columns(rows, self._settings)
        elif self.is_settled:
            rows = days = self._as_table(self._head_rows)
            columns = self._head
        else:
            self._absorb()
            rows = self._as_table(stacked(self._kept + self._first_of_labels))
            days = self._as_table(stacked(self._days)) if self._days else rows
            # The steps between the times that were kept say nothing.
            time = self._head.time
            columns = choose_columns(rows, replace(self._settings, time=time.names or (NONE,)))
            columns = replace(columns, time=time, units=self._head.units, firsts=self._head.firsts)
        return self._checked(columns, rows, days)

    def _checked(self, columns: Columns, rows: Table, days: Table) -> Columns:
        if _has_lists(rows.data) or not rows.data.num_rows:
            return columns
        if not (rows.decimal_is_proven or columns.counts_rows):
            for name in columns.values:
                refuse_thousands(rows, name, parse_numbers(rows, name, self._settings))

        def fail(row: int, problem: str) -> ReadError:
            name = list(self._file_names)[0 if days.files is None else days.files[row]]
            return replace(days, name=name).cell_error(row, columns.time.names[0], problem)

        time = settle_dates(days, columns.time, self._settings, fail, len(self._file_names) > 1)
        head = self._head_rows
        start = None if head is None else self._as_table(head.slice(0, _FEWEST_ROWS))
        return checked(rows, replace(columns, time=time), self._settings, start)

    def _as_table(self, data: pa.Table | None) -> Table:
        assert self._form is not None
        if data is None:
            return self._form
        files = data[_FILE].to_numpy()
        return replace(
            self._form,
            data=data.drop_columns([_FILE, _LINE]),
            lines=data[_LINE].to_numpy(),
            files=files if files.min() < files.max() else None,
            is_split=self._is_split,
            lenient=True,
        )

    def _absorb(self) -> None:
        """Take the waiting rows into the sample."""
        if not self._waiting:
            return
        data, self._waiting, self._waiting_rows = stacked(self._waiting), [], 0
        if self._head is None:
            self._begin(data.slice(0, self._room))
        if not self.is_settled:
            self._note_labels(data)
            self._note_days(data)
            self._thin(data)

    def _begin(self, data: pa.Table) -> None:
        """Choose on the first rows, and see what the others could change."""
        table = replace(self._as_table(data), is_sample=True)
        head = self._head = choose_columns(table, self._settings)
        self._head_rows = data
        ids, time = head.ids[:1], head.time.names[:1]
        if head.by_rows or _has_lists(data):
            self.is_settled = True
            return
        repeats = bool(ids) and table.count_groups(ids) < data.num_rows
        self._shares = dict.fromkeys((*(ids if repeats or not time else ()), *time), 1.0)
        spare = set(table.data.column_names) - set(head.needed)
        spare = {name for name in spare if not names.is_row_number(name)}
        are_ids_known = bool(self._settings.id) or (repeats and not head.ids[1:])
        is_one_series = not head.ids and not spare and not head.values[1:]
        are_dates_known = head.time.spelling != "weeks" and not may_start_with_day(table, head.time)
        is_plain = not spare and not head.values[1:] and head.flags is None
        self.is_settled = are_dates_known and is_plain and (are_ids_known or is_one_series)
        self._labels = {
            name: set()
            for name in table.data.column_names
            if name not in head.time.names and not pa.types.is_nested(data[name].type)
            if (head.flags and name == head.flags.column)
            or (name not in head.values and column_kind(data[name]) in ("text", "empty"))
        }
        self._watches_days = not are_dates_known

    def _note_labels(self, data: pa.Table) -> None:
        """Keep the first row with each new label, so that a rare label shows in the sample."""
        for name, seen in list(self._labels.items()):
            column = decoded(data[name])
            distinct = pc.unique(column).drop_null()[:_MOST_LABELS]
            fresh = [label for label in distinct.to_pylist() if label not in seen]
            seen.update(fresh)
            if fresh:
                self._first_of_labels.append(
                    _first_rows(data, column, pa.array(fresh, column.type))
                )
            if len(seen) >= _MOST_LABELS:
                del self._labels[name]

    def _note_days(self, data: pa.Table) -> None:
        """Keep the first row of each day, since one date can settle the order of day and month."""
        if not self._watches_days:
            return
        assert self._head is not None
        data, time = stacked([*self._days, data]), self._head.time
        texts = [data[name].cast(pa.string()) for name in time.names]
        is_weeks = time.spelling == "weeks"
        days = pc.binary_join_element_wise(*texts, " ") if is_weeks else days_of(texts[0])
        self._days = [_first_rows(data, days, pc.unique(days))]

    def _thin(self, data: pa.Table) -> None:
        """Halve the share of ids, and then that of times, until the rows fit."""
        data = stacked([*self._kept, self._drawn(data)])
        fewest = _FEWEST_KEPT[-len(self._shares) :]
        for name, least in zip(self._shares, fewest, strict=False):
            if data.num_rows <= self._room:
                break
            left = hashes = _hashes(data[name])
            while len(left) > self._room:
                left = left[left < self._shares[name] / 2]
                if len(pd.unique(left)) < least:
                    break
                self._shares[name] /= 2
            data = data.filter(hashes < self._shares[name])
        assert self._head is not None
        # Without times there are no repeats to find, so any rows will do.
        self._kept = [data if self._head.time.names else data.slice(0, self._room)]

    def _drawn(self, data: pa.Table) -> pa.Table:
        """The rows whose id and time are among those that the sample keeps."""
        for name, share in self._shares.items():
            if share < 1:
                data = data.filter(_hashes(data[name]) < share)
        return data


def plan_columns(table: Table, settings: ReadSettings) -> Columns:
    """The roles of a table that is the whole input."""
    evidence = RoleEvidence(settings)
    evidence.add(table)
    return evidence.columns()


def _has_lists(data: pa.Table) -> bool:
    return any(map(is_list, data.schema.types))


def _first_rows(data: pa.Table, column: pa.ChunkedArray, labels: pa.Array) -> pa.Table:
    places = np.asarray(pc.fill_null(pc.index_in(column, labels), -1))
    firsts = pd.Series(places).drop_duplicates()
    wanted = np.zeros(data.num_rows, bool)
    wanted[firsts.index[firsts >= 0]] = True
    return data.filter(wanted)


def _hashes(column: pa.ChunkedArray) -> np.ndarray:
    """For each cell a number from 0 to 1, which is the same for 7 and '7'."""
    column = decoded(column)
    for kind in (pa.float64(), pa.timestamp("us")) if is_text(column.type) else ():
        if (typed := try_cast(column, kind)) is not None:
            column = typed
            break
    if pa.types.is_timestamp(column.type) or pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("us"), safe=False).cast(pa.int64())
    if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
        return pd.util.hash_array(column.to_numpy().astype(np.float64)) / 2**64
    coded = pc.fill_null(column.cast(pa.large_string()), "").dictionary_encode().combine_chunks()
    labels = coded.dictionary.to_numpy(zero_copy_only=False)
    return (pd.util.hash_array(labels, categorize=False) / 2**64)[coded.indices]
