"""The user's choices, checked, and the rule that they stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from cpu_fallback.shared.changes import WINDOW, MurthyRule, RobustRule

from ..settings import CheckedSettings, Count, NonNegative, Positive, Range

Method = Literal["robust", "murthy"]
Settings = Mapping[str, Any]
"""``ChangeSettings.as_dict()``, as results and saved states hold it."""

_DEFAULTS: dict[Method, dict[str, float]] = {
    "robust": {"alpha": 1e-4},
    "murthy": {"p": 10, "s": 5.0, "t": 5.0, "w": 5, "v": 10},
}


@dataclass(frozen=True, kw_only=True)
class ChangeSettings(CheckedSettings):
    method: Method
    min_change: NonNegative
    alpha: Annotated[float, Range(at_least=1e-12, at_most=0.01)] | None = None
    p: Annotated[int, Range(at_least=1, at_most=2**31 - 1)] | None = None
    s: NonNegative | None = None
    t: Positive | None = None
    w: Count | None = None
    v: Annotated[int, Range(at_least=2, at_most=WINDOW)] | None = None

    def settle(self) -> None:
        own = _DEFAULTS[self.method]
        for name in (name for names in _DEFAULTS.values() for name in names):
            if name not in own and getattr(self, name) is not None:
                raise ValueError(f"{name}= does not apply to method={self.method!r}")
        self.fill(**own)
        if self.w and self.v and self.w >= self.v:
            raise ValueError(f"w must be below v; got {self.w} and {self.v}")

    def as_dict(self) -> dict[str, Any]:
        """Only the settings that apply to the method."""
        return {name: value for name, value in vars(self).items() if value is not None}


def rule_for(settings: Settings) -> RobustRule | MurthyRule:
    if settings["method"] == "murthy":
        return MurthyRule(*(settings[name] for name in MurthyRule._fields))
    alpha = settings["alpha"]
    # Fitted to simulated Gaussian and Student-t(3) noise, whichever raises more false changes.
    threshold = 2.7 * math.log(0.09 / alpha)
    # In t(3) noise, three outliers in a row come once in 2 million points, and each further one
    # is a hundred times rarer.
    run_length = max(3, math.ceil(0.5 - math.log10(alpha) / 2))
    return RobustRule(settings["min_change"], threshold, run_length)
