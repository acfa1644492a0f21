"""``find_flares``: flares that people vetted, planted ones, and stars that do not flare.

A method takes curves and a direction, and gives rows of ``series``, ``start``, ``stop`` and
``score``, the best first.
"""

from functools import partial

import numpy as np
import pandas as pd

import gpu_tsevents as te

from ..flare_accuracy import (
    ROUNDING,
    biweight_events,
    holding_the_peak,
    planted,
    runs_over_three_sigma,
    tally,
)
from .rows import Method, Rival, Row
from .stars import curves_of, labels_of

_WINDOW = 51  # points; of those from 11 to 101, wotan does best with this
_TOP = 50
_HIGH_SCORE = 15


def ours(curves: pd.DataFrame, direction: str) -> pd.DataFrame:
    events = te.find_flares(curves, dips=direction == "low").events
    return events[events["direction"] == direction]


def wotan(curves: pd.DataFrame, direction: str) -> pd.DataFrame:
    stars = curves.groupby("id")
    parts = [
        biweight_events(curve, _WINDOW, direction).assign(series=name) for name, curve in stars
    ]
    return pd.concat(parts).sort_values("score", ascending=False)


def running_median(curves: pd.DataFrame, direction: str) -> pd.DataFrame:
    parts = []
    for name, flux in curves.groupby("id")["flux"]:
        residuals = flux - flux.rolling(_WINDOW, 1, center=True).median()
        parts.append(runs_over_three_sigma(residuals.to_numpy(), direction).assign(series=name))
    return pd.concat(parts).sort_values("score", ascending=False)


def _dwarfs(part: str, masked: bool) -> pd.DataFrame:
    curves = curves_of("tess_dwarf_flares", part)
    return curves[masked | ~curves["masked"]].drop(columns="masked")


def _overlapped(curves: pd.DataFrame, events: pd.DataFrame) -> list[bool]:
    """For each vetted flare of these curves, whether an event shares a point with it."""
    labels, found = labels_of("tess_dwarf_flares"), []
    for name, times in curves.groupby("id")["time"]:
        own = events[events["series"] == name]
        for label in labels[labels["id"] == name].dropna(subset="start_time").itertuples():
            start, stop = np.searchsorted(
                times, (label.start_time - ROUNDING, label.end_time + ROUNDING)
            )
            found.append(bool(((own["start"] < stop) & (start < own["stop"])).any()))
    return found


def vetted_found(method: Method, part: str) -> float:
    curves = _dwarfs(part, masked=False)
    return float(np.mean(_overlapped(curves, method(curves, "high"))))


def vetted_on_top(method: Method, part: str) -> float:
    """With the ramps of stray light that the authors masked left in."""
    curves = _dwarfs(part, masked=True)
    return sum(_overlapped(curves, method(curves, "high")[:_TOP])) / _TOP


def flux_kept(minutes: int, method: Method, part: str) -> float:
    """The mean share of a planted 100 σ flare that lies in the event with its peak."""
    curves = planted(_dwarfs(part, masked=False), minutes / 2, 100)
    events, kept = method(curves.drop(columns="flare"), "high"), 0.0
    for _, curve in curves.groupby("id"):
        for start, stop in holding_the_peak(curve, events)[["start", "stop"]].to_numpy(int):
            kept += curve["flare"].iloc[start:stop].sum() / curve["flare"].sum()
    return kept / curves["id"].nunique()


def high_scores(method: Method, part: str) -> float:
    return int((method(curves_of("not_flare_stars", part), "high")["score"] > _HIGH_SCORE).sum())


def top_k(name: str, kind: str, direction: str, method: Method, part: str) -> float:
    curves = curves_of(name)
    curves = curves[curves["id"].str.endswith(kind)]
    return tally(curves, labels_of(name), method(curves, direction))["top K"]


_RIVALS = (ours, Rival("running median", running_median), Rival("wotan", wotan, "wotan"))
_LABELLED = partial(top_k, "flares_labelled", "", "high")
_PLANTED = partial(top_k, "flares_injected", "-flare", "high")
_DIPS = partial(top_k, "flares_injected", "-dip", "low")
_HOUR, _TWO_HOURS = partial(flux_kept, 60), partial(flux_kept, 120)
ROWS = [
    Row(
        "GJ 1243, Proxima",
        "labelled among the top K",
        _LABELLED,
        *_RIVALS,
        {"tune": 0.77},
        target=0.75,
        goal=0.9,
    ),
    Row(
        "planted flares",
        "among the top K",
        _PLANTED,
        *_RIVALS,
        {"tune": 0.77},
        target=0.75,
        goal=0.9,
    ),
    Row("planted dips", "among the top K", _DIPS, *_RIVALS, {"tune": 0.77}, target=0.75, goal=0.9),
    Row(
        "TESS dwarfs",
        "vetted flares found",
        vetted_found,
        *_RIVALS,
        {"tune": 0.94, "check": 0.96},
        target=77 / 80,
    ),
    Row(
        "TESS dwarfs",
        "vetted among the top 50",
        vetted_on_top,
        *_RIVALS,
        {"tune": 0.58, "check": 0.52},
        target=0.5,
        goal=0.84,
    ),
    Row(
        "TESS dwarfs",
        "flux kept of a one-hour flare",
        _HOUR,
        *_RIVALS,
        {"tune": 0.92, "check": 0.93},
        target=0.85,
        goal=0.95,
    ),
    Row(
        "TESS dwarfs",
        "flux kept of a two-hour flare",
        _TWO_HOURS,
        *_RIVALS,
        {"tune": 0.92, "check": 0.93},
        target=0.8,
        goal=0.95,
    ),
    Row(
        "other stars",
        "events scoring over 15",
        high_scores,
        *_RIVALS,
        {"tune": 1, "check": 1},
        lower_is_better=True,
        target=2,
        goal=0,
    ),
]
