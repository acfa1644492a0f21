"""The scan's building blocks, for looking at one step of the method."""

from typing import Literal, NamedTuple, get_args

import numpy as np

from ..arguments import arg
from ..arrays import Array, namespace, on_device, to_host
from ..backends import BackendName, select_backend
from ..inputs import Data
from ..series import SeriesBatch, as_batch
from ..settings import Direction
from ..validation import UNSET, check_choice, check_int, data_argument
from .null.exact import exact_pmf
from .null.monte_carlo import sample_count, u_counts
from .null.tail import LN10, log_tail
from .protocol import Engine

Method = Literal["exact", "monte_carlo"]

_MOST_WINDOWS = 2**31


class RanksumDistribution(NamedTuple):
    sums: np.ndarray
    """Every possible rank sum, in order."""
    pmf: np.ndarray
    samples: int | None
    """The number of Monte Carlo samples, or None if the distribution is exact."""
    backend: str


def window_sums(
    data: Data, max_window: int, *, times: Data | None = None, backend: BackendName = "auto"
) -> Array:
    """The sum of the midranks in every window: ``sums[series, width - 1, start]``.

    One series gives ``sums[width - 1, start]``. A width counts present points. Where a window
    would start on a missing point or run past the end, the sum is NaN.

    Parameters
    ----------
    data
        One series or many, as for ``scan``.
    max_window
        The widest window.
    times
        The times of the points, which are put in that order.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    array
        float64, on the device if the data is.

    References
    ----------
    Preston, Protopapas and Brodley (2009), "Event Discovery in Time Series".

    Examples
    --------
    >>> window_sums([10.0, 30.0, 20.0, 20.0], 2)
    array([[1. , 4. , 2.5, 2.5],
           [5. , 6.5, 5. , nan]])
    """
    batch = as_batch(data, times=times)
    sums = _window_sums(batch, max_window, backend)
    return sums[0] if batch.single else sums


def pvalue_surface(
    series: object = UNSET,
    max_window: int | None = None,
    *,
    data: object = UNSET,
    times: Data | None = None,
    direction: Direction = "both",
    backend: BackendName = "auto",
) -> Array:
    """log10 p of every window of one series, laid out like ``window_sums``.

    Nothing is detrended, and ties are not allowed for: with many, ``scan`` gives a smaller p.

    Parameters
    ----------
    series, data
        One series, under either name.
    max_window
        The widest window. None means half the series.
    times
        The times of the points, which are put in that order.
    direction
        ``"high"``, ``"low"``, or ``"both"`` for the smaller of each window's two tails.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    array
        ``surface[width - 1, start]``, on the device if the series is.

    References
    ----------
    Preston, Protopapas and Brodley (2009), "Event Discovery in Time Series".

    Examples
    --------
    >>> round(float(10 ** pvalue_surface([1.0, 9.0, 8.0, 2.0, 3.0])[1, 1]), 6)
    0.1
    """
    check_choice("direction", direction, get_args(Direction))
    batch = as_batch(data_argument("series", series, data), times=times)
    if len(batch) != 1:
        raise ValueError(f"series must be one series; got {len(batch)}")
    xp = namespace(batch.values)
    n = int((~xp.isnan(batch.chunk(0, 1).values)).sum())
    widest = max(n // 2, 1) if max_window is None else max_window
    surface = to_host(_window_sums(batch, widest, backend)[0])
    for width, sums in enumerate(surface[:n], start=1):
        present = ~np.isnan(sums)
        low = sums[present] - width * (width + 1) / 2
        high = width * (n - width) - low
        u = {"low": low, "high": high, "both": np.minimum(low, high)}[direction]
        same = np.ones(len(u), np.int64)
        sums[present] = log_tail(np.ceil(u).astype(np.int64), width * same, n * same) / LN10
    return xp.asarray(surface)


def ranksum_distribution(
    n: int,
    w: int,
    method: Method = "exact",
    *,
    alpha: float = 1e-4,
    epsilon: float = 0.1,
    seed: int = 0,
    backend: BackendName = "auto",
) -> RanksumDistribution:
    """The distribution of the sum of ``w`` distinct ranks out of ``1..n``.

    Parameters
    ----------
    n, w
        The points in the series, and in the window.
    method
        ``"exact"`` or ``"monte_carlo"``.
    alpha, epsilon
        Monte Carlo draws ``1 / (alpha * epsilon**2)`` samples, which gives a relative error of
        ``epsilon`` at a probability of ``alpha``.
    seed
        Sets the samples.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    sums, pmf, samples, backend
        Every possible sum with its probability, the samples drawn if any, and what ran.

    References
    ----------
    Preston, Protopapas and Brodley (2009), "Event Discovery in Time Series".

    Examples
    --------
    >>> exact = ranksum_distribution(4, 2)
    >>> exact.sums.tolist(), (6 * exact.pmf).round(9).tolist()
    ([3, 4, 5, 6, 7], [1.0, 1.0, 2.0, 1.0, 1.0])
    """
    n = check_int("n", n, 1)
    w, seed = check_int("w", w, 1, n), check_int("seed", seed)
    if check_choice("method", method, get_args(Method)) == "exact":
        select_backend(backend, "ranksum")
        pmf, samples, ran_on = exact_pmf(w, n), None, "numpy"
    else:
        samples = sample_count(alpha, epsilon)
        engine: Engine = select_backend(backend, "ranksum", large=samples * w >= 10**9)
        pmf, ran_on = u_counts(engine, w, n, samples, seed) / samples, engine.name
    return RanksumDistribution(w * (w + 1) // 2 + np.arange(len(pmf)), pmf, samples, ran_on)


def _window_sums(batch: SeriesBatch, max_window: int, backend: str) -> Array:
    length = int(batch.lengths.max(initial=0))
    max_window = check_int("max_window", max_window, 1, length)
    if (count := len(batch) * max_window * length) > _MOST_WINDOWS:
        raise ValueError(
            f"{count:,} windows are too many to hold: lower {arg('max_window')}, or use scan"
        )
    engine: Engine = select_backend(backend, "ranksum", data=batch.values)
    stays = on_device(batch.values) and engine.xp is not np
    with engine.activate():
        sums = (engine.xp if stays else np).empty((len(batch), max_window, length))

    def fill(start: int, stop: int) -> None:
        values, offsets = batch.chunk(start, stop)
        ranked = engine.kernels.rank(engine.asarray(values), offsets[:-1], np.diff(offsets))
        if (infinite := np.isinf(ranked.lowest) | np.isinf(ranked.highest)).any():
            name = batch.names.tolist()[start + infinite.argmax()]
            raise ValueError(f"data: series {name!r} holds an infinite value")
        part = engine.kernels.window_sums(ranked, length, max_window)
        sums[start:stop] = part if stays else to_host(part)

    list(engine.run_chunks(fill, len(batch), 8 * length * (max_window + 8)))
    return namespace(batch.values).asarray(sums)
