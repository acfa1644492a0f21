"""A cubic B-spline that outliers and events do not pull. The NumPy form is the readable one."""

import numpy as np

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
from ..jit import kernel, read_only
from .rows import map_rows
from .vectors import SIDE, extremes_of

_ANY_ORDER = {"reassoc", "contract"}  # without which LLVM does not vectorise a sum


def smooth(rows: SplineRows, passes: int, trial: bool) -> tuple[np.ndarray, np.ndarray]:
    packed, errors = np.empty(rows.lengths.sum()), np.empty(len(rows.lengths))
    table = np.column_stack((rows.starts, rows.lengths, packed_starts(rows.lengths), rows.cells))
    inputs = (read_only(rows.values), read_only(rows.knots))

    def work(some: slice) -> None:
        longest, cells = rows.lengths[some].max(initial=0), rows.cells[some].max(initial=0)
        scratch = np.empty((6, longest)), np.empty(cells + 1, np.int64), np.empty((cells + 6, 5))
        _smooth_rows(*inputs, table[some], passes, trial, *scratch, packed, errors[some])

    map_rows(work, passes * rows.lengths)
    return packed, errors


@kernel()
def _smooth_rows(
    values: np.ndarray,
    knots: np.ndarray,
    table: np.ndarray,
    passes: int,
    trial: bool,
    scratch: np.ndarray,
    edges: np.ndarray,
    system: np.ndarray,
    packed: np.ndarray,
    errors: np.ndarray,
) -> None:
    """``table`` is ``[row, (start of its values, points, start of its knots, cells)]``.

    ``scratch`` holds four basis functions, the weights and a spare for each point, ``edges`` each
    cell's first point, and ``system`` the normal equations. The last two are the results.
    """
    weights, means = scratch[4], scratch[5]
    for row in range(len(table)):
        n, first, cells = table[row, 1], table[row, 2], table[row, 3]
        points, residuals, scale = values[table[row, 0] :], packed[first : first + n], np.inf
        _lay_out(knots[first : first + n], edges[: cells + 1], scratch)
        for done in range(1, passes + 1):
            for held in range(HELD_EVERY - HELD_RUN, n if trial else 0, HELD_EVERY):
                for i in range(held, min(held + HELD_RUN, n)):
                    weights[i] = 0.0
            _accumulate(points, scratch, edges[: cells + 1], system)
            _solve(system, cells + 3)
            _subtract(points, scratch, edges[: cells + 1], system, residuals)
            scale = _scale(residuals, _scale(residuals, scale))
            if done < passes:
                _reweigh(residuals, scale, weights)
            if 1 < done < passes:
                _leave_out_events(residuals, knots[first:], scale, means, weights)
        count = 0
        for held in range(HELD_EVERY - HELD_RUN, n if trial else 0, HELD_EVERY):
            for i in range(held, min(held + HELD_RUN, n)):
                means[count], count = residuals[i], count + 1
        errors[row] = _scale(means[:count], scale) if trial else scale


@kernel(fastmath={"arcp"})
def _lay_out(knots: np.ndarray, edges: np.ndarray, scratch: np.ndarray) -> None:
    """Where each cell's points begin, and each point's four basis functions and weight."""
    cell = 0
    for i in range(len(knots)):
        while cell <= knots[i]:
            edges[cell], cell = i, cell + 1
    edges[cell] = len(knots)
    first, second, third, fourth, weights = (
        scratch[0],
        scratch[1],
        scratch[2],
        scratch[3],
        scratch[4],
    )
    for i in range(len(knots)):
        t = knots[i] - np.floor(knots[i])
        s = 1 - t
        first[i], second[i] = s * s * s / 6, (4 - 3 * t * t * (1 + s)) / 6
        third[i], fourth[i], weights[i] = (4 - 3 * s * s * (1 + t)) / 6, t * t * t / 6, 1.0


@kernel(fastmath=_ANY_ORDER)
def _accumulate(
    points: np.ndarray, scratch: np.ndarray, edges: np.ndarray, system: np.ndarray
) -> None:
    """The normal equations: each row has four bands from the diagonal on, and the right side."""
    for k in range(len(edges) + 5):
        system[k, 0] = RIDGE
        system[k, 1] = system[k, 2] = system[k, 3] = system[k, 4] = 0.0
    for k in range(len(edges) - 1):
        aa = ab = ac = ad = bb = bc = bd = cc = cd = dd = ay = by = cy = dy = stiffness = 0.0
        for i in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            a, b, c, d, y = scratch[0, i], scratch[1, i], scratch[2, i], scratch[3, i], points[i]
            wa, wb, wc, wd = (
                scratch[4, i] * a,
                scratch[4, i] * b,
                scratch[4, i] * c,
                scratch[4, i] * d,
            )
            aa, ab, ac, ad, ay = aa + wa * a, ab + wa * b, ac + wa * c, ad + wa * d, ay + wa * y
            bb, bc, bd, by = bb + wb * b, bc + wb * c, bd + wb * d, by + wb * y
            cc, cd, cy, dd, dy = cc + wc * c, cd + wc * d, cy + wc * y, dd + wd * d, dy + wd * y
            stiffness += STIFF if scratch[4, i] == LEFT_OUT else LOOSE
        sums = ((aa, ab, ac, ad, ay), (bb, bc, bd, 0.0, by), (cc, cd, 0.0, 0.0, cy))
        for row, added in enumerate((*sums, (dd, 0.0, 0.0, 0.0, dy))):
            for band in range(5):
                system[k + row, band] += added[band]
            for band in range(4 - row):
                system[k + row, band] += stiffness * PENALTY[row, row + band]


