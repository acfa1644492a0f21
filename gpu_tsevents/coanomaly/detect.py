"""The entry point: the input, its symbols or scores, and then one of the two methods."""

from collections.abc import Hashable
from typing import Literal

from ..backends import BackendName, repays_device, select_backend
from ..inputs import Client, Data
from ..scale.collections import check_client
from ..settings import Direction
from ..validation import UNSET, data_argument
from .empty import no_waves
from .grid.blocks import encode
from .grid.encoders import BlockEncoder, MeasurementEncoder
from .grid.mask_input import MaskEncoder, is_mask, levels_of
from .grid.record import as_record
from .input_warnings import (
    warn_if_wide,
    warn_of_a_mask,
    warn_of_absent_months,
    warn_of_categories,
    warn_of_fill_values,
    warn_of_trend,
)
from .methods import MethodInput, run_connected, run_sevent
from .places.coordinates import coordinates_of
from .protocol import Engine
from .result import CoAnomalyResult
from .settings import (
    Breakpoints,
    CoAnomalySettings,
    Extremes,
    Method,
    Null,
    check_enough_series,
    symbol_rule,
)
from .steps import Steps, cut_into_steps, step_for_each_date

_NUMPY_SECONDS_PER_VALUE = {"sevent": 3e-8, "connected": 8e-8}
"""A choice of cost: a job that NumPy ends sooner than Numba loads is left to NumPy."""


def co_anomalies(
    frame: Data = UNSET,
    *,
    data: Data = UNSET,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    coordinates: Data | None = None,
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
    method: Method = "sevent",
    detrend: bool | None = None,
    min_anomaly: float = 0,
    max_events: int | Literal["all"] | None = None,
    client: Client | None = None,
    backend: BackendName = "auto",
    extremes: Extremes = "seasonal",
    direction: Direction = "both",
    min_duration: int | None = None,
) -> CoAnomalyResult:
    """Find and track spells in which many stations are unusual in the same way.

    The default method is Sevent, which suits a compact network. The paper's own settings are
    ``breakpoints="uniform", phi=10``. For a continent or the globe, use ``method="connected"``.

    Parameters
    ----------
    frame, data
        At least three series over at least three years: a table with dates and a column for
        each station, an xarray object of stations or a grid, or anything else that has dates.
        A large array that is still in its file, or backed by Dask, is read in blocks.
        If "connected", a mask of booleans (or of 0 and 1) of any size is tracked as it is.
    times, id, time, value
        The dates of an array, or the columns of a long table.
    coordinates
        A table with ``latitude``, ``longitude`` and the series' names, or a dict from name to
        that pair. The default is the data's own, if it has any.
    breakpoints
        "seasonal" calls a step low, usual or high for its station and time of year. "uniform"
        and "normal" are the paper's, which cut up each station's whole range.
    reference
        The first and last year of the climatology. The default is all years.
    tail
        The share of steps that is low, and that is high, with seasonal ``breakpoints``. The
        default is 0.1, or 0.05 for absolute ``extremes``.
    alphabet_size
        The number of uniform or normal symbols, up to 26. The default is 8.
    step
        The days that one symbol averages (default 2 if seasonal, else 3; at least the dates'
        spacing), or the months if the data is monthly (default 1).
    word_length
        The consecutive symbols in a word. Words overlap, and there may be up to 4,096 kinds.
    alpha
        A word is a pattern where the p-value of its count is below this.
    null
        "binomial", or the paper's "normal" approximation. "auto" is binomial if seasonal.
    phi
        Patterns at adjacent steps are linked if they share more series than this. The default
        is a tenth of the series that are present.
    keep_marks
        Take -9999 and other values far from all the rest as real, not as fill values.
    method
        "sevent" counts the series that agree, wherever they are. "connected" follows patches of
        neighbours, weighted by area. It needs coordinates, and takes none of ``breakpoints``,
        ``alphabet_size``, ``word_length``, ``alpha``, ``null`` and ``phi``.
    detrend
        Remove each series' trend: a straight line, or for "connected" a local regression if the
        record has over 60 years. The default is on only if "connected" without ``reference``.
    min_anomaly
        A step that is no further than this from its seasonal mean, in the data's unit, is usual.
    max_events
        Keep this many of the most severe events, if "connected". The default is 10,000, or
        ``"all"`` for a mask. A warning says when some were left out.
    client
        A ``dask.distributed.Client``, whose workers read the blocks.
    backend
        "auto", "cuda", "numba" or "numpy".
    extremes
        If "connected": "seasonal" finds what is unusual for the time of year, such as a mild
        January. "absolute" finds heat and cold as such, beyond the percentiles of the whole year.
    direction
        If "connected": keep "high" events, "low" ones or "both". A mask's events are high, unless
        this is "low".
    min_duration
        If "connected": leave out events that last fewer days.

    Returns
    -------
    CoAnomalyResult
        ``.events``, the strongest first, with their ``.members``, ``.tracks`` and ``.mask()``.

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
    >>> places = te.simulate.station_coordinates()
    >>> list(te.co_anomalies(stations, coordinates=places, method="connected").events)[5:]
    ['duration', 'area', 'peak', 'mean', 'severity', 'return_years', 'latitude', 'longitude']
    """
    arguments = dict(locals())
    settings = CoAnomalySettings.pick(arguments)
    data = data_argument("frame", frame, data)
    on_cluster = check_client(client) is not None
    record = as_record(data, keep_lazy=on_cluster, times=times, id=id, time=time, value=value)
    batch, values = record.batch, record.values
    if not (len(batch) or batch.skipped):
        return no_waves(batch, settings, select_backend(backend, "coanomaly").name)
    levels = levels_of(values, client) if len(batch) else set()
    steps: Steps
    encoder: BlockEncoder
    if is_mask(levels) and settings.connected:
        settings = CoAnomalySettings.pick(arguments | {"is_mask": True})
        steps = step_for_each_date(record.dates, step)
        encoder = MaskEncoder(steps.edges, -1 if direction == "low" else 1)
    else:
        check_enough_series(len(batch), batch.skipped)
        if settings.connected:
            warn_of_categories(levels)
        elif levels == {0, 1}:
            warn_of_a_mask()
        steps = cut_into_steps(record.dates, step, settings.default_step_days)
        rule = symbol_rule(settings, steps, values.dtype)
        encoder = MeasurementEncoder(rule, settings.connected, keep_marks)
    places = coordinates_of(batch, coordinates, required=settings.connected)
    engine: Engine = select_backend(
        backend,
        "coanomaly",
        data=values,
        large=repays_device(method, values.size),
        numpy_seconds=values.size * _NUMPY_SECONDS_PER_VALUE[method],
    )
    encoded = encode(engine, values, encoder, client)
    given = MethodInput(engine, record, steps, encoder, settings, places, encoded)
    result = (run_connected if settings.connected else run_sevent)(given)
    warn_of_fill_values(result.marks)
    warn_of_absent_months(steps, encoded.observed)
    if settings.connected and reference is not None and detrend is None:
        warn_of_trend(result.patterns, steps)
    if places is not None and not settings.connected:
        warn_if_wide(places)
    return result
