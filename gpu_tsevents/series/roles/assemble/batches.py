"""Turning a table, or a piece of one, into series, once its columns are chosen.

``to_batch`` groups the rows by their ids and band, parses the times and values, turns rejected
points into NaN, and sorts each series by time. It takes any piece of a file. ``settle`` does what
needs whole series, after the pieces are joined.
"""

from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd
import pyarrow as pa

from ....arguments import kwarg
from ....reasons import NO_POINTS
from ...bands import SEPARATOR
from ...batch import SeriesBatch
from ...joining import concatenate, no_series
from ...ordering import checked
from ...times import sort_keys
from .. import names
from ..columns import Columns
from ..log import Log
from ..parse.fill_values import drop_far_fill_values, drop_fill_values
from ..parse.nested import explode
from ..parse.numbers import parse_numbers
from ..parse.quality import drop_points, flagged_points, unusable_errors
from ..parse.time_axis import parse_times
from ..parse.units import in_one_unit
from ..settings import ReadSettings
from ..table import Table, as_mask, decoded, is_list
from ..thresholds import MANY_REPEATS
from .counts import as_counts, parse_values
from .grouping import SeriesRows, group_rows
from .naming import check_ids, row_names, series_attributes, series_names
from .rows import from_rows

_ROW = "(row)"
_SAMPLED_TIMES = 100_000
"""A choice of cost: so many times show whether they repeat."""


def to_batch(table: Table, columns: Columns, settings: ReadSettings, log: Log) -> SeriesBatch:
    """The series in these rows. Rows that are grouped and in time order are not copied."""
    table = replace(table, data=table.data.select(columns.needed))
    if table.decimal_is_guess:
        mark = table.decimal
        log.remark(
            f"Took {mark!r} as the decimal mark, which no number proves. See {kwarg('decimal')}"
        )
    if columns.by_rows:
        return finish(from_rows(table, columns, settings, log), settings)
    empty: tuple[tuple[str, str], ...] = ()
    if not columns.counts_rows and is_list(table.data[columns.values[0]].type):
        table, columns = _with_row_ids(table, columns)
        table, empty = _from_lists(table, columns)
    if table.data.num_rows == 0:
        return no_series(empty or ((table.label, NO_POINTS),))
    batch = finish(replace(_from_points(table, columns, settings, log), skipped=empty), settings)
    if not columns.counts_rows:
        _remark_on_repeats(batch, log)
    return batch


def settle(batch: SeriesBatch, settings: ReadSettings, log: Log) -> SeriesBatch:
    """The steps that need each series whole, and so come after its files are joined."""
    if not settings.keep_marks:
        batch = drop_far_fill_values(batch, log)
    return as_counts(in_one_unit(batch, log), settings, log)


def finish(batch: SeriesBatch, settings: ReadSettings) -> SeriesBatch:
    """Check and sort the series, and keep those that ``select`` and ``exclude`` leave."""
    batch = checked(replace(batch, single=False))
    if not (settings.select or settings.exclude):
        return batch

    def matches(name: str, patterns: tuple[str, ...]) -> bool:
        texts = (name, *name.split(SEPARATOR))
        return any(t == p or fnmatchcase(t, p) for t in texts for p in patterns)

    wanted = [
        matches(name, settings.select or ("*",)) and not matches(name, settings.exclude)
        for name in map(str, batch.names)
    ]
    return batch.take(np.flatnonzero(wanted))


def _with_row_ids(table: Table, columns: Columns) -> tuple[Table, Columns]:
    """Without ids, each row of lists is a series, unless the rows are one object's bands."""
    rows = table.data.num_rows
    if columns.ids or (table.count_groups(columns.keys) == rows and not table.first_row):
        return table, columns
    ids = row_names(table.label, table.alone, table.first_row + np.arange(rows))
    data = table.data.append_column(_ROW, pa.array(ids))
    return replace(table, data=data), replace(columns, ids=(_ROW,))


def _from_lists(table: Table, columns: Columns) -> tuple[Table, tuple[tuple[str, str], ...]]:
    """A point in each row, and the series that are left without any."""
    points, lengths = explode(table, columns.values[0], required=columns.needed)
    if lengths.all() or not columns.keys:
        return points, ()
    groups = group_rows(table, columns.keys)
    totals = np.add.reduceat(groups.arrange(lengths), groups.offsets[:-1])
    labels = series_names(table, columns, groups, columns.values[0])
    return points, tuple((name, NO_POINTS) for name in labels[totals == 0])


