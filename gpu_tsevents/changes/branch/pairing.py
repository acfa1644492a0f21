"""Finding each of a branch's benchmarks in main's history, and laying both out run by run."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arguments import arg, kwarg
from ...arrays import to_host
from ...series import SeriesBatch
from ...series.bands import SEPARATOR
from ...series.batch import offsets_from_lengths, owners_of
from ...series.roles.columns import TRAIT
from ...series.times import sort_keys
from ..columns import branch_column, ids_of
from ..units import units_of


class Pair(NamedTuple):
    """Main's history and a branch's runs, with their series matched."""

    history: SeriesBatch
    branch: SeriesBatch
    rows: np.ndarray
    """For each series of the branch, its row in the history, or -1."""

    def with_known_units(self) -> SeriesBatch:
        """The branch's runs, which have main's units where they have none."""
        known, own = [*units_of(self.history), ""], units_of(self.branch)
        units = [unit or known[row] for unit, row in zip(own, self.rows, strict=True)]
        return replace(self.branch, attributes=pd.DataFrame({"unit": units}))


class RunTable(NamedTuple):
    values: np.ndarray
    """``(n_series, n_runs)``, the oldest first."""
    labels: np.ndarray
    """A number for the label of each run. Without labels, all are alike."""


def branches_in(batch: SeriesBatch, main: str) -> list[str]:
    """The branches beside ``main``. A column of branches gives a part of each series' name."""
    split = _split_names(batch, main)
    known = {rest for rest, branch in split if branch == main}
    return list(dict.fromkeys(own for rest, own in split if own != main and rest in known))


def split_by_branch(batch: SeriesBatch, main: str, branch: str | None) -> Pair:
    """For data that holds both. ``branch`` may be None if there is only one beside ``main``."""
    others = branches_in(batch, main)
    if not others:
        raise ValueError(
            f"{kwarg('against', main)} needs runs of that branch and of another, told apart by a "
            f"column 'branch' that is among any given as {arg('id')}; but the series are named "
            f"like {[str(name) for name in batch.names[:3]]}. It also takes the history itself"
        )
    if branch not in others and (branch is not None or len(others) > 1):
        raise ValueError(f"{arg('branch')} must name the branch to judge, one of {others[:10]}")
    split = _split_names(batch, main)

    def part(wanted: str) -> SeriesBatch:
        rows = np.flatnonzero([own == wanted for _, own in split])
        names = pd.Index([split[row][0] or batch.value_name for row in rows])
        return replace(batch.take(rows), names=names)

    history, runs = part(main), part(branch or others[0])
    return Pair(replace(history, skipped=()), runs, history.names.get_indexer(runs.names))


def _split_names(batch: SeriesBatch, main: str) -> list[tuple[str, str]]:
    """Each name without its branch, and that branch.

    A benchmark's own name may hold separators, so the branch's place is counted from the end.
    """
    names = [str(name).split(SEPARATOR) for name in batch.names]
    places = Counter(i - len(parts) for parts in names for i, p in enumerate(parts) if p == main)
    if not places:
        return []
    place = max(places, key=lambda own: (places[own], own))
    return [
        (SEPARATOR.join(parts[:place] + parts[place:][1:]), parts[max(place, -len(parts))])
        for parts in names
    ]


def paired(history: SeriesBatch, branch: SeriesBatch) -> Pair:
    """For data that was read apart, where one side's names may have parts that the other's lack.

    A history from two machines has ``a:linux`` and ``a:mac``, and a new run on one has ``a``.
    """
    if column := branch_column(ids_of(history)):
        raise ValueError(
            f"the history in {arg('against')} has several branches in its column {column!r}: keep "
            f"only main's rows, or give all the runs as the data, with {kwarg('against', 'main')}"
        )
    if _is_unnamed(history) and _is_unnamed(branch) and len(history) != len(branch):
        raise ValueError(
            f"series without names are paired by row, but {arg('against')} has {len(history):,} "
            f"and data has {len(branch):,}. One run of n benchmarks has the shape (n, 1)"
        )
    rows = history.names.get_indexer(branch.names)
    if len(history) == len(branch) == 1 and not (_has_id(history) and _has_id(branch)):
        return Pair(history, branch, np.zeros(1, np.int64))  # each is named after its file
    by_part = defaultdict(list)
    known = [_parts(name) for name in history.names]
    for row in np.setdiff1d(np.arange(len(history)), rows).tolist() if (rows < 0).any() else ():
        for part in known[row]:
            by_part[part].append(row)
    twins = {}
    for row in np.flatnonzero(rows < 0).tolist():
        own = _parts(branch.names[row])
        fits = {
            old
            for part in own
            for old in by_part[part]
            if known[old] <= own | _traits(branch, row)
            and own <= known[old] | _traits(history, old)
        }
        if len(fits) == 1:
            twins[row] = fits.pop()
    rows[list(twins)] = list(twins.values())
    return Pair(history, branch, rows)


