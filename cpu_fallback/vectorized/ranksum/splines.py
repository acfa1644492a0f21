"""A cubic B-spline that outliers and events do not pull."""

import numpy as np
from scipy.linalg import solveh_banded

from ...shared.ranksum import packed_starts
from ...shared.splines import (
    EVENT_CORE,
    EVENT_EDGE,
    FULL_WEIGHT,
    GAP_CELLS,
    HELD_EVERY,
    HELD_RUN,
    LEAST_SCALE,
    LEFT_OUT,
    LOOSE,
    PENALTY,
    RIDGE,
    SCALE_CLIP,
    SCALE_GAIN,
    STIFF,
    SplineRows,
)


def smooth(rows: SplineRows, passes: int, trial: bool) -> tuple[np.ndarray, np.ndarray]:
    packed, errors = np.empty(rows.lengths.sum()), np.empty(len(rows.lengths))
    for row, (first, n) in enumerate(zip(packed_starts(rows.lengths), rows.lengths, strict=True)):
        values, knots = rows.values[rows.starts[row] :][:n], rows.knots[first : first + n]
        held = (np.arange(n) % HELD_EVERY >= HELD_EVERY - HELD_RUN) & trial
        weights, scale = np.ones(n), np.inf
        for done in range(1, passes + 1):
            residuals = values - _fitted(knots, values, weights * ~held)
            scale = _scale(residuals, _scale(residuals, scale))
            weights = 1 / np.maximum(abs(residuals) / (FULL_WEIGHT * scale), 1) ** 2
            if done > 1:
                weights[_in_events(residuals / scale, knots)] = LEFT_OUT
        packed[first : first + n] = residuals
        errors[row] = _scale(residuals[held], scale) if trial else scale
    return packed, errors


def _scale(residuals: np.ndarray, before: float) -> float:
    return SCALE_GAIN * np.minimum(abs(residuals), SCALE_CLIP * before).mean() + LEAST_SCALE


def _fitted(knots: np.ndarray, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    cells = knots.astype(np.int64)
    t, size = knots - cells, cells[-1] + 4
    s = 1 - t
    basis = np.stack((s * s * s, 4 - 3 * t * t * (1 + s), 4 - 3 * s * s * (1 + t), t * t * t)) / 6
    bands, sums = np.zeros((4, size)), np.zeros(size)
    stiffness = np.where(weights == LEFT_OUT, STIFF, LOOSE)
    for a in range(4):
        sums += np.bincount(cells + a, weights * basis[a] * values, size)
        for b in range(a, 4):
            products = weights * basis[a] * basis[b] + stiffness * PENALTY[a, b]
            bands[b - a] += np.bincount(cells + a, products, size)
    bands[0] += RIDGE
    coefficients = solveh_banded(bands, sums, lower=True)
    return (basis * coefficients[cells + np.arange(4)[:, None]]).sum(axis=0)


def _in_events(z_scores: np.ndarray, knots: np.ndarray) -> np.ndarray:
    means = np.convolve(z_scores, np.ones(3), "same") / 3
    sides = np.sign(means) * (abs(means) > EVENT_EDGE)
    runs = np.cumsum(np.diff(sides, prepend=sides[0]) != 0)
    gaps = np.diff(knots, prepend=-GAP_CELLS, append=knots[-1] + GAP_CELLS) > GAP_CELLS / 2
    open_ended = np.bincount(runs, gaps[:-1] | gaps[1:]) > 0
    return ((np.bincount(runs, abs(means) > EVENT_CORE) > 0) & ~open_ended)[runs]
