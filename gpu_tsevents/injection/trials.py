"""Drawing the trials, and judging each.

Each duration gets ``trials`` places, and every size is tried at the same places, so that sizes
differ by their effect and not by their luck.

A place is *occupied* if the job reports an event of the trial's sign there without the planting.
A trial at another place is *found* if a report of its sign touches its window, unless half or more
of that report lies within one that the job gave without the planting.
"""

import datetime
import inspect
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from .. import jobs
from ..arguments import arg, kwarg
from ..backends import BackendName
from ..config import configure, report_progress
from ..durations import as_duration, in_days
from ..errors import warn
from ..inputs import Client, Data
from ..results import Result, skipped_table
from ..validation import check_choice, check_int, check_number
from .batches import run_batches
from .flares import Flares
from .incidents import Incidents
from .light_curves import LightCurves
from .outbreaks import Outbreaks
from .planting import TRIAL, Arguments, Design, Planter, Shape, checked_shape, shared_out
from .regressions import OnBranch, OnMain
from .result import SensitivityResult
from .transients import Transients

Duration = float | str | datetime.timedelta

_PLANTERS: dict[Callable[..., Result], type[Planter]] = {
    jobs.find_transients: Transients,
    jobs.find_flares: Flares,
    jobs.find_regressions: OnMain,
    jobs.find_incidents: Incidents,
    jobs.find_outbreaks: Outbreaks,
}
_NO_ROOM = "it is too short for the duration, or lacks the level, noise or direction of a size"


def sensitivity(
    job: Callable[..., Result],
    data: Data,
    sizes: float | Sequence[float] | None = None,
    *,
    durations: Duration | Sequence[Duration] | None = None,
    shape: Shape | Sequence[float] | None = None,
    unit: str | None = None,
    spread: int = 1,
    trials: int = 100,
    seed: int = 0,
    **settings: Any,
) -> SensitivityResult:
    """Plant events in your own series, and measure how many of them a job finds.

    Parameters
    ----------
    job
        ``te.find_transients``, ``find_flares``, ``find_regressions``, ``find_incidents`` or
        ``find_outbreaks``, or a ``functools.partial`` of one.
    data
        What the job takes. It is left as it is.
    sizes
        The events' peaks in ``unit``, or an outbreak's cases in all. A negative size is a fading,
        a dip or a drop. The default spans the job's usual limit.
    durations
        In the unit of a light curve's times (days for dates), or else in points, runs or steps.
        For light curves whose times are dates or count days, text such as ``"30min"`` serves too.
    shape
        Your own shape: heights spread evenly over the duration, or a function of an array of
        phases from 0 to 1. It is scaled to a peak of 1.
    unit
        For light curves and incidents: ``"share"`` of the series' median, ``"sigma"`` of its
        point-to-point noise, ``"value"`` for the data's own unit, or for light curves ``"mag"``.
    spread
        The number of series that share an outbreak's cases.
    trials
        How many events to plant for each size and duration. The series take turns.
    seed
        It decides where the events go.
    settings
        The job's own arguments, such as ``dips``, ``against``, ``backend`` or ``client``. The
        trials of outbreaks take a ``client`` too, though their job does not.

    Returns
    -------
    SensitivityResult
        ``.table`` has the share found by size and duration, and ``.plot()`` draws it.
        ``.summary`` gives the sizes at which half and nine in ten are found.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> seconds = [10.1, 9.9, 10.0] * 20
    >>> found = te.sensitivity(te.find_regressions, seconds, [0.01, 0.2], better="lower")
    >>> found.table.query("duration == 10")[["size", "share"]].to_numpy().tolist()
    [[0.01, 0.0], [0.2, 1.0]]
    """
    job, kind, settings = _resolved(job, settings)
    count, rng = check_int("trials", trials, 1), np.random.default_rng(check_int("seed", seed))
    if spread != 1 and kind is not Outbreaks:
        raise ValueError(f"{kwarg('spread')} is only for outbreaks")
    design = Design(
        None if shape is None else checked_shape(shape),
        None if unit is None else check_choice("unit", unit, kind.units),
        spread,
    )
    least = None if kind.has_two_ways else 0
    sizes = _numbers("sizes", sizes, kind is Outbreaks, at_least=least)
    days = _in_days(durations) if issubclass(kind, LightCurves) else None
    lengths = _numbers("durations", days or durations, kind.counts_steps, above=0)
    # The job for outbreaks takes no client, but their trials do.
    client = settings.pop("client", None) if kind is Outbreaks else settings.get("client")
    with configure(progress=lambda *_: None):
        planter = kind(data, settings, design)
    if not (planter.result.n_series and planter.sizes):
        reasons = "".join(f": {reason}" for reason in planter.result.skipped["reason"][:1])
        raise ValueError(f"data: there is no series to plant events in{reasons}")
    if days and planter.duration_unit == "points":
        raise ValueError(f"{arg('durations')} must be numbers of points: the curves have no times")

    if sizes:
        planter.check_sizes(sizes)
    places, unfit = _places(planter, lengths or sorted(set(planter.durations)), count, rng)
    sizes = sizes or sorted(planter.sizes)
    planted = np.repeat(places, len(sizes))
    planted["size"] = np.tile(sizes, len(places))
    table = _outcomes(planter, planted, settings.get("backend", "auto"), client)
    skipped = dict(planter.result.skipped[["series", "reason"]].to_numpy().tolist())
    if missed := [name for name in planter.names[unfit] if name not in skipped]:
        warn(f"{len(missed):,} series missed some trials, such as {missed[0]!r}: {_NO_ROOM}")
    return SensitivityResult(
        trials=table,
        skipped=skipped_table((skipped | dict.fromkeys(missed, _NO_ROOM)).items()),
        job=job.__name__,
        unit=planter.unit,
        duration_unit="days" if days else planter.duration_unit,
        settings=planter.result.settings,
    )


