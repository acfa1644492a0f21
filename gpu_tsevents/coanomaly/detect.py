"""The entry point: symbols, then patterns, then events."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..backends import BackendName, select_backend
from ..results import skipped_table
from ..series import as_batch, as_panel
from ..validation import UNSET, data_argument
from .coordinates import coordinates_of
from .events import events_table, link, patterns_table
from .evidence import Evidence
from .patterns import find_patterns, to_words
from .protocol import Engine
from .result import CoAnomalyResult
from .settings import (
    Breakpoints,
    Null,
    Settings,
    check_enough_series,
    check_significance_is_possible,
    symbol_rule,
)
from .steps import cut_into_steps
from .symbols import marks_table, to_symbols

_VALUES_WORTH_A_DEVICE = 10**9  # the CPU reads its input about as fast as it can be uploaded
_NUMPY_SECONDS_PER_VALUE = 3e-8


def co_anomalies(
    frame: Any = UNSET,
    *,
    data: Any = UNSET,
    times: Any = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    coordinates: Any = None,
    breakpoints: Breakpoints = "seasonal",
    reference: tuple[int, int] | None = None,
    tail: float | None = None,
    alphabet_size: int | None = None,
    step: int | None = None,
    word_length: int = 1,
    alpha: float = 0.01,
    null: Null = "auto",
    phi: int | None = None,
    keep_marks: bool = False,
    backend: BackendName = "auto",
) -> CoAnomalyResult:
    """Find and track spells in which many stations are unusual in the same way.

    This is Sevent. The paper's own settings are ``breakpoints="uniform", phi=10``.

    Parameters
    ----------
    frame, data
        At least three series over at least three years: a table with dates and a column for
        each station, an xarray object of stations or a grid, or anything else that has dates.
    times, id, time, value
        The dates of an array, or the columns of a long table.
    coordinates
        A table with ``latitude``, ``longitude`` and the series' names, or a dict from name to
        that pair. The default is the data's own, if it has any.
    breakpoints
        "seasonal" calls a step low, usual or high for its station and time of year. "uniform"
        and "normal" are the paper's, which cut up each station's whole range.
    reference
        The first and last year from which breakpoints are learned. The default is all years.
    tail
        The share of steps that is low, and that is high, if seasonal. The default is 0.1.
    alphabet_size
        The number of uniform or normal symbols. The default is 8.
    step
        The days that one symbol averages (default 2 if seasonal, else 3), or the months if
        the data is monthly (default 1).
    word_length
        The consecutive symbols in a word.
    alpha
        A word is a pattern where the p-value of its count is below this.
    null
        "binomial", or the paper's "normal" approximation. "auto" is binomial if seasonal.
    phi
        Patterns at adjacent steps are linked if they share more series than this. The default
        is a tenth of the series that are present.
    keep_marks
        Take -9999 and other values far from all the rest as real, not as missing.
    backend
        "auto", "cuda", "numba" or "numpy".

    Returns
    -------
    CoAnomalyResult
        ``.events``, the strongest first, with their ``.members`` and ``.tracks``.

    References
    ----------
    Bai, Xiong, Zhu, Liu and Chen (2013), "Co-anomaly Event Detection in Multiple Temperature
    Series".

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> stations, planted = te.simulate.temperatures(seed=0)
    >>> result = te.co_anomalies(stations)
    >>> list(result.events)
    ['start_time', 'end_time', 'direction', 'pscore', 'n_series']
    >>> sorted(result.events["direction"][:4])
    ['high', 'high', 'low', 'low']
    """
    settings = Settings.pick(locals())
    data = data_argument("frame", frame, data)
    batch = as_batch(data, times=times, id=id, time=time, value=value)
    check_enough_series(len(batch), batch.skipped)
    values, dates = as_panel(batch)
    steps = cut_into_steps(dates, step, settings.default_step_days)
    rule = symbol_rule(settings, steps, values.dtype)
    places = coordinates_of(batch, coordinates)
    large = values.size >= _VALUES_WORTH_A_DEVICE
    engine: Engine = select_backend(
        backend,
        "coanomaly",
        data=values,
        large=large,
        numpy_seconds=values.size * _NUMPY_SECONDS_PER_VALUE,
    )

    symbols = to_symbols(engine, values, rule, keep_marks)
    skipped = batch.with_reasons(symbols.reasons)
    usable = np.delete(np.arange(len(batch)), list(symbols.reasons))
    check_enough_series(len(usable), skipped)
    check_significance_is_possible(len(usable), steps, settings)
    words = to_words(engine, symbols.table, settings)
    patterns = find_patterns(engine, words, steps.per_year, settings)
    event = link(engine, words, patterns, settings)
    return CoAnomalyResult(
        events=events_table(engine, words, patterns, event, steps, settings.word_length),
        patterns=patterns_table(patterns, event, steps, settings),
        marks=marks_table(symbols.marks, batch.names),
        coordinates=places,
        skipped=skipped_table(skipped),
        n_series=len(usable),
        settings={
            **settings.as_dict(),
            "phi": int(settings.phi_among(len(usable))),
            "step": steps.length,
            "step_unit": steps.unit,
        },
        backend=engine.name,
        _evidence=Evidence(
            names=batch.names,
            values=values,
            value_name=batch.value_name,
            lowest=symbols.lowest,
            highest=symbols.highest,
            usable=usable,
            steps=steps,
            reference_years=range(rule.first_year, rule.stop_year),
            words=words,
            patterns=patterns,
            event=event,
        ),
    )
