"""The best circular correlation of curves with templates, and the exhaustive score.

For curves x and y that are centred and of unit norm, the correlation at a shift s is the sum of
x[t] y[t − s], with indexes that wrap round. This is equation 1 of Rebbapragada et al. (2009). An
FFT gives every shift at once, and the best is kept, so a curve's phase plays no part. Curves are
``(n, bins)``, templates ``(k, bins)``, and the best correlations and their shifts ``(n, k)``.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from ..arrays import Array, namespace, to_host
from ..backends import BackendName, repays_device, select_backend
from ..inputs import Data
from ..validation import UNSET, data_argument
from .curves import FoldedCurves, as_curves, unusable, warn_about
from .protocol import Engine

T = TypeVar("T")

_NUMPY_SECONDS = 1e-8  # for each of curves × templates × bins
_BYTES_PER_BIN, _BYTES_PER_PAIR = 32, 48


class Matches(NamedTuple):
    correlation: Array
    shift: Array


def cross_correlate(x: Data, y: Data, *, backend: BackendName = "auto") -> Matches:
    """The best correlation of every curve in ``x`` with every curve in ``y``, and its shift.

    Curves are centred and scaled to unit norm first, and shifts wrap around.

    Parameters
    ----------
    x, y
        ``(n, d)`` and ``(k, d)``, or one curve of length ``d``. If ``x`` is float32, so is the
        arithmetic.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    correlation, shift
        Each ``(n, k)``: ``x[i]`` is most like ``numpy.roll(y[j], shift[i, j])``. Of equally good
        shifts the smallest is given. A flat or incomplete curve gives NaN, -1 and a warning.

    References
    ----------
    Rebbapragada, Protopapas, Brodley and Alcock (2009), "Finding anomalous periodic time series".

    Examples
    --------
    >>> correlation, shift = cross_correlate([[5, 5, 9, 7]], [[2, 1, 0, 0]])
    >>> correlation.round(6), shift
    (array([[1.]]), array([[2]]))
    """
    left, right = as_curves(x, "x"), as_curves(y, "y")
    if left.bins != right.bins:
        raise ValueError(f"x and y have unequal lengths: {left.bins} and {right.bins} points")
    engine = engine_for(backend, left, len(right))
    templates, usable = unit_on(engine, right.curves)
    warn_about(unusable(right, np.flatnonzero(~usable), "y"), "of y gave NaN")
    correlation = np.full((len(left), len(right)), np.nan, precision_of(left.curves))
    shift = np.full(correlation.shape, -1)
    if usable.any():
        columns = slice(None) if usable.all() else usable
        for rows, matches in map_chunks(
            engine, engine.kernels.best_matches, left.curves, templates
        ):
            correlation[rows, columns], shift[rows, columns] = map(to_host, matches)
        failed = np.flatnonzero(np.isnan(correlation[:, usable.argmax()]))
        shift[failed] = -1
        warn_about(unusable(left, failed, "x"), "of x gave NaN")
    return Matches(left.beside(correlation), left.beside(shift))


def pn_means(X: Data = UNSET, *, data: Data = UNSET, backend: BackendName = "auto") -> Array:
    """The exhaustive score of Protopapas et al. (2006), which PCAD approximates. Lower is odder.

    Each curve's best correlations with all the others are averaged, with Gaussian weights set by
    their own mean and variance. Time grows with the square of the number of curves. A flat or
    incomplete curve gives NaN and a warning.

    Parameters
    ----------
    X, data
        The curves, one in each row, under either name.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    array
        A score for each curve.

    References
    ----------
    Rebbapragada, Protopapas, Brodley and Alcock (2009), "Finding anomalous periodic time series".

    Examples
    --------
    >>> int(pn_means([[0, 1, 2, 3], [3, 0, 1, 2], [0, 1, 0, 1], [2, 4, 6, 0]]).argmin())
    2
    """
    folded = as_curves(data_argument("X", X, data))
    engine = engine_for(backend, folded, len(folded))
    unit, usable = unit_on(engine, folded.curves)
    warn_about(unusable(folded, np.flatnonzero(~usable)), "scored NaN")
    if len(unit) < 2:
        raise ValueError(f"X must hold at least 2 usable curves to compare; got {len(unit)}")
    scores, places = np.full(len(folded), np.nan), np.flatnonzero(usable)
    for rows, best in map_chunks(engine, engine.kernels.best_correlations, unit, unit):
        with engine.activate():
            scores[places[rows]] = to_host(engine.kernels.means_of_others(best, rows.start))
    return folded.beside(scores)


def engine_for(backend: str, folded: FoldedCurves, n_templates: int) -> Engine:
    """The back end for correlating these curves with so many templates."""
    work = folded.curves.size * n_templates
    return select_backend(
        backend,
        "pcad",
        data=folded.curves,
        large=repays_device("correlation", work, n_templates),
        numpy_seconds=work * _NUMPY_SECONDS,
    )


def precision_of(curves: Array) -> type[np.floating]:
    return np.float32 if curves.dtype.kind == "f" and curves.dtype.itemsize <= 4 else np.float64


def unit_on(engine: Engine, curves: Array) -> tuple[Array, np.ndarray]:
    """The usable curves in float64, normalised and on the back end, and which they are."""
    with engine.activate():
        unit = engine.kernels.normalised(_contiguous_on(engine, curves, np.float64))
        usable = ~to_host(engine.xp.isnan(unit[:, 0]))
        return unit if usable.all() else unit[engine.asarray(np.flatnonzero(usable))], usable


def map_chunks(
    engine: Engine, kernel: Callable[[Array, Array], T], curves: Array, templates: Array
) -> Iterator[tuple[slice, T]]:
    """``kernel(curves[rows], templates)`` for runs of rows that fit the memory budget."""
    with engine.activate():
        templates = engine.asarray(templates)

    def work(start: int, stop: int) -> tuple[slice, T]:
        chunk = _contiguous_on(engine, curves[start:stop], precision_of(curves))
        return slice(start, stop), kernel(chunk, templates)

    bytes_each = _BYTES_PER_BIN * curves.shape[1] + _BYTES_PER_PAIR * len(templates)
    return engine.run_chunks(work, len(curves), bytes_each)


def correlations_of(engine: Engine, curves: Array, templates: np.ndarray) -> np.ndarray:
    """``(n, k)`` best correlations, on the host. An unusable curve has a row of NaN."""
    correlations = np.empty((len(curves), len(templates)), precision_of(curves))
    for rows, best in map_chunks(engine, engine.kernels.best_correlations, curves, templates):
        correlations[rows] = to_host(best)
    return correlations


def _contiguous_on(engine: Engine, curves: Array, dtype: type) -> Array:
    if curves.dtype.itemsize < np.dtype(dtype).itemsize:
        curves = engine.asarray(curves)  # the fewer bytes cross the bus
    return engine.asarray(namespace(curves).ascontiguousarray(curves, dtype=dtype))
