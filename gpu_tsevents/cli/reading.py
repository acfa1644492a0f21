"""The flags that say how to read the input, which every detector command takes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

if TYPE_CHECKING:
    from ..io import ReadSettings
    from ..series import SeriesBatch

_REPEATABLE = ("id", "time", "value", "select", "exclude", "missing")


def _column(flag: str, help: str, metavar: str = "COLUMN") -> OptionInfo:
    return typer.Option(flag, help=help, metavar=metavar, rich_help_panel="Columns and series")


def _dialect(flag: str, help: str, metavar: str | None = None) -> OptionInfo:
    return typer.Option(
        flag, help=help, metavar=metavar, show_default=False, rich_help_panel="File dialect"
    )


def _counts(flag: str, help: str, metavar: str | None = None) -> OptionInfo:
    return typer.Option(flag, help=help, metavar=metavar, rich_help_panel="Counts")


@dataclass(frozen=True)
class ReadOptions:
    """One field for each flag, named as the keyword of ``te.read``."""

    id: Annotated[
        list[str] | None, _column("--id", "Column that names the series. Repeat for several.")
    ] = None
    time: Annotated[
        list[str] | None, _column("--time", "Column of times, or 'none' for the file's order.")
    ] = None
    value: Annotated[
        list[str] | None, _column("--value", "Column or variable of values. Repeat for several.")
    ] = None
    error: Annotated[str | None, _column("--error", "Column of uncertainties.")] = None
    band: Annotated[str | None, _column("--band", "Column of bands: each is its own series.")] = (
        None
    )
    select: Annotated[
        list[str] | None, _column("--select", "Keep only series named like 'ili_*'.", "PATTERN")
    ] = None
    exclude: Annotated[
        list[str] | None, _column("--exclude", "Leave out series named like this.", "PATTERN")
    ] = None
    layout: Annotated[
        str, _column("--layout", "Whether series are in 'rows' or 'columns'.", "LAYOUT")
    ] = "auto"
    missing: Annotated[
        list[str] | None, _dialect("--missing", "A further text or number for no value.", "MARK")
    ] = None
    keep_flagged: Annotated[
        bool, _dialect("--keep-flagged", "Keep points that quality flags reject.")
    ] = False
    keep_marks: Annotated[
        bool, _dialect("--keep-marks", "Take -99, 99.999, -9999 and the like as real values.")
    ] = False
    decimal: Annotated[str | None, _dialect("--decimal", "Decimal mark: '.' or ','.", "MARK")] = (
        None
    )
    delimiter: Annotated[
        str | None, _dialect("--delimiter", "A character, 'tab' or 'space'.", "CHAR")
    ] = None
    header_line: Annotated[
        int | None, _dialect("--header-line", "Line of the column names; 0 for none.", "N")
    ] = None
    encoding: Annotated[
        str | None, _dialect("--encoding", "Text encoding, such as cp1251.", "NAME")
    ] = None
    day_first: Annotated[
        bool | None, _dialect("--day-first/--month-first", "How to read 03/04/2020.")
    ] = None
    time_format: Annotated[
        str | None,
        _dialect("--time-format", "'number', 'unix', 'excel', or like '%d.%m.%y'.", "FORMAT"),
    ] = None
    sheet: Annotated[
        str | None, _dialect("--sheet", "Excel sheet or FITS extension to read.", "NAME")
    ] = None
    join: Annotated[
        str, _column("--join", "Files are parts of one table: 'all', 'none' or 'auto'.", "WHICH")
    ] = "auto"
    absent: Annotated[
        str, _counts("--absent", "Blank cells and absent rows are 'missing' or 'zero'.", "WHAT")
    ] = "missing"
    cumulative: Annotated[
        bool, _counts("--cumulative", "The values are running totals: take differences.")
    ] = False
    count_rows: Annotated[
        str | None, _counts("--count-rows", "Each row is a case: count by 'day' or 'week'.", "STEP")
    ] = None

    def settings(self, extras: Sequence[str] = (), **wishes: Any) -> "ReadSettings":
        from ..io import ReadSettings

        flags = asdict(self)
        flags |= {name: tuple(flags[name] or ()) for name in _REPEATABLE}
        return ReadSettings(**flags, extras=tuple(extras), **wishes)

    def read(self, paths: Sequence[str | Path], extras: Sequence[str] = ()) -> "SeriesBatch":
        from ..io.reader import read_paths, with_warnings

        return with_warnings(read_paths(paths, self.settings(extras)))
