"""Telling the user what a search could not have found."""

from dataclasses import replace

import numpy as np

from cpu_fallback.shared.changes_levels import FEWEST_POINTS

from ..arguments import kwarg
from ..arrays import to_host
from ..config import configure
from ..errors import warn
from .columns import branch_column, ids_of
from .methods.kernels import engine_for
from .methods.offline import run_offline
from .result import ChangeResult
from .settings import OPTIONS, PAGERS, WARM_UPS, is_filtered

_SAMPLE, _LONGEST = 5, 2000
"""A choice of cost: how many series are searched again for a warning, and their most points."""
_LAG, _FURTHER = 8, 1.5
"""A choice of cost: that search is spared unless values this far apart differ this much more."""
_FEWEST_MISSED = 5
"""Convention: so many missed steps are worth a warning."""


def too_short(result: ChangeResult) -> str | None:
    """Why nothing was judged, if every series is still setting its first level."""
    batch, needed = result.data, WARM_UPS.get(result.settings["method"], 0)
    if len(result.events) or not 0 < result.n_series <= len(batch):
        return None
    earlier = 0 if result._earlier is None else result._earlier.states["count"]
    if (batch.lengths + earlier > needed).any():
        return None
    return f"no series has more than the {needed} points that set its first level"


def warn_of_blind_spots(result: ChangeResult) -> None:
    """For a job or a gate, whose silence is taken to mean that all is well."""
    if reason := too_short(result):
        warn(f"not judged: {reason}")
    if result.settings["method"] not in PAGERS and branch_column(ids_of(result.data)):
        warn(
            f"each branch was judged by its own runs alone: {kwarg('against', 'main')} holds one "
            "against main's"
        )


def warn_of_close_steps(result: ChangeResult) -> None:
    """After a step the default rule's limits stay wide for a while, and can hide the next."""
    settings, batch = result.settings, result.data
    is_plain = settings["method"] == "robust" and not settings.keys() & OPTIONS
    if not is_plain or is_filtered(settings) or len(batch) < result.n_series:
        return
    rows = np.flatnonzero((batch.lengths >= FEWEST_POINTS) & (batch.lengths <= _LONGEST))[:_SAMPLE]
    rows = rows[[_steps_often(to_host(batch.chunk(row, row + 1).values)) for row in rows]]
    if len(rows) == 0:
        return
    sample = batch.take(rows)
    sample = replace(sample, values=to_host(sample.values))
    engine = engine_for("numba" if result.backend == "numba" else "numpy", sample, "offline")
    with configure(progress=lambda done, total: None):
        events = run_offline(sample, settings, engine).events
    offline = int((events["position"] < events["detected_at"]).sum())
    online = int(result.changes["series"].isin(sample.names).sum())
    if offline >= 2 * online + _FEWEST_MISSED:
        warn(
            f"these series have steps in quick succession, which the default method misses: in "
            f"{len(rows)} of them it finds {online}, and {kwarg('method', 'offline')} {offline}"
            f". If they are a cycle, give {kwarg('season')}"
        )


def _steps_often(values: np.ndarray) -> bool:
    """Whether values some runs apart differ more than neighbours do, as in noise they do not."""
    values = values[np.isfinite(values)] / 2  # so that no difference overflows
    if len(values) < FEWEST_POINTS:
        return False
    near, far = (np.median(abs(values[lag:] - values[:-lag])) for lag in (1, _LAG))
    return bool(far / _FURTHER > near)
