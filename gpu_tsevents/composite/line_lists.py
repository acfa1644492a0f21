"""Recognising a line list, which has a row for each case, where counts were expected."""

import pandas as pd

from ..series.roles import names

_ISO_DAY = r"\d{4}-\d\d-\d\d"
_COUNT_NAMES = ("cases", "count", "counts", "n", *names.VALUES)
_SAMPLE_ROWS = 1000
"""A choice of cost: the first rows, in which a repeated date is looked for."""


def advice_on_line_list(data: object) -> str | None:
    """How to count the rows of a frame whose dates repeat, and which names no column of counts."""
    if not isinstance(data, pd.DataFrame) or data.columns.has_duplicates:
        return None
    texts_and_dates = [name for name, dtype in data.dtypes.items() if dtype.kind in "OM"]
    date = next((name for name in texts_and_dates if _has_repeated_dates(data[name])), None)
    if date is None or any(names.key(str(name)) in _COUNT_NAMES for name in data.columns):
        return None
    return (
        "If each row is one case, count the rows first. With your own column for the districts: "
        f"pd.get_dummies(data['district']).set_index(pd.to_datetime(data[{date!r}]))"
        ".resample('W').sum()"
    )


def _has_repeated_dates(column: pd.Series) -> bool:
    cells = column.iloc[:_SAMPLE_ROWS].dropna().astype(str)
    return bool(cells.str.match(_ISO_DAY).all() and cells.duplicated().any())
