"""Slow, direct forms of the definitions, and curves to try them on."""

import math
import statistics

import numpy as np

SHAPES = [
    lambda phase: phase,
    lambda phase: np.sin(4 * np.pi * phase),
    lambda phase: np.exp(-(((phase - 0.5) / 0.06) ** 2)),
]


def planted(sizes=(14, 9, 5), length=32, noise=0.03, seed=0):
    """Noisy copies of the shapes at any phase, scale and offset, and which shape each is."""
    random = np.random.default_rng(seed)
    kinds = np.repeat(np.arange(len(sizes)), sizes)
    curves = [
        np.roll(SHAPES[kind](np.arange(length) / length), random.integers(length)) for kind in kinds
    ]
    curves += random.normal(0, noise, (len(kinds), length))
    return curves * random.uniform(1, 9, (len(kinds), 1)) + random.normal(
        size=(len(kinds), 1)
    ), kinds


def unit(curve):
    centred = np.asarray(curve, float) - np.mean(curve, dtype=float)
    return centred / math.sqrt(centred @ centred)


def direct_correlations(x, y):
    """Equation 1 for every pair and shift."""
    shifted = [[np.roll(unit(curve), shift) for shift in range(len(curve))] for curve in y]
    return np.einsum("it,jst->ijs", [unit(curve) for curve in x], shifted)


def direct_pn_means(curves):
    scores = []
    for row, best in enumerate(direct_correlations(curves, curves).max(axis=2)):
        others = np.delete(best, row)
        bell = statistics.NormalDist.from_samples(others)
        scores.append(sum(c * bell.pdf(c) for c in others) / sum(map(bell.pdf, others)))
    return scores


def _is_contradicted(points, night, noise, bins):
    """Whether the first of these (place, value, time) is of a bad night."""
    n, first, last = len(points), 0, 0
    while last - first < n and abs(points[first - 1][2] - points[first][2]) < night:
        first -= 1
    while last - first < n and abs(points[(last + 1) % n][2] - points[last][2]) < night:
        last += 1
    if not 2 <= last - first + 1 <= min(64, n - 4):
        return False
    before, after = points[first - 1], points[last + 1]
    outer = [
        p for p in (points[first - 2], points[last + 2]) if abs(p[2] - points[first][2]) >= night
    ]
    centre = (before[1] + after[1]) / 2
    excess = points[0][1] - centre
    followed = max((p[1] - centre) * math.copysign(1, excess) for p in (before, after, *outer))
    close = (after[0] - before[0]) % bins <= 0.15 * bins
    return close and abs(excess) - followed > 4 * noise and followed < 0.2 * abs(excess)


def direct_fourier(times, values, weights, frequency, ridge, rounds):
    """Frequency, evidence, variance and coefficients, from the Gaussian process that the fit is."""

    def design(frequency):
        angles = [2 * np.pi * k * frequency * times for k in range(1, len(ridge) // 2 + 1)]
        return np.array([times * 0 + 1, *(f(a) for a in angles for f in (np.cos, np.sin))]).T

    t_weights, noise = np.ones(len(times)), 1.0
    for done in range(rounds + 1):
        terms, scales = design(frequency), np.sqrt(weights * t_weights)
        whitened, target = terms * scales[:, None], values * scales
        covariance = np.eye(len(times)) + whitened / (noise * ridge) @ whitened.T
        dual = np.linalg.solve(covariance, target)
        fit, noise = whitened.T @ dual / (noise * ridge), target @ dual / len(times) + 1e-6
        if done < rounds:
            residuals = values - terms @ fit
            t_weights = 6 / (5 + weights * residuals**2 / noise)
            slopes = (design(frequency + 1e-7) - design(frequency - 1e-7)) @ fit / 2e-7
            step = np.average(residuals / slopes, weights=weights * t_weights * slopes**2)
            frequency += np.clip(step, -0.1 / abs(times).max(), 0.1 / abs(times).max())
    tails = np.sum(6 * np.log(t_weights) - 5 * (t_weights - 1))
    evidence = (tails - len(times) * np.log(noise) - np.linalg.slogdet(covariance)[1]) / 2
    return frequency, evidence, np.mean(dual**2) + 1e-6, fit


def direct_fold(times, values, period, bins):
    """The documented recipe, one point and one bin at a time."""
    pairs = zip(times, values, strict=True)
    points = [((t / period + 0.5 / bins) % 1 * bins, v, t) for t, v in pairs]
    points = sorted((point for point in points if not math.isnan(point[1])), key=lambda p: p[0])
    n = len(points)
    noise = 1.0484 * statistics.median_high(abs(points[i][1] - points[i - 1][1]) for i in range(n))
    kept = []
    night = min(period / 2, (max(times) - min(times)) / 64)
    for i, (place, value, _) in enumerate(points):
        if _is_contradicted(points[i:] + points[:i], night, noise, bins):
            continue
        near = [points[(i + step) % n][1] for step in (-2, -1, 1, 2)]
        centre = statistics.median(near)
        follows = [(v - centre) / ((value - centre) or 1) >= 0.2 for v in near]
        if abs(value - centre) <= 4 * noise or (
            sum(follows) >= 2 if n >= 400 else any(follows[1:3])
        ):
            kept.append((int(place), place, value - points[0][1]))
    level = statistics.fmean(value for _, _, value in kept)
    smooth = {home: level for home, _, _ in kept}
    for cycles, sigmas in ((1 / 8, 0), (1 / 16, 0), (1 / 32, 2), (1 / 64, 3), (0, 3.5)):
        width, before = max(round(cycles * bins), 1), dict(smooth)
        for home in smooth:
            weights = [
                max(1 - min((b - home) % bins, (home - b) % bins) / width, 0) for b, _, _ in kept
            ]
            detail = np.average([value - before[b] for b, _, value in kept], weights=weights)
            if detail**2 > (chance := (sigmas * noise) ** 2 / sum(weights)):
                smooth[home] += detail - chance / detail
    knots = [statistics.fmean(place for b, place, _ in kept if b == home) for home in smooth]
    return unit(np.interp(np.arange(bins) + 0.5, knots, list(smooth.values()), period=bins))
