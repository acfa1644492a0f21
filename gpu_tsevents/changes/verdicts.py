"""The verdict on a history: which changes are for the worse, and which of those fail a build."""

from dataclasses import fields, replace
from functools import partial

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import DIFFERENCE_TO_SIGMA, SHEWHART_LIMIT, WINDOW

from .detect import VerdictStep
from .directions import Ways, signs_of
from .history import ValueHistory, is_borne_out, rows_of
from .recent import has_ended, is_recent
from .result import ChangeResult, JudgedResult
from .settings import min_changes
from .table import ROUGHNESS, check_labels

COLUMNS = ["verdict", "status"]
_VERDICTS = pd.Index(["worse", "moved", "better", "unconfirmed"])
_STATUSES = pd.Index(["", "new", "standing", "mended", "ended"])


def verdict_by(ways: Ways, recent: int | None) -> VerdictStep:
    """``judged`` with these settings, as the last step of a search."""
    name = repr((dict(ways), recent))
    return VerdictStep(partial(judged, ways=ways, recent=recent), name)


def judged(result: ChangeResult, ways: Ways, recent: int | None) -> JudgedResult:
    """The result with the ``COLUMNS`` that ``find_regressions`` describes.

    Without ``recent``, each regression that is not mended is new.
    """
    events, rows = result.events, rows_of(result.data, result.events)
    check_labels(events.columns, COLUMNS)
    signs, kinds = signs_of(result.data, ways)[rows], events["kind"].to_numpy()
    gains = np.sign((events["after"] - events["before"]).to_numpy()).astype(np.int64) * signs
    if "record" in events:
        gains[events["record"] == ROUGHNESS] = 0
    is_change = kinds == "change"
    has_worse = is_change & np.isin(rows, rows[is_change & (gains < 0)])
    is_unconfirmed, is_mended = np.zeros((2, len(events)), bool)
    is_unconfirmed[has_worse] = ~is_borne_out(result, events[has_worse]) & (gains[has_worse] < 0)
    is_mended[has_worse] = are_mended(result, events[has_worse], signs[has_worse])

    is_worse = (gains < 0) & (kinds != "outlier") & ~is_unconfirmed
    is_new, is_ended = np.ones(len(events), bool), np.zeros(len(events), bool)
    if recent is not None and (open_rows := rows[is_worse & ~is_mended]).size:
        asked = np.isin(rows, open_rows)
        is_new[asked] = is_recent(replace(result, events=events[asked]), recent)
        is_ended[asked] = has_ended(result, rows[asked], recent)
        if result._earlier is not None:  # a state reports a change only once, so this is its build
            is_new |= result._earlier.states["count"][rows] > 0
    # These numbers index _VERDICTS and _STATUSES.
    verdicts = _VERDICTS.take(np.where(is_unconfirmed, 3, gains + 1))
    statuses = _STATUSES.take(np.select([~is_worse, is_mended, is_ended, is_new], [0, 3, 4, 1], 2))
    own = {field.name: getattr(result, field.name) for field in fields(result)}
    return JudgedResult(**own | {"events": events.assign(verdict=verdicts, status=statuses)})


def are_mended(
    result: ChangeResult, changes: pd.DataFrame, signs: np.ndarray, runs: int = 1
) -> np.ndarray:
    """For each change, taken as a regression: whether its series has come back since.

    A later change can show that, or the last ``runs`` values, if clearly off the bad level.
    It must have come over half of the way, and to within ``min_change`` or 3 σ of the old level.
    ``changes`` has all those of its series, in order, and ``signs`` an entry for each.
    """
    rows, mended = rows_of(result.data, changes), np.zeros(len(changes), bool)
    shares = min_changes(result.settings, result.data.names)
    befores, afters = (-signs * changes[level].to_numpy() for level in ("before", "after"))
    for row, own in pd.Series(rows).groupby(rows).indices.items():
        values = -signs[own[0]] * ValueHistory.as_judged(result, row).values[-WINDOW:]
        if len(values) < 2:
            continue
        margin = SHEWHART_LIMIT * DIFFERENCE_TO_SIGMA * np.median(abs(np.diff(values)))
        before, after = befores[own], afters[own]  # up is worse
        best_since = np.minimum.accumulate(after[::-1])[::-1]
        latest = values[-runs:].max()
        best_since = np.minimum(best_since, np.where(latest < after - margin, latest, after))
        allowed = np.minimum((after - before) / 2, np.maximum(shares[row] * abs(before), margin))
        mended[own] = best_since - before <= allowed
    return mended
