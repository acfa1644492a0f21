"""Cold waves and heat waves across many stations: Sevent, by Bai et al. (2013)."""

from .detect import co_anomalies
from .result import CoAnomalyResult

__all__ = ["CoAnomalyResult", "co_anomalies"]
