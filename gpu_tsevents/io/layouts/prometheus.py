"""The replies of Prometheus to a query."""

from typing import Any

import pyarrow as pa

from ...series.roles.table import Hints, Table
from ..source import Source

_HINTS = Hints(id=("series",), time=("timestamp",), value=("value",), time_format="unix")


def recognise(source: Source, data: Any) -> Table | None:
    """A whole reply, or just its list of results."""
    if isinstance(data, dict) and data.get("status") == "error" and "errorType" in data:
        raise source.error(f"Prometheus refused the query: {data.get('error')!s:.200}")
    data = data.get("data", data) if isinstance(data, dict) else data
    is_reply = isinstance(data, dict) and data.get("resultType") in ("matrix", "vector")
    results = data["result"] if is_reply else data
    if not is_reply and not (
        isinstance(results, list) and results and all(map(_is_result, results))
    ):
        return None
    rows = [
        (
            _selector(result["metric"]),
            result.get("values") or ([result["value"]] if "value" in result else []),
        )
        for result in results
    ]
    columns = {
        "series": [name for name, points in rows for _ in points],
        "timestamp": [point[0] for _, points in rows for point in points],
        "value": [point[1] for _, points in rows for point in points],
    }
    data = pa.table({name: pa.array(cells, pa.string()) for name, cells in columns.items()})
    return source.table(data, hints=_HINTS, row_word="point")


def _is_result(item: object) -> bool:
    if not (isinstance(item, dict) and isinstance(item.get("metric"), dict)):
        return False
    return isinstance(item.get("values", item.get("value")), list)


def _selector(labels: dict[str, str]) -> str:
    """As in PromQL, but without quotes: ``up{instance=a,job=b}``."""
    pairs = ",".join(f"{key}={text}" for key, text in sorted(labels.items()) if key != "__name__")
    return labels.get("__name__", "") + (f"{{{pairs}}}" if pairs else "") or "value"
