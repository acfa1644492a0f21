"""Curves of one length, one to a row, from whatever holds them."""

import warnings
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike

from ..arrays import Array, device_of, namespace, on_device, to_host
from ..inputs import Data
from ..reasons import ALL_MISSING, FLAT, INFINITE
from ..results import skipped_table
from ..series import SeriesBatch, as_batch
from ..series.tables import as_frame, collected, is_long_batch
from ..series.values import as_numbers
from ..text import counted

Skipped = tuple[tuple[Hashable, str], ...]

FEWEST_POINTS = 10
"""Convention: the fewest points that are taken to show a shape."""
_NAMED_IN_MESSAGE = 10


class UnusableCurveWarning(UserWarning):
    """Names the curves that got no result, and why."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FoldedCurves:
    """Named curves that each cover one cycle. The estimators and ``numpy.asarray`` take it.

    Attributes
    ----------
    curves
        ``(n_curves, bins)``.
    names, periods
        One for each row of ``curves``.
    reliability
        For each row, the correlation between two folds that share no night. Noise gives about 0.
    n_estimated
        How many of the periods were estimated.
    skipped
        The series that could not be folded: ``series`` and ``reason``.
    backend
        The back end that folded them.
    """

    curves: Array
    names: pd.Index
    periods: np.ndarray | None = None
    n_estimated: int = 0
    reasons: Skipped = ()
    """The rows of ``skipped``."""
    backend: str | None = None
    photometry: SeriesBatch | None = None
    """The points before folding, for plots."""
    magnitudes: bool = False
    """Larger values are fainter."""
    single: bool = False
    """The input was one curve, so a fault in it is an error, and is not skipped."""
    reliability: np.ndarray | None = None
    mean_of_halves: np.ndarray | None = None
    """``(n_curves, 64)``: the mean of the two folds that ``reliability`` compares."""

    def __len__(self) -> int:
        return len(self.names)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        return np.array(to_host(self.curves), dtype=dtype, copy=copy)

    def __repr__(self) -> str:
        return f"FoldedCurves: {len(self):,} of {self.bins} bins, {len(self.reasons):,} skipped"

    @property
    def bins(self) -> int:
        return int(self.curves.shape[1])

    @property
    def skipped(self) -> pd.DataFrame:
        return skipped_table(self.reasons)

    def to_frame(self) -> pd.DataFrame:
        """The curves as a table.

        Returns
        -------
        pandas.DataFrame
            One row for each curve, and one column for each phase.
        """
        phases = pd.Index(np.arange(self.bins) / self.bins, name="phase")
        return pd.DataFrame(np.asarray(self), self.names.rename("series"), phases)

    def beside(self, result: np.ndarray) -> Array:
        """The result where the curves are: CuPy curves get a CuPy array."""
        return beside(self.curves, result)

    def take(self, rows: np.ndarray) -> "FoldedCurves":
        """A copy that holds only these curves."""
        return replace(
            self,
            curves=self.curves[namespace(self.curves).asarray(rows)],
            names=self.names[rows],
            periods=None if self.periods is None else self.periods[rows],
            reliability=None if self.reliability is None else self.reliability[rows],
            mean_of_halves=None if self.mean_of_halves is None else self.mean_of_halves[rows],
        )


def beside(array: Array, result: np.ndarray) -> Array:
    """``result`` where ``array`` is: on its GPU, or on the host."""
    with device_of(array):
        return namespace(array).asarray(result)


def as_curves(data: Data, argument: str = "X") -> FoldedCurves:
    """Rows are curves, in a table too. Plain arrays are not copied."""
    if isinstance(data, FoldedCurves):
        return data
    data = collected(data)
    if (frame := as_frame(data, names_columns=False)) is not None and not is_long_batch(frame):
        folded = FoldedCurves(curves=_rows_of(frame, argument), names=frame.index.to_flat_index())
    elif (isinstance(data, np.ndarray) or on_device(data)) and data.ndim == 2:
        folded = FoldedCurves(curves=as_numbers(data, argument), names=pd.RangeIndex(len(data)))
    else:
        folded = _from_batch(as_batch(data), argument)
    if folded.curves.size == 0:
        raise ValueError(f"{argument} is empty: it has shape {folded.curves.shape}")
    if folded.bins < 2:
        raise ValueError(f"{argument} must hold one curve in each row, but its rows have length 1")
    return folded


def _rows_of(frame: pd.DataFrame, argument: str) -> np.ndarray:
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in frame.dtypes):
        return frame.to_numpy()
    columns = [as_numbers(column, f"{argument}: column {name!r}") for name, column in frame.items()]
    return np.stack(columns, axis=1)


def _from_batch(batch: SeriesBatch, argument: str) -> FoldedCurves:
    lengths = batch.lengths
    if len(odd := np.flatnonzero(lengths != lengths[:1])):
        first, other = batch.names[[0, odd[0]]].tolist()
        raise ValueError(
            f"{argument} holds curves of unequal lengths: {first!r} has {lengths[0]} points and "
            f"{other!r} has {lengths[odd[0]]}. te.fold puts light curves on one grid"
        )
    return FoldedCurves(
        curves=batch.values.reshape(len(batch), lengths.max(initial=0)),
        names=batch.names,
        reasons=batch.skipped,
        magnitudes=batch.magnitudes,
        single=batch.single,
    )


def unusable(folded: FoldedCurves, rows: np.ndarray, argument: str = "X") -> Skipped:
    """Why these curves have no correlation. For a lone curve, raise the reason instead."""
    reasons = [_reason(to_host(folded.curves[int(row)])) for row in rows]
    if folded.single and reasons:
        raise ValueError(f"{argument}: the curve cannot be used: {reasons[0]}")
    return tuple(zip(folded.names[rows].tolist(), reasons, strict=True))


def _reason(curve: np.ndarray) -> str:
    if missing := np.isnan(curve).sum():
        return ALL_MISSING if missing == len(curve) else f"{missing} of its values are missing"
    if np.isinf(curve).any():
        return INFINITE
    return (
        FLAT if (curve == curve[0]).all() else f"its values are beyond the range of {curve.dtype}"
    )


def too_few(points: int) -> str:
    if points == 0:
        return ALL_MISSING
    return f"it is too sparse: folding needs at least {FEWEST_POINTS} points, and it has {points}"


def describe(skipped: Sequence[tuple[Hashable, str]]) -> str:
    named = [
        f"curve {name.item() if isinstance(name, np.generic) else name!r}: {reason}"
        for name, reason in skipped[:_NAMED_IN_MESSAGE]
    ]
    more = len(skipped) - len(named)
    return "; ".join(named) + (f"; and {more:,} more" if more else "")


def warn_about(skipped: Skipped, outcome: str, stacklevel: int = 3) -> None:
    """Name the unusable curves where the return value has no room for them."""
    if skipped:
        message = f"{counted(len(skipped), 'unusable curve')} {outcome}: {describe(skipped)}"
        warnings.warn(message, UnusableCurveWarning, stacklevel)
