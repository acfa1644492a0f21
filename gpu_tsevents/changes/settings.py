"""The user's choices, checked, and the rule that they stand for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from cpu_fallback.shared.changes import MURTHY_STATE, ROBUST_STATE, WINDOW, MurthyRule, RobustRule

from ..validation import check_choice, check_int, check_number

Settings = Mapping[str, Any]

STATE_TYPES: dict[str, np.dtype] = {"robust": ROBUST_STATE, "murthy": MURTHY_STATE}
_DEFAULTS: dict[str, dict[str, float]] = {
    "robust": {"alpha": 1e-4},
    "murthy": {"p": 10, "s": 5.0, "t": 5.0, "w": 5, "v": 10},
}


def check_settings(method: str, min_change: float, **parameters: float | None) -> Settings:
    """The settings of this method, with defaults in place of None."""
    chosen = dict(_DEFAULTS[check_choice("method", method, _DEFAULTS)])
    for name, given in parameters.items():
        if given is not None:
            if name not in chosen:
                raise ValueError(f"{name}= does not apply to method={method!r}")
            chosen[name] = given
    if method == "robust":
        chosen["alpha"] = check_number("alpha", chosen["alpha"], at_least=1e-12, at_most=0.01)
    else:
        chosen = {
            "p": check_int("p", chosen["p"], 1, 2**31 - 1),
            "s": check_number("s", chosen["s"], at_least=0),
            "t": check_number("t", chosen["t"], above=0),
            "w": check_int("w", chosen["w"], 1),
            "v": check_int("v", chosen["v"], 2, WINDOW),
        }
        if chosen["w"] >= chosen["v"]:
            raise ValueError(f"w must be below v; got {chosen['w']} and {chosen['v']}")
    min_change = check_number("min_change", min_change, at_least=0)
    return {"method": method, "min_change": min_change, **chosen}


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