def _resolved(
    job: Callable[..., Result], settings: Arguments
) -> tuple[Callable[..., Result], type[Planter], Arguments]:
    """The job without any ``partial`` around it, its planter, and all its arguments."""
    if isinstance(job, partial) and not job.args:
        return _resolved(job.func, job.keywords | settings)
    if not callable(job) or job not in _PLANTERS:
        names = ", ".join(f"te.{each.__name__}" for each in _PLANTERS)
        raise ValueError(f"job must be one of {names}; got {getattr(job, '__name__', job)!r:.60}")
    for name in settings.keys() - inspect.signature(job).parameters.keys() - {"client"}:
        raise TypeError(f"neither sensitivity nor {job.__name__} takes the argument {name!r}")
    return job, OnBranch if settings.get("against") is not None else _PLANTERS[job], settings


def _listed(given: object) -> list[object]:
    """One value or several as a list, in which each keeps its type."""
    if isinstance(given, np.ndarray):
        return list(given.ravel()) if given.dtype.kind == "m" else given.ravel().tolist()
    if isinstance(given, Iterable) and not isinstance(given, str):
        return [each for part in given for each in _listed(part)]
    return [given]


def _in_days(durations: object) -> list[float] | None:
    """The durations in days, if all are given with a unit."""
    parsed = [as_duration(each) for each in _listed(durations)]
    days = [in_days(each) for each in parsed if each is not None]
    if 0 < len(days) < len(parsed):
        raise ValueError(
            f"{arg('durations')} must all be numbers, or all durations like '6h'; got {durations!r}"
        )
    return days or None


def _numbers(
    name: str, given: object, is_whole: bool, **bounds: float | None
) -> list[float] | None:
    if given is None:
        return None
    numbers = {check_number(name, each, **bounds) for each in _listed(given)}
    if not numbers or (is_whole and not all(number.is_integer() for number in numbers)):
        raise ValueError(f"{arg(name)} must hold {'whole ' * is_whole}numbers; got {given!r}")
    return sorted(numbers)


