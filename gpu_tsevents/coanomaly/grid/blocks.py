"""Encoding a record block by block, here or on Dask workers. Series do not depend on each other."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from ...arrays import Array, on_device, to_host
from ...backends import select_backend
from ...config import configure, report_progress
from ...inputs import Client
from ...scale.runners import Runner, on_client, run_here
from ..lazy import LazyPanel, Unread, as_rows
from ..protocol import Engine
from ..scratch import TiledFile, check_room
from .encoders import BlockEncoder, Encoded, joined

T = TypeVar("T")
R = TypeVar("R")


def encode(
    engine: Engine, values: Array | LazyPanel, encoder: BlockEncoder, client: Client | None
) -> Encoded:
    """Scores go to disk if the input is there, and to the host if a device is too small."""
    lazy, n_series = isinstance(values, LazyPanel), len(values)
    table_bytes = encoder.table_bytes(n_series)
    on_cuda = engine.name == "cuda"
    overflows = on_cuda and encoder.as_scores and table_bytes > engine.memory_budget()
    if isinstance(values, LazyPanel):
        panel = values
    elif on_device(values) or not (overflows or client is not None):
        return encoder.encode(engine, values)
    else:
        panel = LazyPanel(values, time_axis=1, chunks=(1, 1))
    bounds = panel.bounds()
    on_disk, staged = lazy and encoder.as_scores, panel.is_stored_across(bounds)
    check_room(table_bytes * on_disk + panel.nbytes * staged)
    here: Runner = _in_turn if on_cuda else run_here
    run = here if client is None else on_client(client)
    device = getattr(engine, "device", None)
    backend = engine.name if device is None or client is not None else f"cuda:{device}"
    task = partial(_encode_block, encoder, backend, panel.order)
    if staged:
        file = _sorted_by_block(panel, bounds, run)
        parts = here(lambda span: task(0, file[:, slice(*span)]), pairwise(bounds))
    else:
        parts = run(partial(task, panel.time_axis), (panel.block(*s) for s in pairwise(bounds)))
    tables: tuple[np.ndarray | TiledFile, ...] = tuple(
        TiledFile(encoder.n_steps, bounds, kind)
        if on_disk
        else np.empty((encoder.n_steps, n_series), kind)
        for kind in encoder.dtypes
    )
    return _gather(parts, bounds, tables)


def _in_turn(task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """One block at a time, since each may fill the device."""
    return map(task, items)


def _encode_block(
    encoder: BlockEncoder, backend: str, order: np.ndarray | None, time_axis: int, block: Unread
) -> Encoded:
    values = as_rows(block, time_axis)
    with configure(progress=lambda done, total: None):  # whole blocks are what counts
        engine = select_backend(backend, "coanomaly")
        part = encoder.encode(engine, values if order is None else values[:, order])
    return part._replace(tables=tuple(to_host(table[:, :]) for table in part.tables))


def _sorted_by_block(panel: LazyPanel, bounds: list[int], run: Runner) -> TiledFile:
    """A copy on disk, ``(n_times, n_series)``, for which each stored chunk is read once."""
    file = TiledFile(panel.shape[1], bounds, panel.dtype)
    boxes = list(panel.boxes())
    loaded = run(partial(as_rows, time_axis=panel.time_axis), (box.source for box in boxes))
    for done, (box, values) in enumerate(zip(boxes, loaded, strict=True), 1):
        for series, part in zip(box.runs, np.split(values, len(box.runs)), strict=True):
            file[box.times, series] = part.T
        report_progress(done, len(boxes))
    return file


def _gather(
    parts: Iterator[Encoded], bounds: list[int], tables: tuple[np.ndarray | TiledFile, ...]
) -> Encoded:
    kept = []
    for (start, stop), part in zip(pairwise(bounds), parts, strict=True):
        for table, columns in zip(tables, part.tables, strict=True):
            table[:, start:stop] = columns[:, :]
        part.fill_values[0] += start
        kept.append(part._replace(tables=()))
        report_progress(stop, bounds[-1])
    return joined(tables, kept)
