"""The look that every picture shares."""

from typing import Any

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

DATA = "#4d4d4d"
HIGH = "#d55e00"
LOW = "#0072b2"
ACCENT = "#009e73"
MUTED = "#b0b0b0"

_LONGEST_LABEL = 70


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (9, 2.8), **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes in reading order. ``panel`` is the size of one, in inches."""
    size = (panel[0] * columns, panel[1] * rows)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", **subplots
    )
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def literal(text: object) -> str:
    """The user's text in a form that Matplotlib draws as it is, never as mathematics."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    if len(shown) > _LONGEST_LABEL:
        shown = shown[: _LONGEST_LABEL - 1] + "…"
    return shown.replace("$", r"\$")
