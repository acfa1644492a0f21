"""``tsevents inspect``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .console import say, standard_output
from .destinations import check_not_input, check_writable
from .exits import ExitCode
from .frame import reading_command
from .reading import ReadOptions

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..series import SeriesBatch

_DRAWN = 4
"""Convention: so many series are drawn."""


@reading_command
def command(
    paths: list[str],
    reading: ReadOptions,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the first series as .png, .svg or .pdf."),
    ] = None,
) -> ExitCode | None:
    """Show how files are read: each column's role, the series, and what was dropped.

    It ends with the flags and the Python call that give this reading without guesses. Every
    command that reads files takes the same flags. Of a huge table, only the start is read.

    Examples:

        tsevents inspect download.csv
        tsevents inspect download.csv --id Entity --time Year --plot first.png
    """
    from ..io.inspection import inspect_paths
    from ..io.write import check_picture_path, write_picture
    from ..series.overview import as_text

    if plot is not None:
        check_writable("--plot", plot)
        check_picture_path("--plot", plot)
        check_not_input("--plot", plot, map(Path, paths), stdin="-" in paths)
    sections, batch, fault = inspect_paths(paths, reading.settings())
    if sections:
        with standard_output():
            print(as_text(sections))
    if batch is None:
        raise fault or AssertionError
    if plot is not None:
        write_picture(_draw(batch), plot)
        say(f"wrote {plot}")
    return ExitCode.UNREADABLE_FILES if batch.unreadable else None


def _draw(batch: "SeriesBatch") -> "Figure":
    from ..plotting.style import DATA, literal, new_figure
    from ..series.times import is_model_calendar, time_numbers

    if not len(batch):
        raise ValueError("--plot: there is no series to draw")
    figure, panels = new_figure(min(len(batch), _DRAWN), panel=(9, 2.2))
    for row, axes in enumerate(panels):
        series = batch.series_at(row)
        is_plain = series.index.dtype.kind != "m" and not is_model_calendar(series.index)
        times = series.index if is_plain else time_numbers(series.index)
        axes.plot(times, series.to_numpy(), ".-", color=DATA, markersize=3, linewidth=0.5)
        axes.set_title(literal(series.name), loc="left")
        axes.set_ylabel(literal(batch.value_name))
        axes.set_xlabel("position" if batch.times is None else literal(batch.time_name))
        axes.yaxis.set_inverted(batch.magnitudes)
    return figure
