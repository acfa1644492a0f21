"""Running trials that cannot share a batch, because their job judges all the series together."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from cpu_fallback.threads import thread_count

from ..inputs import Client
from ..scale.runners import on_client, run_here

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_TRIALS_PER_WORKER = 100
"""A choice of cost: between two reports of progress, which is a second's work or so."""


def trials_at_once(client: Client | None) -> int:
    """How many trials to hand out together, so that every worker has some."""
    workers = thread_count() if client is None else sum(client.nthreads().values())
    return _TRIALS_PER_WORKER * max(workers, 1)


def side_by_side(
    work: Callable[[Task], Outcome], tasks: Iterable[Task], client: Client | None, is_large: bool
) -> Iterator[Outcome]:
    """The outcome of each task, in order: from the client's workers, or else from this process.

    Threads gain only if a task ``is_large``. On small arrays most of the time goes to Python
    itself, which runs one thread at a time.
    """
    if client is not None:
        return on_client(client)(work, tasks)
    return run_here(work, tasks) if is_large and thread_count() > 1 else map(work, tasks)