def left_out(pair: Pair, label: str | None) -> list[Hashable]:
    """The series of main's last build that the branch lacks, having lost or renamed them.

    Those of a machine on which the branch did not run are none of its business.
    """
    history, found = pair.history, pair.rows[pair.rows >= 0]
    others = np.setdiff1d(np.arange(len(history)), found)
    if len(others) == 0:
        return []
    twins = zip(history.names[found], pair.branch.names[pair.rows >= 0], strict=True)
    machines = {frozenset(_parts(old) - _parts(new)) for old, new in twins} or {frozenset()}
    others = others[
        [any(own <= _parts(name) for own in machines) for name in history.names[others]]
    ]
    last = by_run(history.take(np.append(others, found)), label, 1).values[: len(others), -1]
    return list(history.names[others[last == last]])


def _is_unnamed(batch: SeriesBatch) -> bool:
    return isinstance(batch.names, pd.RangeIndex) and len(batch) > 0


def _has_id(batch: SeriesBatch) -> bool:
    return batch.attributes is not None and "id" in batch.attributes


def _parts(name: Hashable) -> set[str]:
    return set(str(name).split(SEPARATOR))


def _traits(batch: SeriesBatch, row: int) -> set[str]:
    """The texts that the series has in the columns of its file, and the name of its values."""
    texts = {batch.value_name}
    for column in () if batch.attributes is None else batch.attributes:
        if column.startswith(TRAIT) and batch.attributes is not None:
            texts |= _parts(batch.attributes[column].iloc[row])
    return texts


def by_run(batch: SeriesBatch, label: str | None, most: int) -> RunTable:
    """The last ``most`` runs. A run's rows have the same label, or else time, or else place."""
    lengths = batch.lengths if batch.aligned else np.minimum(batch.lengths, most)
    offsets = offsets_from_lengths(lengths)
    rows = owners_of(offsets)
    back = offsets[rows + 1] - np.arange(len(rows))  # 1 for a series' last point
    places = batch.lengths[rows] - back
    values = to_host(batch.chunk(0, len(batch)).values)[batch.offsets[rows] + places]
    rows, back, places, values = (each[values == values] for each in (rows, back, places, values))
    if len(rows) == 0:
        return RunTable(np.full((len(batch), 1), np.nan), np.zeros(1, np.int64))

    moments = -back if batch.times is None else sort_keys(batch.times_at(rows, places))
    labels = np.zeros(len(rows), np.int64)
    if label is not None and label in batch.extras:
        labels = pd.factorize(batch.extras[label][batch.point_index(rows, places)])[0]
    keys = pd.factorize(moments)[0]
    if label in batch.extras and (labels >= 0).all():
        keys = labels
    elif len(np.unique(rows)) > 1 and np.median(np.bincount(keys)) == 1:
        keys, moments = back, -back  # each benchmark has a time stamp of its own
    table = pd.DataFrame({"row": rows, "key": keys, "moment": moments, "label": labels})
    table["nth"] = table.groupby(["row", "key"]).cumcount(ascending=False)
    runs = table.groupby(["key", "nth"])
    firsts = runs.agg(moment=("moment", "max"), label=("label", "first")).reset_index()
    order = np.lexsort((-firsts["nth"], firsts["moment"]))[-most:]
    columns = pd.Index(order).get_indexer(runs.ngroup())
    laid_out = np.full((len(batch), len(order)), np.nan)
    laid_out[rows[columns >= 0], columns[columns >= 0]] = values[columns >= 0]
    return RunTable(laid_out, firsts["label"].to_numpy()[order])