@kernel(fastmath={"contract"})
def _solve(system: np.ndarray, size: int) -> None:
    """Gaussian elimination, which leaves the coefficients in the last column.

    What a pivot takes from the next three rows is carried in registers.
    """
    a0 = a1 = a2 = ay = b0 = b1 = by = c0 = cy = 0.0
    for k in range(size):
        inverse = 1 / (system[k, 0] - a0)
        u1, u2, u3, y = system[k, 1] - a1, system[k, 2] - a2, system[k, 3], system[k, 4] - ay
        system[k, 0], system[k, 1], system[k, 2], system[k, 4] = inverse, u1, u2, y
        f1, f2, f3 = u1 * inverse, u2 * inverse, u3 * inverse
        a0, a1, a2, ay = b0 + f1 * u1, b1 + f1 * u2, f1 * u3, by + f1 * y
        b0, b1, by = c0 + f2 * u2, f2 * u3, cy + f2 * y
        c0, cy = f3 * u3, f3 * y
    one = two = three = 0.0
    for k in range(size - 1, -1, -1):
        rest = system[k, 4] - system[k, 3] * three - system[k, 2] * two - system[k, 1] * one
        one, two, three = rest * system[k, 0], one, two
        system[k, 4] = one


@kernel(fastmath={"contract"})
def _subtract(
    points: np.ndarray,
    scratch: np.ndarray,
    edges: np.ndarray,
    system: np.ndarray,
    residuals: np.ndarray,
) -> None:
    for k in range(len(edges) - 1):
        a, b, c, d = system[k, 4], system[k + 1, 4], system[k + 2, 4], system[k + 3, 4]
        for i in range(np.uint64(edges[k]), np.uint64(edges[k + 1])):
            fit = a * scratch[0, i] + b * scratch[1, i] + c * scratch[2, i] + d * scratch[3, i]
            residuals[i] = points[i] - fit


@kernel(fastmath=_ANY_ORDER)
def _scale(residuals: np.ndarray, before: float) -> float:
    total, most = 0.0, SCALE_CLIP * before
    for i in range(len(residuals)):
        total += abs(residuals[i]) if abs(residuals[i]) < most else most
    return SCALE_GAIN * total / len(residuals) + LEAST_SCALE


@kernel()
def _reweigh(residuals: np.ndarray, scale: float, weights: np.ndarray) -> None:
    full = FULL_WEIGHT * scale
    for i in range(len(residuals)):
        share = full / (abs(residuals[i]) if abs(residuals[i]) > full else full)
        weights[i] = share * share


@kernel()
def _leave_out_events(
    residuals: np.ndarray, knots: np.ndarray, scale: float, sums: np.ndarray, weights: np.ndarray
) -> None:
    """``sums`` is scratch for the running sums of three."""
    n, edge, core = len(residuals), 3 * EVENT_EDGE * scale, 3 * EVENT_CORE * scale
    inner, middles, following = sums[1:], residuals[1:], residuals[2:]
    sums[0], sums[n - 1] = residuals[0] + residuals[1], residuals[n - 2] + residuals[n - 1]
    for i in range(n - 2):
        inner[i] = residuals[i] + middles[i] + following[i]
    stop = 0
    for block in range(0, n, SIDE):  # Most blocks of points hold no event.
        highest, lowest = extremes_of(sums, block) if block + SIDE <= n else (np.inf, -np.inf)
        for i in range(block, min(block + SIDE, n) if max(highest, -lowest) > core else block):
            if abs(sums[i]) > core and i >= stop:
                side, first, stop = np.sign(sums[i]), i, i
                while first > 0 and side * sums[first - 1] > edge:
                    first -= 1
                while stop < n and side * sums[stop] > edge:
                    stop += 1
                bridged = first > 0 and stop < n
                for point in range(first, stop + 1 if bridged else 0):
                    bridged &= knots[point] - knots[point - 1] <= GAP_CELLS / 2
                for point in range(first, stop if bridged else 0):
                    weights[point] = LEFT_OUT
