"""Cold waves and heat waves across many stations or grid cells, by two methods.

Both cut the calendar into steps (``steps``), and encode each series by itself (``grid``). Sevent,
by Bai et al. (2013), then counts the series that agree (``patterns``), and links those counts into
events (``sevent``). Connected waves join neighbours into patches (``connected``), and follow the
patches through time (``tracking``). ``methods`` runs either one. The statistics of a single series
are in ``cpu_fallback.shared.coanomaly``.
"""

from .detect import co_anomalies
from .result import CoAnomalyResult

__all__ = ["CoAnomalyResult", "co_anomalies"]
