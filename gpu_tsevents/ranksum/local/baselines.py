"""Choosing each series' time scale, and taking its baseline away.

The baseline is a robust cubic B-spline (``cpu_fallback/shared/splines.py``), split at gaps. Its
knot spacing s is chosen by cross-validation, with a penalty on close knots. It minimises::

    (robust σ of the points held out) × (1 + _BIAS / s)

If that asks for close knots, fast rotation is taken out (``rotation.py``) and s is chosen again.
Each series is a ``ScaledCurve`` of flat arrays, and dicts hold them by their numbers.
"""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.local import Star
from cpu_fallback.shared.scan_rules import QUARTILE_RANGE
from cpu_fallback.shared.splines import LEAST_SCALE, SplineRows

from ...arrays import Array, to_host
from ..protocol import Engine
from .protocol import host_kernels
from .rotation import cycles_of, less_cycle_means, rotation, strongest_period
from .samples import quantiles

# Times are in cadences.
_SPACINGS = 5 * 1.6 ** np.arange(9)
"""A choice of cost: the knot spacings that are tried."""
_BIAS = 8
"""Fitted to the flare sets. Close knots predict well by absorbing events, so they are penalised."""
_FAST = 25
"""Fitted to the flare sets. Closer knots absorb flares, so rotation is taken out first."""
_SLOW = 120
"""Fitted to the flare sets: the least spacing of the spline that rotation is fitted against."""
_LONGEST_BRIDGE = 6.5
"""Fitted to the flare sets. A longer step is a gap, unless such steps are common."""
_JUMP = 4
"""Fitted to the flare sets. So many times a large change, across a pause, breaks the spline."""

PAUSE = 1.5
"""Derived: in a longer step at least one point is missing."""
FEWEST_POINTS = 100
"""Derived: they leave 20 to hold out."""
_POINTS_PER_GAP = 30
"""Derived: a step that occurs more often is common, since such stretches hold no baseline."""
_SHORTEST_STRETCH = 12
"""Derived. Between two gaps, a spline's four terms would all but fit fewer points."""
_SECOND_DIFFERENCE = np.sqrt(6) * QUARTILE_RANGE / 2
"""Derived: its median size in white noise, in σ."""
_LUCK = 0.95
"""Derived: the scatter of 600 points held out is rarely further below σ."""
_ROUNDING = 1e-6
"""Derived: steps that differ by a smaller share are equal."""

_TRIED_POINTS, _TRIED_STRETCHES = 3000, 3
"""A choice of cost: the sample on which spacings are tried. Half of it ranks flares worse."""
_TRIAL_PASSES, _PASSES = 3, 8
"""A choice of cost: the reweightings of a trial, and of the final fit. Five rank flares worse."""


class ScaledCurve(NamedTuple):
    """Present points."""

    steps: np.ndarray
    """Times in cadences, from 0."""
    values: np.ndarray
    """Scaled to swing by about 1."""
    gap: float
    """A longer step than this is a gap."""
    strides: np.ndarray
    """The step up to each point, which is infinite where the level jumps."""
    closest: float
    """The longest common step, below which knots would lie between points."""


class Detrended(NamedTuple):
    star: Star
    at: np.ndarray
    """Where its points are in the series. Those between close gaps are left out."""
    spacing: float
    """Of the knots, in cadences."""
    cadence: float
    """In the unit of the times."""


