"""Dask arrays and frames as parts, and data in memory cut up for a cluster.

A part of an array is a block of whole rows. A long frame is shuffled by its id, so that each
partition holds whole series, and its roles are chosen once for all partitions. A wide frame is a
single part.
"""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..arrays import Array, is_dask
from ..engine import PartOfJob
from ..errors import import_extra, warn
from ..inputs import Client
from ..series import SeriesBatch, as_batch
from ..series.bands import objects_of
from ..series.joining import no_series
from ..series.tables import joined_name, with_joined_ids
from ..text import counted
from .parts import Parts, Piece, Work, accounting, named
from .pieces import FIRST_ROW
from .runners import on_one_thread

if TYPE_CHECKING:
    from dask.array import Array as DaskArray
    from dask.dataframe import DataFrame as DaskFrame
    from dask.delayed import Delayed

    from ..series.roles.infer.restraint import Restrained

_PARTS_PER_THREAD = 4
"""A choice of cost: a few parts for each thread even out their different speeds."""
_ROWS_PER_PARTITION = 2**40
"""Derived: more rows than any partition has, so that their numbers keep their order."""
_ROLES = ("id", "time", "value", "error", "band")


def as_parts(data: object, client: Client | None, **arguments: Any) -> Parts | None:
    """``data`` in parts, or None if it is in memory and is to be searched here."""
    if isinstance(data, Parts):
        return data
    if client is None and not is_dask(data):
        return None
    return DaskParts(data, client, **arguments)


class DaskParts(Parts):
    def __init__(self, data: Any, client: Client | None, **arguments: Any) -> None:
        self._dask = import_extra("dask", "dask", "client=")
        self._client = check_client(client)
        self._has_notes = False
        delayed = self._dask.delayed
        if not is_dask(data):
            batch = as_batch(data, **arguments)
            shares, self.points = _shares(batch, _part_count(client)), batch.offsets[-1]
            shares[1:] = [replace(share, skipped=()) for share in shares[1:]]
            self._batches = [delayed(share, traverse=False) for share in shares]
        elif hasattr(data, "chunks"):
            blocks, starts = row_blocks(data)
            convert, self.points = delayed(_from_block), None if np.isnan(data.size) else data.size
            self._batches = [convert(*pair, arguments) for pair in zip(blocks, starts, strict=True)]
        elif arguments.get("id") is None:
            self._batches = [delayed(as_batch)(data, **arguments)]
        else:
            if isinstance(ids := arguments["id"], list):
                data = data.map_partitions(lambda rows: with_joined_ids(rows, ids)[0])
                arguments["id"] = joined_name(ids)
            shuffled = _by_id(data, arguments)
            convert = delayed(
                partial(_from_rows, arguments=arguments, plan=_roles(data, arguments))
            )
            self._batches, self._has_notes = list(map(convert, shuffled)), True

    def map(self, work: Work, settings: Mapping[str, object]) -> Sequence[Piece]:
        run = self._dask.delayed(on_one_thread)
        work = PartOfJob(accounting(work, settings), len(self._batches), self.points)
        tasks = [(run(work, batch), batch.notes) for batch in self._batches]
        pieces, notes = zip(*self._compute(tasks), strict=True)
        # A worker's own warnings would not reach the user.
        if self._has_notes and (drops := [some[0] for some in notes if some]):
            warn(f"data: in {counted(len(drops), 'partition')}, the first: {drops[0]}")
        return pieces

    def fetch(self, names: Mapping[int, Sequence[Hashable]]) -> Iterator[SeriesBatch]:
        take = self._dask.delayed(named)
        return iter(
            self._compute([take(self._batches[part], some) for part, some in names.items()])
        )

    def _starts(self) -> Iterator[SeriesBatch]:
        return (self._compute([batch])[0] for batch in self._batches)

    def _compute(self, tasks: Sequence[object]) -> tuple[Any, ...]:
        return self._dask.compute(*tasks, scheduler=self._client)


def check_client(client: Client | None) -> Client | None:
    if client is not None and not hasattr(client, "nthreads"):
        raise ValueError(f"client must be a dask.distributed.Client; got {client!r}")
    return client


def row_blocks(array: "DaskArray") -> tuple[list["Delayed"], list[int]]:
    """A Dask array as delayed blocks of whole rows, and the row at which each starts."""
    if array.ndim not in (1, 2):
        raise ValueError(f"data must have shape (n_series, n_times); got shape {array.shape}")
    array = array.compute_chunk_sizes() if np.isnan(array.size) else array
    array = array[None, :] if array.ndim == 1 else array
    if len(array.chunks[1]) > 1:
        array = array.rechunk({0: "auto", 1: -1})
    return list(array.to_delayed().ravel()), np.cumsum((0, *array.chunks[0][:-1])).tolist()


def _from_block(block: Array, start: int, arguments: dict[str, Any]) -> SeriesBatch:
    times = arguments.get("times")
    if times is not None and np.ndim(times) == 2:
        arguments = {**arguments, "times": times[start : start + len(block)]}
    if len(block) == 0:
        return no_series(())
    batch = as_batch(block, **arguments)
    skipped = tuple((start + int(str(row)), reason) for row, reason in batch.skipped)
    return replace(batch, names=batch.names + start, skipped=skipped)


