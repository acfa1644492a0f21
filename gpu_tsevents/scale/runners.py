"""Running tasks on this process's threads, or on Dask workers."""

import logging
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Generic, Protocol, TypeVar

from cpu_fallback.threads import thread_count

from ..arguments import current_flags, spelled_as
from ..arrays import is_dask
from ..config import configure, requested_memory_budget
from ..errors import import_extra
from ..inputs import Client

T = TypeVar("T")
R = TypeVar("R")
R_co = TypeVar("R_co", covariant=True)

_MOST_AT_ONCE = 4
"""A choice of cost: each running task holds a part in memory."""
_CONNECT_SECONDS = 10
"""Convention: how long a scheduler may take to answer."""


class _Future(Protocol[R_co]):
    def result(self) -> R_co: ...


class Runner(Protocol):
    def __call__(self, task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        """The task's result for each item, in order."""


def run_here(task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Several items at once, so that one is being read while another is searched."""
    threads, budget, stopped = thread_count(), requested_memory_budget(), threading.Event()
    at_once, flags = min(max(threads // 2, 2), _MOST_AT_ONCE), current_flags()

    def stop_if_asked(done: int, total: int) -> None:
        if stopped.is_set():
            raise CancelledError

    def run(item: T) -> R:
        own = max(threads // at_once, 1)
        with (
            configure(memory_budget=budget, threads=own, progress=stop_if_asked),
            spelled_as(flags),
        ):
            return task(item)

    pool = ThreadPoolExecutor(at_once)
    try:
        yield from _in_order(lambda item: pool.submit(run, item), items, 2 * at_once)
    finally:
        stopped.set()
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def on_cluster(workers: int | None, scheduler: str | None) -> Iterator[Runner]:
    """A runner on an existing cluster, or on a local one that lasts for the block."""
    with open_client(workers, scheduler) as client:
        yield on_client(client)


@contextmanager
def open_client(workers: int | None, scheduler: str | None) -> Iterator[Client]:
    distributed = import_extra("distributed", "dask", "A Dask cluster")
    with ExitStack() as stack:
        if workers is not None:
            cluster = distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=max(thread_count() // workers, 1),
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",
                scheduler_kwargs={"dashboard": False},
                silence_logs=logging.CRITICAL,
            )
            scheduler = stack.enter_context(cluster).scheduler_address
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise OSError(f"no Dask scheduler answers at {scheduler}: {error}") from error
        yield stack.enter_context(client)


def on_client(client: Client) -> Runner:
    """A runner on this client's workers. An item that is a Dask collection arrives computed."""
    delayed, budget = import_extra("dask", "dask", "client=").delayed, requested_memory_budget()

    def run(task: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
        def submit(item: T) -> _Future[R]:
            if is_dask(item):
                return client.compute(delayed(_Call)(task, item, budget)())
            return client.submit(_Call(task, item, budget), pure=False)

        return _in_order(submit, items, 4 * max(sum(client.nthreads().values()), 1))

    return run


class _Call(Generic[T, R]):
    """A task with its item, in a form that Dask does not search for its own objects."""

    def __init__(self, task: Callable[[T], R], item: T, budget: int | None) -> None:
        self.task, self.item, self.budget = task, item, budget
        self.flags = current_flags()

    def __call__(self) -> R:
        with configure(memory_budget=self.budget), spelled_as(self.flags):
            return on_one_thread(self.task, self.item)


def on_one_thread(work: Callable[..., R], *arguments: object) -> R:
    """Dask runs a task on each of a worker's threads, so more would oversubscribe its cores."""
    with configure(threads=1):
        return work(*arguments)


def _in_order(submit: Callable[[T], _Future[R]], items: Iterable[T], ahead: int) -> Iterator[R]:
    """The results in the order of the items, with at most ``ahead`` tasks submitted early."""
    futures = map(submit, items)
    waiting = deque(islice(futures, ahead))
    while waiting:
        result = waiting.popleft().result()
        waiting.extend(islice(futures, 1))
        yield result