def detrend_locally(
    engine: Engine, series: Sequence[tuple[np.ndarray, np.ndarray]], time_scale: float | None
) -> list[Detrended | None]:
    """For the finite points of each series. None if it is short, sparse or constant."""
    curves, given, chosen = {}, {}, {}
    for number, (times, values) in enumerate(series):
        if len(times) < FEWEST_POINTS:
            continue
        cadence, common, gap = sampling_of(times)
        low, middle, high = quantiles(values, 0.05, 0.5, 0.95)
        if cadence > 0 and (unit := high - low or np.ptp(values)) > 0:
            widest = _SPACINGS[-1] if time_scale is None else time_scale / cadence
            if widest >= common:
                steps, scaled = (times - times[0]) / cadence, (values - middle) / unit
                curves[number] = ScaledCurve(steps, scaled, gap, _strides(steps, values), common)
                given[number], chosen[number] = (
                    (np.arange(len(times)), values, unit, cadence),
                    max(widest, _SPACINGS[0]),
                )
    waves = {}
    if time_scale is None:
        chosen = _chosen_spacings(engine, curves)
        waves = _remove_rotation(engine, curves, chosen)
    outcomes: list[Detrended | None] = [None] * len(series)
    for number, residuals in _residuals(engine, curves, chosen, _PASSES).items():
        curve, (at, values, unit, cadence) = curves[number], given[number]
        steady = values - unit * waves[number] if number in waves else values
        residuals[abs(residuals) < LEAST_SCALE] = 0
        residuals *= unit
        columns, sizes = (
            [at, curve.steps, values, steady, residuals],
            _stretches(curve, chosen[number]),
        )
        if sizes.min() < _SHORTEST_STRETCH:
            kept = np.repeat(sizes >= _SHORTEST_STRETCH, sizes)
            columns = [column[kept] for column in columns]
        at, steps, values, steady, residuals = columns
        if len(at):
            low, high = quantiles(residuals, 0.25, 0.75)
            noise = max((high - low) / QUARTILE_RANGE, LEAST_SCALE * unit)
            star = Star(steps, values, steady, residuals, noise, curve.gap)
            outcomes[number] = Detrended(star, at, chosen[number], cadence)
    return outcomes


def sampling_of(times: np.ndarray) -> tuple[float, float, float]:
    """The cadence; and in cadences, the longest common step and the longest that is no gap.

    The cadence is the mean of the common steps. A median would take bursts for the rule.
    """
    steps = times[1:] - times[:-1]
    count = len(steps) - len(steps) // _POINTS_PER_GAP
    steps.partition(count - 1)
    cadence = float(steps[:count].sum() / count)
    common = float(steps[count - 1] / cadence) if cadence > 0 else 0.0
    return cadence, common, max(common * (1 + _ROUNDING), _LONGEST_BRIDGE)


def _strides(steps: np.ndarray, values: np.ndarray) -> np.ndarray:
    strides = np.zeros(len(steps))
    np.subtract(steps[1:], steps[:-1], out=strides[1:])
    pauses = np.flatnonzero(strides > PAUSE)
    if len(pauses) == 0:
        return strides
    usual, large = quantiles(abs(np.diff(values[:_TRIED_POINTS])), 0.5, 0.95)
    if usual > 0:  # else any change between counts would be a jump
        strides[pauses[abs(values[pauses] - values[pauses - 1]) > _JUMP * large]] = np.inf
    return strides


def _chosen_spacings(engine: Engine, curves: dict[int, ScaledCurve]) -> dict[int, float]:
    """From the widest down. No spline predicts white noise, which bounds what closer knots gain."""
    samples = {number: _sample(curve) for number, curve in curves.items()}
    floors = {
        number: _LUCK * quantiles(abs(np.diff(sample.values, 2)), 0.5)[0] / _SECOND_DIFFERENCE
        for number, sample in samples.items()
    }
    chosen, least = dict.fromkeys(curves, _SPACINGS[-1]), dict.fromkeys(curves, np.inf)
    splines = _Splines(engine, samples)
    for spacing in _SPACINGS[::-1]:
        penalty = 1 + _BIAS / spacing
        tried = {
            number: spacing
            for number, sample in samples.items()
            if spacing >= sample.closest and floors[number] * penalty < least[number]
        }
        errors = splines.fit(tried, _TRIAL_PASSES, trial=True)[1]
        for number, error in zip(tried, errors * penalty, strict=True):
            if error < least[number]:
                chosen[number], least[number] = spacing, error
    return chosen


def _sample(curve: ScaledCurve) -> ScaledCurve:
    if len(curve.steps) <= 1.5 * _TRIED_POINTS:
        return curve
    size = _TRIED_POINTS // _TRIED_STRETCHES
    firsts = np.arange(_TRIED_STRETCHES) * (len(curve.steps) - size) // (_TRIED_STRETCHES - 1)
    points = (firsts[:, None] + np.arange(size)).ravel()
    strides = curve.strides[points]
    strides[size::size] = np.inf
    return curve._replace(steps=curve.steps[points], values=curve.values[points], strides=strides)


