"""AMOC curves: how soon each method finds simulated outbreaks, against its false alarms.

This is the activity monitoring operating characteristic of Das and Moore's section 9. Ramps are
added to quiet data one at a time. For each threshold h, the curve has the mean days from a ramp's
start to its first alarm, against the days that alarm in the data as given.
"""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..backends import BackendName
from ..config import configure, report_progress
from ..inputs import Data
from ..results import notebook_table
from ..series import as_batch
from ..settings import CheckedSettings, Count, Positive, Whole
from ..simulate.ramps import draw_ramp
from ..validation import check_choice, check_number
from .comparison import CHARTS
from .history import History
from .settings import ONLY_FOR_CUSUM, Settings
from .timegrid import StepLike, check_step
from .trials import (
    MOST_FALSE_ALARMS,
    THRESHOLDS,
    InjectedOutbreak,
    run_chart,
    run_counts,
    run_search,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Methods: TypeAlias = Iterable[str] | Mapping[str, str | Mapping[str, Any]]

_SEARCHES: dict[str, dict[str, object]] = {
    "1 term": {"max_terms": 1, "differences": False},
    "2 terms": {"max_terms": 2, "differences": False},
    "3 terms": {"max_terms": 3, "differences": False},
    "differences": {"max_terms": 1, "differences": True},
}
_RIVALS_OF_COUNTS = ["counts", "cusum", "mcusum"]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AmocResult:
    """Detection lag against false alarms.

    Attributes
    ----------
    curves
        For each ``method`` and threshold ``h``: ``false_alarms``, the days that alarm in the data
        as given; ``lag``, the mean days from a ramp's first day to its first alarm, where a miss
        counts as the whole duration; and the share of the ramps ``detected``.
    n_days
        The days over which false alarms were counted.
    """

    curves: pd.DataFrame
    n_days: int
    settings: Mapping[str, Any]
    backend: str

    def lag_at(self, false_alarms: float) -> pd.Series:
        """Compare the methods at one rate of false alarms.

        Parameters
        ----------
        false_alarms
            The days of false alarm to allow in the whole data.

        Returns
        -------
        pandas.Series
            Each method's shortest mean lag within that number.
        """
        allowed = self.curves["false_alarms"] <= check_number("false_alarms", false_alarms)
        return self.curves["lag"].where(allowed).groupby(self.curves["method"], sort=False).min()

    def plot(self) -> "Figure":
        """Draw the curves. The best method lies lowest."""
        from .plots import plot_amoc

        return plot_amoc(self.curves, self.n_days, self._unit)

    @property
    def _unit(self) -> str:
        return check_step(self.settings["step"]).unit

    def _summary(self) -> tuple[str, pd.Series]:
        count = self.n_days // 100
        caption = f"AmocResult: mean lag at {count:,} false alarms in {self.n_days:,} {self._unit}s"
        return caption, self.lag_at(count).rename_axis(None)

    def __repr__(self) -> str:
        caption, lags = self._summary()
        return f"{caption}\n{lags.to_string(float_format='{:.2f}'.format)}"

    def _repr_html_(self) -> str:
        caption, lags = self._summary()
        return notebook_table(caption, lags.round(2).to_frame())


@dataclass(frozen=True, kw_only=True)
class _Ramps(CheckedSettings):
    n_outbreaks: Count
    duration: Count
    height: Positive
    max_spread: Count
    seed: Whole
    min_spread: Count
    whole_cases: bool

    def settle(self) -> None:
        if self.min_spread > self.max_spread:
            raise ValueError(
                f"min_spread must be at most max_spread={self.max_spread}; got {self.min_spread}"
            )


def amoc(
    data: Data,
    methods: Methods | None = None,
    *,
    n_outbreaks: int = 50,
    duration: int = 15,
    height: float = 15.0,
    max_spread: int = 3,
    seed: int = 0,
    min_spread: int = 1,
    whole_cases: bool | None = None,
    step: StepLike = "auto",
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    backend: BackendName = "auto",
    **settings: Any,
) -> AmocResult:
    """Compare methods on your data, by adding ramp outbreaks to it one at a time.

    Parameters
    ----------
    data
        A quiet history: every alarm in it counts as false.
    methods
        Any of ``"1 term"``, ``"2 terms"``, ``"3 terms"``, ``"differences"`` (with single series),
        the methods of ``control_chart``, ``"counts"``, and ``"composite"`` (the search as
        ``settings`` give it). By default, all but the last two, or with ``method="counts"`` that
        and the two CUSUMs. A dict maps labels to such names, or to settings of ``composite_cusum``.
    n_outbreaks, duration, height, max_spread, seed, min_spread
        The ramps, as in ``simulate.outbreaks``, each shared among ``min_spread`` to ``max_spread``
        series at random. Every method meets the same ones.
    whole_cases
        Add Poisson counts with the ramp as their mean. By default, if a method is ``"counts"``.
    step, times, id, time, value, backend
        As for ``composite_cusum``.
    **settings
        Settings of ``composite_cusum`` for all methods, such as ``baseline`` or ``day_of_week``.

    Returns
    -------
    AmocResult
        For each method, the lag of detection against the number of false alarms.

    References
    ----------
    Das and Moore, "Searching through composite time series".

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> quiet = te.simulate.outbreaks(n_outbreaks=0).data
    >>> lags = te.amoc(quiet, ["2 terms", "vma"], n_outbreaks=10).lag_at(3)
    >>> lags.idxmin()
    '2 terms'
    """
    chosen = _check_methods(methods, settings)
    needs_cases = any(own.method == "counts" for _, own in chosen.values())
    whole_cases = needs_cases if whole_cases is None else whole_cases
    ramps = _Ramps.pick(locals()).as_dict()
    if needs_cases and not whole_cases:
        raise ValueError(
            f"whole_cases must be True for {kwarg('method', 'counts')}, which takes no fractions"
        )
    batch = as_batch(data, times=times, id=id, time=time, value=value)
    common = _settings_of(settings, {"method": "cusum"})
    warm_up = max(own.baseline for _, own in chosen.values())
    history = History.of(batch, common, step)
    history.warn_of_skipped()
    outbreaks = _draw_outbreaks(history, common, 2 * warm_up, **ramps)
    curves, used = [], "numpy"
    for label, (method, own) in chosen.items():
        seen = History.of(batch, own, step)
        with configure(progress=lambda done, total: None):
            if method in CHARTS:
                quiet, injected = run_chart(method, own, seen, outbreaks)
            else:
                run = run_counts if own.method == "counts" else run_search
                quiet, injected, used = run(own, seen, outbreaks, backend)
        curves.append(_curve(label, quiet[warm_up - own.baseline :], injected))
        report_progress(len(curves), len(chosen))
    return AmocResult(
        curves=pd.concat(curves, ignore_index=True),
        n_days=int(history.is_open()[max(warm_up - common.baseline, 0) :].sum()),
        settings=ramps | settings | {"step": str(history.step)},
        backend=used,
    )


def _check_methods(
    methods: Methods | None, settings: dict[str, Any]
) -> dict[str, tuple[str, Settings]]:
    """For each label, the chart or search to run and its settings."""
    presets = {
        name: _SEARCHES.get(name, {}) | {"method": "cusum"} for name in (*_SEARCHES, *CHARTS)
    }
    if methods is None:
        methods = _RIVALS_OF_COUNTS if settings.get("method") == "counts" else list(presets)
    methods = [methods] if isinstance(methods, str) else methods
    presets |= {"counts": {"method": "counts"}, "composite": {}}
    names = list(presets)
    chosen = {}
    for label in methods:
        method = methods[label] if isinstance(methods, Mapping) else label
        if isinstance(method, Mapping):
            chosen[label] = "composite", _settings_of(settings, method)
        else:
            preset = presets[check_choice("methods", method, names)]
            chosen[label] = method, _settings_of(settings, preset)
    if not chosen:
        raise ValueError(f"methods is empty: choose among {names}")
    if any(own.h is not None for _, own in chosen.values()):
        raise ValueError("h is what amoc varies: leave it out")
    return chosen


def _settings_of(common: dict[str, Any], own: Mapping[str, Any]) -> Settings:
    """Each method passes over the common settings that are meant only for the other."""
    if {**common, **own}.get("method") == "counts":
        common = {name: value for name, value in common.items() if name not in ONLY_FOR_CUSUM}
    else:
        common = {**common, "season": None}
    return Settings(**{**common, **own})


def _draw_outbreaks(
    history: History,
    settings: Settings,
    earliest: int,
    n_outbreaks: int,
    duration: int,
    height: float,
    max_spread: int,
    seed: int,
    min_spread: int,
    whole_cases: bool,
) -> list[InjectedOutbreak]:
    """In time order. Each is scaled by its series' σ over the baseline before it."""
    rng, rule = np.random.default_rng(seed), settings.rule
    values = history.between()
    outbreaks = []
    starts = np.arange(max(earliest, rule.baseline), len(values) - duration + 1)
    spread = pd.DataFrame(values).rolling(rule.baseline, rule.fewest).std().to_numpy()
    varying = (spread[starts - 1] > 0) & ~np.isnan(values[starts])
    if not varying.any():
        raise ValueError(
            f"data has too few rows for ramps of {duration} days: it needs series that vary, and "
            f"at least {earliest + duration} rows; got {len(values)}"
        )
    for row in np.sort(rng.choice(np.flatnonzero(varying.any(axis=1)), n_outbreaks)):
        start, candidates = int(starts[row]), np.flatnonzero(varying[row])
        fewest, most = min(min_spread, len(candidates)), min(max_spread, len(candidates))
        count = fewest + int(rng.integers(most - fewest + 1))
        ramp = draw_ramp(rng, len(candidates), count, duration, height)
        series = candidates[ramp.series]
        sigma = np.nanstd(values[start - rule.baseline : start, series], axis=0, ddof=1)
        rise = rng.poisson(ramp.rise * sigma) if whole_cases else ramp.rise * sigma
        outbreaks.append(
            InjectedOutbreak(start, series, -rise if settings.direction == "low" else rise)
        )
    return outbreaks


def _curve(label: str, quiet: np.ndarray, injected: np.ndarray) -> pd.DataFrame:
    """From alarms by ``(day, threshold)``, and by ``(outbreak, day, threshold)``."""
    detected = injected.any(axis=1)
    lags = np.where(detected, injected.argmax(axis=1), injected.shape[1])
    false_alarms = quiet.sum(axis=0)
    curve = pd.DataFrame(
        {
            "method": label,
            "h": THRESHOLDS,
            "false_alarms": false_alarms,
            "lag": lags.mean(axis=0),
            "detected": detected.mean(axis=0),
        }
    )
    curve = curve[false_alarms <= max(MOST_FALSE_ALARMS * len(quiet), false_alarms.min())]
    return curve.drop_duplicates("false_alarms")  # the lowest threshold for each count
