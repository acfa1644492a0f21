"""Turning each series in memory into symbols or scores, leaving out its fill values."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.coanomaly import FEWEST_YEARS, MISSING, SEASONAL, SymbolRule

from ...arrays import Array, namespace, to_host
from ...reasons import ALL_MISSING, CONSTANT, INFINITE
from ..patterns import USUAL
from ..protocol import Engine
from ..scratch import TiledFile
from .fill_values import suspects

_SCORE_TYPES = (np.int16, np.float32)
_VALUES_TO_CLEAN_AT_ONCE = 2**22
_FIRST_SERIES = 8
"""A choice of cost: ``_observed`` reads so many series at every time."""


class Encoded(NamedTuple):
    tables: tuple[Array | TiledFile, ...]
    """``(n_steps, n_series)`` symbols, or scores and anomalies."""
    summary: np.ndarray
    """``(3, n_series)``: the lowest and highest real value, and whether there is a climatology."""
    fill_values: np.ndarray
    """``(3, n_found)``: the row, the fill value, and how often it occurs."""
    observed: np.ndarray
    """For each time, whether any series has a value."""


class BlockEncoder(ABC):
    """What makes the ``(n_steps, n_series)`` tables, from any block of series by itself."""

    as_scores: bool

    @property
    @abstractmethod
    def n_steps(self) -> int: ...

    @property
    @abstractmethod
    def base_score(self) -> int:
        """What is taken from each score before it adds to a severity."""

    @abstractmethod
    def encode(self, engine: Engine, values: Array) -> Encoded:
        """The tables stay on the back end."""

    @abstractmethod
    def unusable_series(self, summary: np.ndarray) -> dict[int, str]:
        """By row, why it is skipped."""

    @property
    def dtypes(self) -> tuple[type, ...]:
        return _SCORE_TYPES if self.as_scores else (np.int8,)

    def table_bytes(self, n_series: int) -> int:
        return n_series * self.n_steps * sum(np.dtype(kind).itemsize for kind in self.dtypes)


@dataclass(frozen=True)
class MeasurementEncoder(BlockEncoder):
    """Symbols for Sevent, or with ``as_scores`` scores and anomalies for connected waves."""

    rule: SymbolRule
    as_scores: bool
    keep_marks: bool

    @property
    def n_steps(self) -> int:
        return len(self.rule.edges) - 1

    @property
    def base_score(self) -> int:
        return self.rule.base_score

    def encode(self, engine: Engine, values: Array) -> Encoded:
        n_series, n_times = values.shape
        with engine.activate():
            tables = self._empty(engine, n_series, self.dtypes)

        def work(start: int, stop: int) -> Encoded:
            part = engine.asarray(values[start:stop])
            summary = self._fill(engine, part, tables, start)
            found = self._redo_without_fill_values(engine, part, tables, start, summary)
            return Encoded((), summary, found, _observed(part, summary))

        # However large the budget, a chunk's scratch stays under the size of the input.
        excess = max(engine.memory_budget() / values.nbytes, 1)
        bytes_each = engine.kernels.working_bytes(n_times, self.n_steps)
        bytes_each += 12 * self.n_steps * (self.rule.least_anomaly > 0 and not self.as_scores)
        return joined(tables, list(engine.run_chunks(work, n_series, int(bytes_each * excess))))

    def unusable_series(self, summary: np.ndarray) -> dict[int, str]:
        rule, (lowest, highest, has_climatology) = self.rule, summary
        scant = f"fewer than {FEWEST_YEARS} years of" if rule.kind == SEASONAL else "no"
        whole = (rule.stop_year - rule.first_year) * rule.steps_per_year == len(rule.edges) - 1
        too_short = f"it has {scant} values{'' if whole else ' in the reference period'}"
        faults = {  # later ones win
            too_short: has_climatology == 0,
            CONSTANT: lowest == highest,
            INFINITE: (lowest == -np.inf) | (highest == np.inf),
            ALL_MISSING: lowest > highest,
        }
        return {int(row): reason for reason, rows in faults.items() for row in np.flatnonzero(rows)}

    def _empty(self, engine: Engine, n_series: int, dtypes: tuple[type, ...]) -> tuple[Array, ...]:
        return tuple(engine.xp.empty((self.n_steps, n_series), kind) for kind in dtypes)

    def _fill(
        self, engine: Engine, values: Array, tables: tuple[Array, ...], first: int
    ) -> np.ndarray:
        """Write the columns of ``tables`` from ``first`` on, and return their summary."""
        if self.as_scores:
            return engine.kernels.score(values, self.rule, tables[0], tables[1], first)
        summary = engine.kernels.symbolize(values, self.rule, tables[0], first)
        if self.rule.least_anomaly:  # symbols know no anomalies, so the other kernel gives them
            scores, anomalies = self._empty(engine, len(values), _SCORE_TYPES)
            engine.kernels.score(values, self.rule, scores, anomalies, 0)
            symbols = tables[0][:, first : first + len(values)]
            symbols[(abs(anomalies) <= self.rule.least_anomaly) & (symbols != MISSING)] = USUAL
        return summary

    def _redo_without_fill_values(
        self,
        engine: Engine,
        values: Array,
        tables: tuple[Array, ...],
        first: int,
        summary: np.ndarray,
    ) -> np.ndarray:
        """Correct ``tables`` and ``summary`` for the series with fill values, and list those."""
        listed = [np.zeros((3, 0))]
        suspect = np.flatnonzero([] if self.keep_marks else suspects(values, *summary[:2]))
        at_once = max(_VALUES_TO_CLEAN_AT_ONCE // values.shape[1], 1)
        for start in range(0, len(suspect), at_once):
            rows = suspect[start : start + at_once]
            cleaned, found = engine.kernels.without_fill_values(values, rows)
            if found.size == 0:
                continue
            found[0] = first + rows[found[0].astype(np.int64)]
            listed.append(found)
            if rows[-1] - rows[0] == len(rows) - 1:  # a run, which needs no scattering
                summary[:, rows] = self._fill(engine, cleaned, tables, first + int(rows[0]))
                continue
            redone = self._empty(engine, len(rows), self.dtypes)
            summary[:, rows] = self._fill(engine, cleaned, redone, 0)
            for table, columns in zip(tables, redone, strict=True):
                table[:, engine.xp.asarray(first + rows)] = columns
        return np.hstack(listed)


def joined(tables: tuple[Array | TiledFile, ...], parts: list[Encoded]) -> Encoded:
    """From consecutive parts that were written into ``tables``."""
    _, summaries, found, observed = zip(*parts, strict=True)
    return Encoded(tables, np.hstack(summaries), np.hstack(found), np.any(observed, axis=0))


def _observed(values: Array, summary: np.ndarray) -> np.ndarray:
    """A few series settle nearly every time, so the others are read only at the rest."""
    xp, rows = namespace(values), np.flatnonzero(summary[0] < summary[1])
    observed = np.zeros(values.shape[1], bool)
    if len(rows) == 0:
        return observed
    lowest, highest = xp.asarray(summary[:2, :, None])
    few = xp.asarray(rows[:: -(-len(rows) // _FIRST_SERIES)])
    observed = to_host(((values[few] >= lowest[few]) & (values[few] <= highest[few])).any(axis=0))
    rest = values[:, xp.asarray(np.flatnonzero(~observed))]
    real = (rest >= lowest) & (rest <= highest) & (lowest < highest)
    observed[~observed] = to_host(real.any(axis=0))
    return observed