def _remove_rotation(
    engine: Engine, curves: dict[int, ScaledCurve], chosen: dict[int, float]
) -> dict[int, np.ndarray]:
    """In place, from the curves whose spacing then widens. Returns their waves."""
    fast = {number: curve for number, curve in curves.items() if chosen[number] < _FAST}
    kernels, slow = host_kernels(engine), dict.fromkeys(fast, _SPACINGS[-1])
    periods, cycles, waves = {}, {}, {}
    for number, quick in _residuals(engine, fast, slow, _TRIAL_PASSES).items():
        curve = fast[number]
        if period := strongest_period(curve.steps, quick):
            level = less_cycle_means(curve.steps, curve.values, period, _stretches(curve, _SLOW))
            periods[number], cycles[number] = period, cycles_of(curve.steps, period)
            waves[number] = rotation(kernels, cycles[number], period, level, level, rough=True)
    # Events pull those means, so the wave is fitted once more, against a slow spline.
    slower = {number: max(_SLOW, 3 * period) for number, period in periods.items()}
    without = {n: fast[n]._replace(values=fast[n].values - wave) for n, wave in waves.items()}
    for number, residuals in _residuals(engine, without, slower, _TRIAL_PASSES).items():
        level = residuals + waves[number]
        waves[number] = rotation(kernels, cycles[number], periods[number], level, residuals, False)
        without[number] = fast[number]._replace(values=fast[number].values - waves[number])
    for number, spacing in _chosen_spacings(engine, without).items():
        if spacing > chosen[number]:
            curves[number], chosen[number] = without[number], spacing
        else:
            del waves[number]
    return waves


def _residuals(
    engine: Engine, curves: dict[int, ScaledCurve], spacings: dict[int, float], passes: int
) -> dict[int, np.ndarray]:
    splines = _Splines(engine, curves)
    residuals = to_host(splines.fit({n: spacings[n] for n in curves}, passes, trial=False)[0])
    return {n: residuals[first:][: len(curves[n].steps)] for n, first in splines.starts.items()}


class _Splines:
    """Curves whose values go to the back end once, for any number of fits."""

    def __init__(self, engine: Engine, curves: dict[int, ScaledCurve]) -> None:
        values = [curve.values for curve in curves.values()]
        self.engine, self.curves = engine, curves
        self.starts = dict(zip(curves, accumulate(map(len, values), initial=0), strict=False))
        self.values = engine.asarray(np.concatenate([np.empty(0), *values]))
        self.knots = np.empty(len(self.values))

    def fit(self, spacings: dict[int, float], passes: int, trial: bool) -> tuple[Array, np.ndarray]:
        """What the kernel ``smooth`` gives for the curves that have ``spacings``."""
        if not spacings:
            return np.empty(0), np.empty(0)
        engine, kernels = self.engine, host_kernels(self.engine)
        starts, lengths = np.array(
            [(self.starts[n], len(self.curves[n].steps)) for n in spacings]
        ).T.copy()
        stops = lengths.cumsum()
        for (number, spacing), stop in zip(spacings.items(), stops.tolist(), strict=True):
            curve = self.curves[number]
            own = self.knots[stop - len(curve.steps) : stop]
            kernels.place_knots(curve.strides, spacing, min(spacing, curve.gap), own)
        knots, cells = self.knots[: stops[-1]], self.knots[stops - 1].astype(np.int64) + 1
        rows = SplineRows(self.values, starts, lengths, engine.asarray(knots), cells)
        return engine.kernels.smooth(rows, passes, trial)


def _stretches(curve: ScaledCurve, spacing: float) -> np.ndarray:
    """The number of points between each break in the spline and the next."""
    gaps = np.flatnonzero(curve.strides[1:] > min(spacing, curve.gap))
    return np.diff(np.concatenate(([-1], gaps, [len(curve.steps) - 1])))
