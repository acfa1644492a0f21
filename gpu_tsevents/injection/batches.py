"""Cutting the trials into batches that fit the memory budget, and running those.

Where a job takes each series by itself, a batch is one call of the job, which shares it out among
threads, a GPU or a client. Outbreaks and branches judge all their series together, so each of their
trials is a run of its own, and here it is the batches that run side by side.
"""

import copy
import threading
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from cpu_fallback.threads import thread_count

from ..backends import BackendName, part_budget
from ..config import configure
from ..engine import CPU_MEMORY_BUDGET
from ..inputs import Client
from ..scale.runners import on_client, run_here
from .outbreaks import Outbreaks
from .planting import Planter
from .regressions import OnBranch

_BYTES_PER_POINT = 80
"""A choice of cost: the memory for a planted point, with its time, its error and scratch."""
_POINTS_PER_THREAD = 2**20
"""A choice of cost: the memory of such a batch is reused, where a larger one takes fresh pages."""
_RUNS_PER_BATCH = 100
"""A choice of cost: where each trial is a run of its own, this is a second's work or so."""
_SERIES_WORTH_THREADS: dict[type[Planter], int] = {Outbreaks: 500, OnBranch: 100}
"""A choice of cost, for each planter whose trials are runs of their own. With fewer series, most of
a trial's time goes to Python itself, which runs one thread at a time."""


class BatchReports(NamedTuple):
    """A batch of ``TRIAL`` records, and the job's ``REPORT`` records with and without them."""

    trials: np.ndarray
    planted: np.ndarray
    unplanted: np.ndarray


def run_batches(
    planter: Planter, trials: np.ndarray, backend: BackendName, client: Client | None
) -> Iterator[BatchReports]:
    """For one batch after another, in the order of the trials."""
    worth_threads = _SERIES_WORTH_THREADS.get(type(planter))
    most = len(trials) if worth_threads is None else _RUNS_PER_BATCH
    points = planter.points(trials)
    budget = part_budget(backend, planter.method, points.sum())
    room = budget // _BYTES_PER_POINT
    if budget == CPU_MEMORY_BUDGET and client is None:  # a GPU and a client gain by large batches
        room = min(room, _POINTS_PER_THREAD * thread_count())
    batches = _cut(trials, points, room, most)

    if worth_threads is not None and client is not None:
        return on_client(client)(partial(_run_on_copy, planter), batches)
    if worth_threads is not None and len(planter.names) >= worth_threads and thread_count() > 1:
        return run_here(_PlanterPerThread(planter).run, batches)
    return map(partial(_run, planter), batches)


def _cut(trials: np.ndarray, points: np.ndarray, room: int, most: int) -> Iterator[np.ndarray]:
    """Batches of up to ``most`` trials and ``room`` points, but of one trial at least."""
    ends, start = np.append(0, np.cumsum(points)), 0
    while start < len(trials):
        fitting = int(np.searchsorted(ends, ends[start] + room, "right")) - 1
        stop = min(max(fitting, start + 1), start + most)
        yield trials[start:stop]
        start = stop


def _run(planter: Planter, trials: np.ndarray) -> BatchReports:
    with configure(progress=lambda *_: None):  # progress counts trials, not the job's chunks
        planted, unplanted = planter.with_and_without(trials)
    return BatchReports(trials, planted, unplanted)


def _run_on_copy(planter: Planter, trials: np.ndarray) -> BatchReports:
    """A client's workers may be threads of this process."""
    return _run(copy.copy(planter), trials)


class _PlanterPerThread(threading.local):
    """A planter may carry a monitor on from batch to batch, so each thread gets a copy of its own.

    The copies share the data. The planter must not have run yet, or they would share its monitor.
    """

    def __init__(self, planter: Planter) -> None:
        self._planter = copy.copy(planter)

    def run(self, trials: np.ndarray) -> BatchReports:
        return _run(self._planter, trials)