def _places(
    planter: Planter, durations: Sequence[float], count: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Trials of size 0 in the order of their starts, and the series that had no room for one.

    The series take turns in a random order, which goes on from one duration to the next. One that
    cannot take the duration gives up its turns, until there are ``count`` places.
    """
    turns, unfit = rng.permutation(len(planter.names)), np.zeros(len(planter.names), bool)
    parts = [np.empty(0, TRIAL)]
    for duration in durations:
        wanted, refused = count, np.zeros_like(unfit)
        while wanted and not refused.all():
            places = _drawn(planter, np.resize(turns[~refused[turns]], wanted), duration, rng)
            is_placed = ~np.isnan(places["start"])
            refused[places["series"][~is_placed]] = True
            turns = np.roll(turns, -1 - np.flatnonzero(turns == places["series"][-1])[0])
            parts.append(places[is_placed])
            wanted -= len(parts[-1])
        unfit |= refused
    if not len(places := np.concatenate(parts)):
        raise ValueError(f"data: no series can take an event: {_NO_ROOM}")
    return places[np.argsort(places["start"], kind="stable")], unfit


def _drawn(
    planter: Planter, series: np.ndarray, duration: float, rng: np.random.Generator
) -> np.ndarray:
    """A place in each of these series. Its start is NaN where there is none."""
    places, shares = np.zeros(len(series), TRIAL), rng.random(len(series))
    places["series"], places["duration"] = series, duration
    places["seed"], drawn = rng.integers(2**62, size=len(series)), np.full(len(series), np.nan)
    planter.prepare(series)
    for row, own in pd.Series(series).groupby(series).indices.items():
        if len(starts := planter.starts(int(row), duration)):
            drawn[own] = starts[(shares[own] * len(starts)).astype(int)]
    places["start"] = drawn
    places["start"] = planter.moved(places, rng)
    return places


def _outcomes(
    planter: Planter, trials: np.ndarray, backend: BackendName, client: Client | None
) -> pd.DataFrame:
    """``SensitivityResult.trials``."""
    tables, done = [], 0
    # The run on the data as it is has given the job's warnings once.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        for batch, planted, unplanted in run_batches(planter, trials, backend, client):
            given = {name: batch[name] for name in ("start", "duration", "size")}
            outcome = _judged(batch, planted, unplanted)
            tables.append(
                pd.DataFrame({"series": planter.names[batch["series"]], **given, **outcome})
            )
            report_progress(done := done + len(batch), len(trials))
    return pd.concat(tables, ignore_index=True)


def _judged(trials: np.ndarray, new: np.ndarray, old: np.ndarray) -> dict[str, np.ndarray]:
    """From the reports with and without the planting. The first of a trial's matches counts."""
    starts, ends = trials["start"], trials["start"] + trials["duration"]
    signs = np.where(trials["size"] < 0, -1, 1)

    def in_window(reports: np.ndarray) -> np.ndarray:
        owners = reports["owner"]
        touches = (reports["first"] < ends[owners]) & (reports["last"] >= starts[owners])
        return np.asarray(reports[touches])

    new, old = (each[each["sign"] == signs[each["owner"]]] for each in (new, old))
    occupied = np.bincount(in_window(old)["owner"], minlength=len(trials)) > 0
    new = in_window(new[~occupied[new["owner"]]])

    # An event that lies mostly within an old one is that event, drawn out by the planting.
    old = shared_out(old, new["owner"])
    first, last = new["first"][old["owner"]], new["last"][old["owner"]]
    shared = np.minimum(old["last"], last) - np.maximum(old["first"], first)
    new = np.delete(new, old["owner"][shared >= (last - first) / 2])

    owners, firsts = np.unique(new["owner"], return_index=True)
    found, (delay, recovered) = np.zeros(len(trials), bool), np.full((2, len(trials)), np.nan)
    found[owners], recovered[owners] = True, new["recovered"][firsts]
    delay[owners] = new["alarm"][firsts] - starts[owners]
    return {"found": found, "occupied": occupied, "delay": delay, "recovered": recovered}
