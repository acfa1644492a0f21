"""Slow, direct forms of both rules, which share no algebra and no code with the kernels."""

import numpy as np


def murthy(x, p=10, s=5, t=5, w=5, v=10):
    """(kind, position, detected_at, before, after, score) for each event."""
    events, suspects, states, level = [], [0] * len(x), [0] * len(x), None
    for i in range(p, len(x)):
        median, mean = np.median(x[max(i - w, 0) : i]), np.mean(x[max(i - v + 1, 0) : i + 1])
        score1 = abs(x[i] - median) * t / abs(mean)
        score2 = abs(median - mean) / (abs(mean - x[i]) * 100)
        level = median if level is None else level
        suspects[i] = int(score1 > score2 and abs(x[i] - level) > 0.01 * abs(level))
        states[i] = suspects[i] * sum(suspects[max(i - 2, 0) : i + 1])
        if states[i] == 3 and 3 in states[i - 2 : i]:
            states[i] = 1
        if states[i] == 0:
            level = median
        elif states[i] == 3:
            events.append(("change", i - 2, i, level, np.mean(x[i - 2 : i + 1]), score1))
            level = x[i]
        elif abs(x[i] - median) > s / 100 * abs(median):
            events.append(("outlier", i, i, median, x[i], score1))
    return events


def fit(y, *regressors):
    """Least squares with an intercept: the coefficients and the residuals."""
    design = np.column_stack([np.ones(len(y)), *regressors])
    coefficients = np.linalg.solve(design.T @ design, design.T @ y)
    return coefficients, y - design @ coefficients


def step_fit(y, span, sloped):
    """The level before a step `span` points from the end, the slope, and the residuals."""
    i = np.arange(len(y)) - (len(y) - span)
    coefficients, residuals = fit(y, i >= 0, *([i] if sloped else []))
    return coefficients[0], coefficients[2] if sloped else 0.0, residuals


def best_step(y, tick):
    """(evidence, span, sloped) of the best step."""
    n, found = len(y), []
    nulls = [(np.sum(fit(y)[1] ** 2), 0), (np.sum(fit(y, np.arange(n))[1] ** 2), 10)]
    for sloped in (False, True):
        spans = range(1, min(127, n - 3) + 1)
        span = min(spans, key=lambda span: np.sum(step_fit(y, span, sloped)[2] ** 2))
        residuals = step_fit(y, span, sloped)[2]
        misfit = np.sum(residuals**2)
        r = max(1 - np.sum(np.delete(np.diff(residuals), n - span - 1) ** 2) / (2 * misfit), 0)
        noise = max(misfit * (1 + r) / (1 - r), n * tick**2 / 4)
        evidence = min(
            (n - 2 - sloped) * np.log(1 + max(null - misfit, 0) / noise) + cost
            for null, cost in nulls
        )
        found.append((evidence - 10 * sloped, span, sloped))
    return max(found)


def start_segment(points, variance, tick):
    middle = np.median(points)
    limit = max(3.5 * max(variance**0.5, 1.4826 * np.median(abs(points - middle))), tick)
    y = np.clip(points, middle - limit, middle + limit)
    return y, max(variance, np.sum(fit(y, np.arange(len(y)))[1] ** 2) / (len(y) - 2))


def robust(x):
    """The same for the default rule, on a noisy series, refitting everything at every point."""
    moves = abs(np.diff(x, prepend=np.nan))
    tick = moves[:8][moves[:8] > 0].min()
    y, variance = start_segment(x[:8], 0, tick)
    events, run, rise, fall = [], 0, 0, 0
    for i in range(8, len(x)):
        y = y[-127:] if len(y) == 1024 else y
        n = len(y)
        (intercept, slope), _ = fit(y, np.arange(n))
        sloped = slope**2 * n * np.var(np.arange(n)) > 10 * variance
        expected = intercept + slope * n if sloped else y.mean()
        noise = (variance * (1 + 4 / n)) ** 0.5
        z = (x[i] - expected) / noise
        side = np.sign(z) * (abs(z) > 3.5)
        blip = min(moves[i], tick) if run and not side else 0
        run = run + side if run * side > 0 else side
        tick = min(tick, moves[i] or np.inf)
        variance += (max(min(abs(z), 3.5) * noise, blip) ** 2 - variance) / min(n + 8, 64)
        pull = np.clip(z, -2.5, 2.5)
        rise, fall = max(rise + pull - 0.5, 0), max(fall - pull - 0.5, 0)
        y, span = np.append(y, expected + pull * noise), 0
        if abs(run) == 3:
            span, level = 3, np.median(x[i - 2 : i + 1])
            while span < n - 2 and abs(x[i - span] - level) < abs(x[i - span] - expected):
                span += 1
        elif run:
            events.append(("outlier", i, i, expected, x[i], abs(z)))
        elif max(rise, fall) > 3:
            evidence, span, sloped = best_step(y, tick)
            span, rise, fall = span * (evidence > 2.7 * np.log(900)), 0, 0
        if span >= 3:
            before, slope, _ = step_fit(y, span, sloped)
            variance = max(variance, tick**2 / 4) if len(y) - span < 16 else variance
            y, variance = start_segment(x[i - span + 1 : i + 1], variance, tick)
            after = y.mean() - slope * (span - 1) / 2
            events.append(("change", i - span + 1, i, before, after, abs(after - before) / noise))
            run = rise = fall = 0
    return events
