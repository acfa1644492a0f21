"""The common factor, run by run. ``gpu_tsevents.changes.adjust.factor`` has the model."""

import numpy as np

from ...shared.changes_adjust import FEWEST_VOTES, LATEST_RUNS, LEFT_OUT, USUAL_RUNS
from ..jit import kernel
from ..ordered import insert, median_of_five, middle, ranked, replace

assert LATEST_RUNS == 5, "_present takes a median of five"


def remove_factor(
    values: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    is_rate: np.ndarray,
    recent: np.ndarray,
    kept: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    adjusted, factors = values.copy(), np.full(len(bounds) - 1, np.nan)
    ordered = np.pad(np.sort(recent, axis=1), ((0, 0), (0, 1)))
    _by_run(adjusted, rows, bounds, is_rate, recent, kept, ordered, factors)
    return adjusted, factors


@kernel()
def _by_run(
    values: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    is_rate: np.ndarray,
    recent: np.ndarray,
    kept: np.ndarray,
    ordered: np.ndarray,
    factors: np.ndarray,
) -> None:
    """Adjust ``values`` in place, and fill in ``factors``. ``AdjustKernels`` has the arguments.

    ``ordered`` has each row of ``recent``, sorted, so that its median costs nothing.
    """
    last = len(kept) - 1  # the factor's own row
    ratios, shifts, chosen = np.empty(last), np.empty(last), np.empty(last)
    scratch, spare = np.empty(2 * last), np.empty(USUAL_RUNS + 1)
    for run in range(len(factors)):
        first, size, count = bounds[run], bounds[run + 1] - bounds[run], 0
        for i in range(size):
            row, value = rows[first + i], values[first + i]
            shifts[i] = np.nan
            if value > 0 and kept[row] > 0:
                usual = middle(ordered[row], min(kept[row], USUAL_RUNS))
                ratios[i] = usual / value if is_rate[row] else value / usual
                shift = _present(recent[row], kept[row], usual) / usual
                shifts[i] = chosen[count] = max(shift, 1 / shift)
                count += 1
        most = ranked(chosen[:count], count - 1 - count // LEFT_OUT, scratch)[1] if count else 0.0
        votes = 0
        for i in range(size):
            chosen[votes] = ratios[i]
            votes += shifts[i] <= most

        # The median of the other votes takes one of three values: ``up`` for a vote at or below
        # ``low``, ``between`` for one up to ``high``, and ``down`` for a higher one.
        low = high = 0.0
        factor = middle(ordered[last], min(kept[last], USUAL_RUNS)) if kept[last] else 1.0
        up = between = down = factor
        if votes >= FEWEST_VOTES:
            low, high = ranked(chosen[:votes], votes // 2, scratch)
            if votes % 2:
                above = ranked(chosen[:votes], votes // 2 + 1, scratch)[1]
                factor, up, between, down = (
                    high,
                    (high + above) / 2,
                    (low + above) / 2,
                    (low + high) / 2,
                )
            else:
                factor, up, between, down = (low + high) / 2, high, low, low
            factors[run] = factor
            _keep(recent[last], ordered[last], kept, last, factor, spare)
        for i in range(size):
            row, ratio, of_others = rows[first + i], ratios[i], factor
            if shifts[i] <= most:
                of_others = up if ratio <= low else between if ratio <= high else down
            value = values[first + i]
            values[first + i] = value = value * of_others if is_rate[row] else value / of_others
            _keep(recent[row], ordered[row], kept, row, value, spare)


@kernel(forceinline=True)
def _present(recent: np.ndarray, kept: int, usual: float) -> float:
    """The median of a series' last ``LATEST_RUNS`` values, or ``usual`` until it has more."""
    if kept <= LATEST_RUNS:
        return usual
    return float(
        median_of_five(
            recent[(kept - 1) % USUAL_RUNS],
            recent[(kept - 2) % USUAL_RUNS],
            recent[(kept - 3) % USUAL_RUNS],
            recent[(kept - 4) % USUAL_RUNS],
            recent[(kept - 5) % USUAL_RUNS],
        )
    )


@kernel(forceinline=True)
def _keep(
    recent: np.ndarray,
    ordered: np.ndarray,
    kept: np.ndarray,
    row: int,
    value: float,
    spare: np.ndarray,
) -> None:
    """Add a positive value to a series' ring ``recent``, and to its sorted copy ``ordered``."""
    if value > 0:
        slot = kept[row] % USUAL_RUNS
        if kept[row] < USUAL_RUNS:
            insert(ordered, kept[row], value)
        else:
            replace(ordered, USUAL_RUNS, recent[slot], value, spare)
        recent[slot] = value
        kept[row] += 1
