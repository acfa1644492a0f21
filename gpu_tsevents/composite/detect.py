"""``composite_cusum``: the search over a whole data set."""

from collections.abc import Hashable

from ..arrays import device_of
from ..backends import BackendName
from ..errors import warn
from ..inputs import Data
from ..series.count_warnings import warnings_about_counts
from ..settings import Direction
from .exposure import ExposureLike, with_exposure
from .history import History
from .methods import build_result, new_search
from .result import CompositeResult
from .settings import Composites, Method, Season, Settings
from .state import no_episodes
from .suitability import check_counts, warn_of_counts
from .timegrid import StepLike


def composite_cusum(
    data: Data,
    *,
    method: Method = "cusum",
    max_terms: int = 3,
    h: float | None = None,
    slack: float = 1.0,
    baseline: int = 21,
    cusum_window: int = 7,
    differences: bool = True,
    composites: Composites | None = None,
    direction: Direction = "high",
    alpha: float = 0.001,
    day_of_week: bool = False,
    step: StepLike = "auto",
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    backend: BackendName = "auto",
    season: Season = None,
    exposure: ExposureLike = None,
) -> CompositeResult:
    """Find outbreaks that are spread over several series, by watching their sums and differences.

    In the paper's method, for a composite Y on day t, μ and σ come from the ``baseline`` days
    before t. From C = 0, ``C = max(0, C + Y(i) - μ - slack * σ)`` over the last ``cusum_window``
    days. It alarms if the statistic C/σ is at least ``h`` and ``Y(t) > μ + slack * σ``. A "day" is
    one step of the data.

    Parameters
    ----------
    data
        A table with a column for each series, a long table, or an ``(n_series, n_times)`` array.
    method
        ``"cusum"`` is the paper's. ``"counts"`` is for numbers of cases, however small or
        dispersed: it learns what to expect, weekdays included, and sums the evidence over all
        subsets of the series. It judges after ``baseline`` days, and has no ``max_terms``,
        ``slack``, ``cusum_window``, ``differences``, ``composites`` or ``direction``.
    max_terms
        Watch every sum of up to this many series.
    h
        The threshold, used as it stands. By default it follows from ``alpha``.
    slack
        The excess, in σ, that a day may have without adding to the CUSUM.
    baseline, cusum_window
        In days. A composite is judged if it has a value today and on half its baseline days.
    differences
        Also watch each series minus the one most correlated with it over the baseline.
    composites
        Watch only these, such as ``["cough + fever", "north - south", ("a", "b")]``.
    direction
        ``"high"`` for rises, ``"low"`` for falls, or ``"both"``.
    alpha
        For the default ``h``: the chance of any alarm on one day of noise, which for the
        paper's method is taken to be Gaussian.
    day_of_week
        First take from each value its weekday's effect, as estimated from the weeks before it.
    step
        The spacing of the times, by which absent ones count as missing: a duration such as
        ``"1h"``, a number, ``"weekdays"``, ``"month"``, ``"quarter"``, ``"year"``, or ``"rows"``
        to take the rows as consecutive. ``"auto"`` infers it from the first ``baseline + 1`` rows.
    times, id, time, value
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"numba"`` or ``"numpy"``.
    season
        For ``"counts"``: ``"auto"`` learns a yearly season from dated counts, once they have two
        years, so that an ordinary winter is no outbreak. A number is the steps in a year, for
        counts without dates. None learns no season, and reports the onset of a steep one.
    exposure
        For ``"counts"``: what the cases are proportional to, such as all visits, the population,
        a holiday factor or your own expected counts. It is a table like ``data``, one series
        for all, or the name of a column of ``data``. Its unit does not matter. A count whose
        exposure is 0 or missing is left out. In a long table's column, a blank beside a count of
        0 takes the series' last exposure.

    Returns
    -------
    CompositeResult
        ``.alarms``, and as ``.events`` the episodes that they make up, the strongest first.

    References
    ----------
    Das and Moore, "Searching through composite time series".

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> counts = te.simulate.outbreaks(n_outbreaks=0).data
    >>> counts.loc["2024-05-01":"2024-05-03", ["cough", "fever"]] += 50
    >>> te.composite_cusum(counts).events[["composite", "start_time"]]
           composite start_time
    0  cough + fever 2024-05-01
    >>> te.composite_cusum(counts, method="counts").members[["event", "series"]]
       event series
    0      0  cough
    1      0  fever
    """
    settings = Settings.pick(locals())
    settings.check_exposure(exposure)
    batch, exposure = with_exposure(data, exposure, times=times, id=id, time=time, value=value)
    if not (len(batch) or batch.skipped):
        return no_episodes(settings, batch, backend)
    for message in warnings_about_counts(batch, in_sums=True):
        warn(message)
    history = History.of(batch, settings, step, exposure)
    search = new_search(settings, history.names, history.skipped_names)
    with device_of(history.stretch.values):
        if settings.method == "counts":
            check_counts(history)
        else:
            warn_of_counts(history, settings)
    engine = search.open_backend(backend, history.stretch)
    return build_result(search, history, search.watch(engine, history), engine.name)
