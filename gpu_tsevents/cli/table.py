"""The table of events as a terminal shows it."""

import shutil

import numpy as np
import pandas as pd

from ..display import readable_cells

_HINT = " --out FILE saves the whole table."
_LONGEST_TEXT = 40
# The times beside them say the same, so these give way first in a narrow window.
_POSITIONS = ["start", "stop", "position"]


def rank_rows(events: pd.DataFrame, rank_by: str | None) -> np.ndarray:
    """Row numbers, the most notable first: changes before outliers, then by ``rank_by``."""
    if rank_by is None:
        return np.arange(len(events))
    is_outlier = events["kind"] == "outlier" if "kind" in events else np.zeros(len(events))
    return np.lexsort((-np.abs(events[rank_by].to_numpy(float)), is_outlier))


def format_table(
    events: pd.DataFrame, ranking: np.ndarray, rows: int = 20, hint: str = _HINT
) -> str:
    """The top rows, in the table's own order, fitted to the window.

    If rows or columns are left out, a last line says so and ends with ``hint``.
    """
    if events.empty:
        return "No events."
    shown = np.sort(ranking[:rows])
    cells = readable_cells(events.iloc[shown]).map(_shortened).set_axis(shown)
    width = shutil.get_terminal_size(fallback=(100, 24)).columns
    with pd.option_context("display.unicode.east_asian_width", True):
        if len(cells.to_string().partition("\n")[0]) > width:
            cells = cells.drop(columns=_POSITIONS, errors="ignore")
        text = cells.to_string(line_width=width)
    if cells.shape == events.shape:
        return text
    part = f"The top {len(cells)} of {len(events):,} rows" if len(events) > rows else "All rows"
    hidden = ", ".join(name for name in _POSITIONS if name in events and name not in cells)
    return f"{text}\n{part}{hidden and f', without {hidden}'}.{hint}"


def _shortened(text: str) -> str:
    half = _LONGEST_TEXT // 2
    return text if len(text) <= _LONGEST_TEXT else f"{text[: half - 1]}…{text[-half:]}"