def _from_points(table: Table, columns: Columns, settings: ReadSettings, log: Log) -> SeriesBatch:
    """From a table with a point in each row: one part for each column of values."""
    groups = group_rows(table, columns.keys)
    check_ids(table, columns, groups, log)
    shared = _without_values(table, columns, groups, settings)
    rejected = _rejected_rows(table, columns, groups, shared.times, settings)
    parts = []
    for name in columns.values:
        magnitudes = name in columns.magnitudes
        unit = columns.units.get(name, "")
        if columns.counts_rows:
            values = np.ones(table.data.num_rows)
        else:
            values = groups.arrange(parse_values(table, name, settings, log, unit))
        values = drop_fill_values(values, magnitudes, settings, log)
        extras, reasons = dict(shared.extras), dict(rejected)
        if name in columns.rejections:
            flagged = as_mask(table.data[columns.rejections[name]])
            reasons["flagged by their source"] = groups.arrange(flagged)
        if name in columns.errors:
            extras["error"] = groups.arrange(parse_numbers(table, columns.errors[name], settings))
            if (magnitudes or names.is_brightness(name)) and not settings.keep_flagged:
                reasons["with a bad error"] = unusable_errors(extras["error"], magnitudes)
        for reason, points in reasons.items():
            values = drop_points(values, points, reason, log)
        part = replace(
            shared,
            names=series_names(table, columns, groups, name),
            values=values,
            extras=extras,
            magnitudes=magnitudes,
            value_name=name if table.has_header else "mag" if magnitudes else "value",
        )
        parts.append(part)
    batch = concatenate(parts) if columns.keys or columns.errors else _side_by_side(parts)
    if not columns.units:
        return batch
    units = np.repeat([columns.units.get(name, "") for name in columns.values], len(shared))
    attributes = pd.DataFrame() if batch.attributes is None else batch.attributes
    return replace(batch, attributes=attributes.assign(unit=units))


def _without_values(
    table: Table, columns: Columns, groups: SeriesRows, settings: ReadSettings
) -> SeriesBatch:
    """What all the columns of values share."""
    times = parse_times(table, columns.time, settings)
    time_name = " ".join(columns.time.names)
    return SeriesBatch(
        names=pd.RangeIndex(len(groups.labels)),
        values=np.empty(0),
        offsets=groups.offsets,
        times=None if times is None else groups.arrange(times),
        extras={
            asked: groups.arrange(decoded(table.data[name]).to_numpy())
            for asked, name in columns.extras.items()
        },
        attributes=series_attributes(table, columns, groups, settings),
        time_name=time_name if table.has_header and not names.is_row_number(time_name) else "time",
    )


def _rejected_rows(
    table: Table,
    columns: Columns,
    groups: SeriesRows,
    times: pd.Index | None,
    settings: ReadSettings,
) -> dict[str, np.ndarray]:
    rejected = {}
    if columns.flags is not None:
        flagged = flagged_points(table, columns.flags, settings)
        rejected[f"flagged in {columns.flags.column}"] = groups.arrange(flagged)
    if times is not None and times.hasnans:
        rejected["without a time"] = np.asarray(times.isna())
    return rejected


def _side_by_side(parts: list[SeriesBatch]) -> SeriesBatch:
    first, count = parts[0], len(parts)
    values = np.stack([part.values for part in parts]) if count > 1 else first.values[None, :]
    attributes = first.attributes
    if attributes is not None:
        attributes = attributes.iloc[[0] * count].reset_index(drop=True)
    return replace(
        first,
        names=pd.Index([part.names[0] for part in parts]),
        values=values,
        offsets=np.arange(count + 1) * values.shape[1],
        attributes=attributes,
        value_name="value" if count > 1 else first.value_name,
        magnitudes=all(part.magnitudes for part in parts),
    )


def _remark_on_repeats(batch: SeriesBatch, log: Log) -> None:
    """Many repeated times suggest that several series were taken for one."""
    if batch.times is not None:
        keys = sort_keys(batch.times[:_SAMPLED_TIMES])
        repeats = np.setdiff1d(np.flatnonzero(keys[1:] == keys[:-1]) + 1, batch.offsets)
        if len(repeats) > MANY_REPEATS * len(keys) > 3:
            log.remark(
                f"Many times repeat within a series. If it is several, name {kwarg('id')} or "
                f"{kwarg('band')}"
            )
