"""The common factor, run by run. ``gpu_tsevents.changes.adjust.factor`` has the model."""

import numpy as np

from ...shared.changes_adjust import FEWEST_VOTES, LATEST_RUNS, LEFT_OUT, USUAL_RUNS
from ...shared.changes_groups import median_of_sorted


def remove_factor(
    values: np.ndarray,
    rows: np.ndarray,
    bounds: np.ndarray,
    is_rate: np.ndarray,
    recent: np.ndarray,
    kept: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The kernel of this name in ``AdjustKernels``, which explains its arguments."""
    adjusted, factors = values.copy(), np.full(len(bounds) - 1, np.nan)
    with np.errstate(all="ignore"):
        for run in np.flatnonzero(np.diff(bounds)).tolist():
            at = slice(bounds[run], bounds[run + 1])
            # The last of ``members``, and so of ``usual``, is the factor itself.
            own, rates, members = values[at], is_rate[rows[at]], np.append(rows[at], len(kept) - 1)
            usual = median_of_sorted(np.sort(recent[members], axis=1))
            ratios = np.where(rates, usual[:-1] / own, own / usual[:-1])
            slots = (kept[rows[at], None] - np.arange(1, LATEST_RUNS + 1)) % USUAL_RUNS
            present = median_of_sorted(np.sort(recent[rows[at, None], slots], axis=1))
            votes = _is_steady(np.where(own > 0, present / usual[:-1], np.nan))
            factors[run], of_others = _medians(np.where(votes, ratios, np.nan))
            if not factors[run] > 0:  # a run of too few series is taken to have met the usual one
                of_others[:] = usual[-1] if usual[-1] > 0 else 1.0
            adjusted[at] = np.where(rates, own * of_others, own / of_others)
            latest, slots = np.append(adjusted[at], factors[run]), kept[members] % USUAL_RUNS
            recent[members, slots] = np.where(latest > 0, latest, recent[members, slots])
            kept[members] += latest > 0
    return adjusted, factors


def _is_steady(shifts: np.ndarray) -> np.ndarray:
    """Which series vote. ``shifts`` has the present level of each over its usual one, or NaN."""
    sizes, count = np.maximum(shifts, 1 / shifts), (shifts == shifts).sum()
    return np.asarray(sizes <= np.sort(sizes)[max(count - 1 - count // LEFT_OUT, 0)])


def _medians(ratios: np.ndarray) -> tuple[float, np.ndarray]:
    """The median of the ratios that are not NaN; and for each entry, that of the others."""
    ordered, votes = np.sort(ratios), ratios == ratios
    count, rank = votes.sum(), np.searchsorted(ordered, ratios)

    def middle(size: int, skipped: np.ndarray) -> np.ndarray:
        low, high = (
            ordered[np.clip(place + (place >= skipped), 0, len(ratios) - 1)]
            for place in ((size - 1) // 2, size // 2)
        )
        return np.asarray((low + high) / 2)

    factor = float(middle(count, count)) if count >= FEWEST_VOTES else np.nan
    return factor, np.where(votes, middle(count - 1, rank), factor)
