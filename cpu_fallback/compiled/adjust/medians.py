"""Running medians."""

import numpy as np

from ..jit import kernel, read_only
from ..ordered import insert, middle, replace


def running_median(values: np.ndarray, count: int) -> np.ndarray:
    medians = np.empty(len(values))
    _run(read_only(values), count, medians)
    return medians


@kernel()
def _run(values: np.ndarray, count: int, medians: np.ndarray) -> None:
    """Fill in ``medians`` from a window of ``count`` values that is kept sorted."""
    ordered, spare = np.full(count + 2, np.inf), np.empty(count + 2)
    for point in range(len(values)):
        if point < count:
            insert(ordered, point, values[point])
        else:
            replace(ordered, count, values[point - count], values[point], spare)
        medians[point] = middle(ordered, min(point + 1, count))