def _by_id(frame: "DaskFrame", arguments: Mapping[str, Any]) -> list["Delayed"]:
    """Partitions that hold whole series. A shuffle mixes the rows, so they are numbered first."""
    key = arguments["id"]
    frame = frame.reset_index() if key == frame.index.name else frame
    if key not in frame.columns:
        raise ValueError(f"{kwarg('id', key)} is not among the columns {list(frame.columns)[:20]}")
    meta = _numbered(frame._meta, {"number": 0})
    numbered = frame.map_partitions(_numbered, meta=meta)
    return list(numbered.shuffle(key, shuffle_method="tasks").to_delayed())


def _numbered(rows: pd.DataFrame, partition_info: Mapping[str, int] | None = None) -> pd.DataFrame:
    assert partition_info is not None  # Dask passes it to a function that has this keyword.
    first = partition_info["number"] * _ROWS_PER_PARTITION
    return rows.assign(**{FIRST_ROW: first + np.arange(len(rows))})


def _roles(frame: "DaskFrame", arguments: Mapping[str, Any]) -> "Restrained | None":
    """One choice for all partitions, if the frame has roles that were not named."""
    from ..series.frames import as_settings, as_table
    from ..series.roles.infer.evidence import RoleEvidence
    from ..series.roles.infer.restraint import restrain
    from ..series.roles.parse.foreign import from_pandas

    given, extras = {role: arguments.get(role) for role in _ROLES}, arguments.get("extras", ())
    evidence, first = RoleEvidence(as_settings(given, extras)), None
    for partition in frame.to_delayed():
        if len(rows := partition.compute()):
            if (table := as_table(rows, given, extras)) is None:
                return None
            evidence.add(table)
            first = first or table
        if evidence.is_settled:
            break
    if first is None:
        return None
    plan = restrain(first, columns := evidence.columns(), given)
    if columns.band and not (plan.photometry or given["band"]):  # only all the times can tell
        needed = [name for name in columns.needed if name in frame.columns]
        plan = restrain(from_pandas(frame[needed].compute(), given), columns, given)
    for warning in plan.warnings:
        warn(f"data: {warning}")
    return plan


def _from_rows(
    rows: pd.DataFrame, arguments: dict[str, Any], plan: "Restrained | None"
) -> SeriesBatch:
    if rows.empty:
        return no_series(())
    rows, extras = rows.sort_values(FIRST_ROW), arguments.get("extras", ())
    if plan is None:
        batch = as_batch(rows, **{**arguments, "extras": [*extras, FIRST_ROW]})
    else:
        from ..series.frames import as_settings, by_plan
        from ..series.roles.parse.foreign import from_pandas

        columns = replace(plan.columns, extras={**plan.columns.extras, FIRST_ROW: FIRST_ROW})
        table = from_pandas(rows, {role: arguments.get(role) for role in _ROLES})
        plan = plan._replace(columns=columns)
        batch, drops = by_plan(table, plan, as_settings(arguments, extras))
        batch = replace(batch, notes=tuple(drops))
    further = dict(batch.extras)
    firsts = np.minimum.reduceat(further.pop(FIRST_ROW), batch.offsets[:-1])
    return _with_first_rows(replace(batch, extras=further), firsts)


def _shares(batch: SeriesBatch, count: int) -> list[SeriesBatch]:
    """Up to ``count`` batches, none of which has only some bands of an object."""
    if not len(batch):
        return [batch]
    objects = objects_of(batch)
    count = min(len(objects.names), count)
    owners = objects.of_series * count // len(objects.names)
    batch = _with_first_rows(batch, np.arange(len(batch)))
    return [batch.take(np.flatnonzero(owners == share)) for share in range(count)]


def _with_first_rows(batch: SeriesBatch, rows: np.ndarray) -> SeriesBatch:
    attributes = pd.DataFrame() if batch.attributes is None else batch.attributes
    return replace(batch, attributes=attributes.assign(**{FIRST_ROW: rows}))


def map_rows(
    function: Callable[..., np.ndarray],
    data: "DaskArray | DaskFrame | np.ndarray",
    client: Client | None,
) -> np.ndarray:
    """``function`` of blocks of the rows of an array or frame, joined."""
    dask = import_extra("dask", "dask", "client=")
    if isinstance(data, np.ndarray) or not is_dask(data):
        count = min(len(data), _part_count(check_client(client)))
        blocks = [dask.delayed(b, traverse=False) for b in np.array_split(np.asarray(data), count)]
    else:
        blocks = row_blocks(data)[0] if hasattr(data, "chunks") else data.to_delayed()
    tasks = [dask.delayed(on_one_thread)(function, block) for block in blocks]
    return np.concatenate(dask.compute(*tasks, scheduler=check_client(client)))


def _part_count(client: Client | None) -> int:
    threads = 0 if client is None else sum(client.nthreads().values())
    return _PARTS_PER_THREAD * max(threads, 1)
