"""The model and constants of ``method="residuals"``: two control charts on each series.

For the value x[t], with everything on the right known before it came:

    spike:  r[t] = x[t] - median of the previous SPAN values
    shift:  d[t] = e[t] - m[t - 1]

``e`` is the exponentially weighted mean with a span of SPAN, and ``m`` that over TIME_CONSTANT
values. A chart signals when its residual exceeds its limit times its σ, the root mean square of its
earlier residuals, weighted as ``m`` is. A residual enters σ winsorised at the limit, so that one
incident does not mask the next. A signal is an alert if the SPAN values before it had none.

During the warm-up there is no σ to winsorise by. So at its end, a σ of the spikes that exceeds the
limit times the median absolute deviation of the previous SPAN values is cut to that, and the other
chart starts again from their median.

The first is a Shewhart chart of residuals, and misses what builds up over many points. Pairing
it with a chart of a weighted mean is the combined Shewhart-EWMA scheme (Lucas and Saccucci, 1990).
Until TIME_CONSTANT values have come, the weighted means are plain means.

Each series has one ``RESIDUALS_STATE``, whose ``variances`` has an entry for each chart.
"""

SPAN = 15
"""Fitted to the tuning half of the web services' indicators, to Microsoft's series and to NAB."""
TIME_CONSTANT = 1440
"""Fitted to the same sets. It is a day of minutes."""
SPIKE_LIMIT, SHIFT_LIMIT = 8.0, 4.5
"""Fitted to the same sets, in σ. Real residuals have far heavier tails than a Gaussian."""
CHART_WARM_UP = 2 * SPAN
"""Derived: the values without signals. One span fills the median, and one more gives σ."""

CHARTS = ("spike", "shift")
