"""The user's choices, checked, and the rule that they stand for."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import (
    WARM_UP,
    WINDOW,
    MurthyRule,
    RobustRule,
    outliers_for_change,
    step_threshold,
)
from cpu_fallback.shared.changes_records import RECORD_WARM_UP
from cpu_fallback.shared.changes_residuals import CHART_WARM_UP

from ..arguments import arg, kwarg
from ..durations import as_duration
from ..settings import CheckedSettings, Count, NonNegative, Positive, Range
from ..validation import check_number
from .patterns import for_each

Method = Literal["robust", "murthy", "offline", "records", "residuals"]
Repeats = Literal["median"]
Duration = str | datetime.timedelta | np.timedelta64
SettingsDict = Mapping[str, Any]
"""``ChangeSettings.as_dict()``, as results and saved states hold it."""

_DEFAULTS: dict[Method, dict[str, float]] = {
    "robust": {"alpha": 1e-4},
    "murthy": {"p": 10, "s": 5.0, "t": 5.0, "w": 5, "v": 10},
    "offline": {"alpha": 1e-4},
    "records": {},
    "residuals": {},
}
"""Convention: the documented defaults. Those of "murthy" are the paper's parameters."""
PAGERS = ("records", "residuals")
"""The methods whose events are alerts."""
WARM_UPS = {
    "robust": WARM_UP,
    "offline": WARM_UP,  # which leaves a short series to the robust rule
    "residuals": CHART_WARM_UP,
    "records": RECORD_WARM_UP,
}
"""How many values a method takes before it judges any. For "murthy", ``p`` says so."""
OPTIONS = ("season", "common_factor", "repeats", "accumulate")
"""Settings that are left out while they are off."""


@dataclass(frozen=True, kw_only=True)
class ChangeSettings(CheckedSettings):
    method: Method
    min_change: NonNegative | Mapping[str, float]
    alpha: Annotated[float, Range(at_least=1e-12, at_most=0.01)] | None = None
    p: Annotated[int, Range(at_least=1, at_most=2**31 - 1)] | None = None
    s: NonNegative | None = None
    t: Positive | None = None
    w: Count | None = None
    v: Annotated[int, Range(at_least=2, at_most=WINDOW)] | None = None
    season: Duration | None = None
    common_factor: bool = False
    repeats: Repeats | None = None
    accumulate: bool = False

    def settle(self) -> None:
        own = _DEFAULTS[self.method]
        for name in (name for names in _DEFAULTS.values() for name in names):
            if name not in own and getattr(self, name) is not None:
                raise ValueError(f"{kwarg(name)} does not apply to {kwarg('method', self.method)}")
        self.fill(**own)
        if self.w and self.v and self.w >= self.v:
            raise ValueError(f"{arg('w')} must be below {arg('v')}; got {self.w} and {self.v}")
        self.set("min_change", checked_shares(self.min_change))
        self.set("season", _checked_season(self.season))
        if self.method in PAGERS and (self.repeats or self.accumulate):
            option = kwarg("repeats") if self.repeats else kwarg("accumulate", True)
            raise ValueError(f"{option} does not apply to {kwarg('method', self.method)}")
        if self.season and self.repeats:
            raise ValueError(
                f"{kwarg('season')} follows the clock and {kwarg('repeats')} the commits: give "
                "only one"
            )

    def as_dict(self) -> dict[str, Any]:
        """Only the settings that apply to the method, and the options that are on."""
        given = vars(self).items()
        return {name: value for name, value in given if value is not None and value is not False}


def checked_shares(min_change: object) -> float | dict[str, float]:
    if not isinstance(min_change, Mapping):
        return check_number("min_change", min_change, at_least=0)
    shares = min_change.items()
    return {str(key): check_number("min_change", share, at_least=0) for key, share in shares}


def _checked_season(season: object) -> str | None:
    """None, "auto", or the duration in one spelling."""
    if season is None or (isinstance(season, str) and season == "auto"):
        return season
    length = as_duration(season)
    if length is None or length < pd.Timedelta(seconds=1):
        raise ValueError(
            f"{arg('season')} must be 'auto' or a duration of a second or more, such as '1D', "
            f"'7D' or '12h'; got {season!r}"
        )
    return str(length)


def is_filtered(settings: SettingsDict) -> bool:
    """Whether the rule reports every event, and ``filter_events`` chooses among them."""
    by_name = isinstance(settings["min_change"], dict)
    return by_name or "accumulate" in settings or has_drift_test(settings)


def has_drift_test(settings: SettingsDict) -> bool:
    """Whether changes are judged by the drift scale, as ``methods.drift_test`` describes."""
    return "season" in settings and settings["method"] == "robust"


def min_changes(settings: SettingsDict, names: pd.Index) -> np.ndarray:
    """The ``min_change`` of each of these series."""
    shares = settings["min_change"]
    if isinstance(shares, dict):
        return np.array(for_each(names, shares, 0.0))
    return np.full(len(names), shares)


def rule_for(settings: SettingsDict) -> RobustRule | MurthyRule:
    """The kernel's arguments. If events are filtered later, it must report all of them."""
    min_change = 0.0 if is_filtered(settings) else settings["min_change"]
    if settings["method"] == "murthy":
        return MurthyRule(min_change=min_change, **{name: settings[name] for name in "pstwv"})
    alpha = settings["alpha"]
    return RobustRule(min_change, step_threshold(alpha), outliers_for_change(alpha))
