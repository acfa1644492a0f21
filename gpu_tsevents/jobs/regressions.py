"""Regressions in the history of benchmarks, or on a branch."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

from ..arguments import kwarg
from ..arrays import is_dask
from ..backends import BackendName
from ..changes.advice import warn_of_blind_spots
from ..changes.branch import BranchResult, branches_in, judge_branch, paired, split_by_branch
from ..changes.branch.pairing import Pair
from ..changes.columns import as_list, ids_like, ids_of, ids_with_branch, with_units
from ..changes.detect import detect
from ..changes.directions import Better, by_patterns, warn_of_directions, warn_of_unused
from ..changes.result import JudgedResult
from ..changes.settings import ChangeSettings
from ..changes.table import IfPresent, label_for, labelled_batch
from ..changes.verdicts import verdict_by
from ..inputs import Client, Data
from ..series import SeriesBatch, collected
from ..validation import check_int

MIN_CHANGE, RECENT = 0.05, 10
"""Convention: the documented defaults of ``min_change`` and ``recent``."""


def find_regressions(
    data: Data,
    better: Better = "auto",
    min_change: float | Mapping[str, float] = MIN_CHANGE,
    against: Data | None = None,
    *,
    branch: str | None = None,
    recent: int | None = RECENT,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    label: str | None = None,
    backend: BackendName = "auto",
    client: Client | None = None,
) -> JudgedResult | BranchResult:
    """Find the runs at which benchmarks got lastingly worse, or judge a branch against main.

    On a history it stands for ``detect_changes(method="offline")``, with a verdict on each event.
    Either way, the build fails if the result's ``.failures`` has rows.

    Parameters
    ----------
    data
        A value for each run of each benchmark: a table, arrays, or what ``te.read`` returns.
    better
        ``"lower"``, ``"higher"``, ``"none"``, or ``"auto"`` to go by each series' unit. Without a
        unit it goes by the end of the name, or else takes "lower" and warns. A dict gives it by
        patterns of names, as in ``{"*": "lower", "*_per_second": "higher"}``.
    min_change
        Leave out changes below this fraction of the level. A dict gives it by patterns of names.
    against
        The name of the main branch, in a column ``branch`` of ``data``. Or main's history itself,
        in any form that ``data`` takes, which then holds only the branch's runs.
    branch
        The branch to judge, if ``data`` has several beside main.
    recent
        On a history, a regression is new while it is within this many runs, or as long from when
        it was found. With None, each one that is not mended is new.
    times, id, time, value
        The times of an array, or the columns of a long table.
    label
        A column to copy into the events. The default is the commit, if there is one.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``. NumPy judges a branch.
    client
        A ``dask.distributed.Client`` whose workers share out the series of a history.

    Returns
    -------
    ChangeResult or BranchResult
        For a history, ``.events`` gains a ``verdict``: "worse", "better", "moved" where neither
        way is known as better, or "unconfirmed" where the series' own values are no worse than
        in the ten runs before. ``.regressions`` has the changes that are worse, whose ``status``
        is "new", "standing", "mended", or "ended" if the benchmark no longer runs.
        For a branch, ``.verdict`` sums it up, and ``.benchmarks`` has a row for each.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> seconds = [10.1, 9.9, 10.0] * 10 + [12.1, 11.9, 12.0] * 2
    >>> te.find_regressions(seconds, better="lower").failures[["position", "verdict", "status"]]
       position verdict status
    0        30   worse    new
    >>> te.find_regressions([12.0, 12.2], better="lower", against=seconds[:30]).verdict
    'worse'
    """
    ways, settings = by_patterns(better), ChangeSettings(**preset(min_change)).as_dict()
    columns = {"times": times, "id": id, "time": time, "value": value}
    if branch is not None and not isinstance(against, str):
        raise ValueError(
            f"{kwarg('branch')} needs the name of the main branch as {kwarg('against')}"
        )
    if against is None:
        verdict = verdict_by(ways, None if recent is None else check_int("recent", recent, 1))
        data = data if is_dask(data) else collected(data)  # so that its columns have names
        label = _label(data, label)
        data, columns = with_units(data, label, **columns)
        result = detect(data, settings, label, backend, client, verdict, **columns)
        is_whole = len(result.data) >= result.n_series
        warn_of_directions(result.data, ways, is_whole=is_whole)
        if is_whole and isinstance(min_change, Mapping):
            warn_of_unused("min_change", result.data, min_change)
        warn_of_blind_spots(result)
        assert isinstance(result, JudgedResult)
        return result
    pair = opened_pair(data, against, branch, label, columns)
    return judge_branch(pair, ways, settings["min_change"], label or "commit")


def opened(data: Data, label: str | None, columns: Mapping[str, Any]) -> SeriesBatch:
    """The data as a batch, with its units and its label."""
    label = label_for(data, _label(data, label))
    data, named = with_units(data, label, **columns)
    return labelled_batch(data, label, **named)


def opened_pair(
    data: Data, against: Data, branch: str | None, label: str | None, columns: Mapping[str, Any]
) -> Pair:
    """Main's history and the branch's runs. A table is read again if its ids hid the branch."""

    def by(ids: Sequence[Hashable], given: Data) -> SeriesBatch:
        return opened(given, label, {**columns, "id": ids} if ids else columns)

    data, id = collected(data), columns.get("id")
    names = list(getattr(data, "columns", ()))
    if isinstance(against, str):
        batch = by([] if id is None else ids_with_branch(as_list(id), names), data)
        if id is None and (ids := ids_with_branch(ids_of(batch), names)):
            batch = batch if branches_in(batch, against) else by(ids, data)
        return split_by_branch(batch, against, branch)
    history, runs = by([], collected(against)), by([], data)
    if id is None and not ids_of(runs) and (ids := ids_like(history, names)):
        runs = by(ids, data)
    return paired(history, runs)


def preset(min_change: float | Mapping[str, float], online: bool = False) -> dict[str, Any]:
    """The method's settings. ``online`` is for a state, which the offline method cannot keep."""
    shares = {"*": MIN_CHANGE, **min_change} if isinstance(min_change, Mapping) else min_change
    return {"method": "robust" if online else "offline", "min_change": shares}


def _label(data: Data, label: str | None) -> str:
    return label or ("commit" if "commit" in getattr(data, "columns", ()) else IfPresent("commit"))
