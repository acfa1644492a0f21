"""F1 and cover, as van den Burg and Williams (arXiv:2003.06222) define them, and NAB's score."""

from collections.abc import Collection, Iterable

import numpy as np

MARGIN = 5


def matches(true: Iterable[int], found: Iterable[int]) -> int:
    """How many true points have a found one of their own within the margin."""
    unused, count = set(found), 0
    for point in sorted(true):
        if near := [other for other in unused if abs(other - point) <= MARGIN]:
            unused.remove(min(near, key=lambda other: (abs(other - point), other)))
            count += 1
    return count


def f1(annotations: Collection[Iterable[int]], found: Iterable[int]) -> float:
    predicted, marked = {0, *found}, [{0, *points} for points in annotations]
    precision = matches(set().union(*marked), predicted) / len(predicted)
    recall = float(np.mean([matches(points, predicted) / len(points) for points in marked]))
    return 2 * precision * recall / (precision + recall)


def cover(annotations: Collection[Iterable[int]], found: Iterable[int], length: int) -> float:
    ours, covers = np.unique([0, *found, length]), []
    for points in annotations:
        theirs = np.unique([0, *points, length])[:, None]
        shared = (np.minimum(theirs[1:], ours[1:]) - np.maximum(theirs[:-1], ours[:-1])).clip(0)
        sizes = np.diff(theirs, axis=0)
        jaccard = shared / (sizes + np.diff(ours) - shared)
        covers.append(sizes[:, 0] @ jaccard.max(axis=1) / length)
    return float(np.mean(covers))


def numenta_points(alerts: np.ndarray, windows: np.ndarray, length: int) -> float:
    """One series' sum under the standard profile of Lavin and Ahmad (2015).

    ``windows`` has the first and last position of each, in order.
    """
    alerts = np.sort(alerts[alerts >= min(0.15 * length, 750)])
    total, outside = 0.0, np.ones(len(alerts), bool)
    costs = np.ones(len(alerts))
    for first, last in windows:
        inside = (alerts >= first) & (alerts <= last)
        outside &= ~inside
        left = (last - alerts[inside] + 1) / (last - first + 1)
        total += float(_sigmoid(-left[0]) / _sigmoid(-1)) if inside.any() else -1
        past = (alerts[alerts > last] - last) / (last - first)
        costs[alerts > last] = np.where(past <= 3, -_sigmoid(past.clip(max=3)), 1)
    return float(total - 0.11 * costs[outside].sum())


def _sigmoid(place: np.ndarray | float) -> np.ndarray:
    return np.asarray(2 / (1 + np.exp(5 * place)) - 1)
