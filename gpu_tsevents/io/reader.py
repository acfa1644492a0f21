"""Reading files into a batch of series."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TypeVar

from ..errors import MissingExtraError
from ..series import SeriesBatch
from ..series.joining import no_series
from ..series.roles.assemble import finish, to_batch
from ..series.roles.columns import choose_columns
from ..series.roles.log import Log
from ..series.roles.settings import Decimal, Layout, Names, Settings, as_names
from ..series.roles.table import Table
from .files import Paths, list_files
from .formats import load, naming_faults, parquet
from .joining import FileSeries, join_files
from .source import Source

T = TypeVar("T")

READ_FAULTS = (ValueError, MissingExtraError, OSError)


def read(
    paths: Paths,
    *,
    id: Names = None,
    time: Names = None,
    value: Names = None,
    error: str | None = None,
    band: str | None = None,
    extras: Names = None,
    select: Names = None,
    exclude: Names = None,
    layout: Layout = "auto",
    missing: str | float | Iterable[str | float] | None = None,
    keep_flagged: bool = False,
    keep_marks: bool = False,
    decimal: Decimal | None = None,
    delimiter: str | None = None,
    header_line: int | None = None,
    encoding: str | None = None,
    day_first: bool | None = None,
    time_format: str | None = None,
    sheet: str | None = None,
) -> SeriesBatch:
    """Read series from files, ready for any detector.

    The format, the dialect and the columns are found from the files. The keywords override
    that.

    Parameters
    ----------
    paths
        A file, a folder, a glob, ``"-"`` for standard input, or a list of these.
    id, time, value, error, band
        Columns by name, or by their place from 1 if there is no header. ``"none"`` says that
        there is no such column. ``id``, ``time`` and ``value`` also take lists.
    extras
        Further columns to carry along with each point, such as a commit.
    select, exclude
        Patterns such as ``"ili_*"`` for the names of series, or for a part between colons.
    layout
        ``"rows"`` or ``"columns"``: where a table has its series.
    missing
        Further texts or numbers that stand for no value.
    keep_flagged
        Keep the points that quality flags or impossible errors reject.
    keep_marks
        Take -99, 99.999, -9999 and the like as real values.
    decimal, delimiter, header_line, encoding
        The dialect of a text file. Lines count from 1, and ``header_line=0`` means no header.
    day_first
        Whether 03/04/2020 is the third of April.
    time_format
        ``"number"``, ``"unix"``, ``"excel"``, or a ``strptime`` format.
    sheet
        The sheet of a workbook, or the extension of a FITS file.

    Returns
    -------
    SeriesBatch
        Its ``notes`` say what was chosen and dropped; dropped points are NaN. Of several files,
        those that cannot be read are listed in ``unreadable``.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import gpu_tsevents as te
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "stars.csv")
    ...     _ = path.write_text("star;MJD;mag\\n007;51000,5;17,2\\n007;51001,5;-99\\n")
    ...     batch = te.read(path)
    >>> batch
    SeriesBatch: 1 series, 2 points, 0 skipped
    Chose id = star; time = MJD; value = mag
    Dropped 1 point: 1 marked -99
    >>> batch["007"].to_dict()
    {51000.5: 17.2, 51001.5: nan}
    """
    settings = Settings(
        id=as_names(id),
        time=as_names(time),
        value=as_names(value),
        error=",".join(as_names(error)) or None,
        band=None if band is None else str(band),
        extras=as_names(extras),
        select=as_names(select),
        exclude=as_names(exclude),
        layout=layout,
        missing=as_names(missing),
        keep_flagged=keep_flagged,
        keep_marks=keep_marks,
        decimal=decimal,
        delimiter=delimiter,
        header_line=header_line,
        encoding=encoding,
        day_first=day_first,
        time_format=time_format,
        sheet=None if sheet is None else str(sheet),
    )
    return read_paths(paths, settings)


def read_paths(paths: Paths, settings: Settings) -> SeriesBatch:
    log = Log()
    sources = list_files(paths, log)
    if len(sources) == 1:
        batch = read_file(sources[0], settings, log).batch
    else:
        readings = zip(sources, sources, strict=True)
        batch = join_readings(readings, lambda file, own: read_file(file, settings, own), log)
    if len(batch.unreadable) == len(sources):
        name, reason = batch.unreadable[0]
        raise ValueError(f"none of the {len(sources):,} files can be read. {name}: {reason}")
    if not len(batch) and not batch.skipped:
        raise ValueError("select= and exclude= leave no series")
    return replace(batch, notes=log.notes())


def join_readings(
    readings: Iterable[tuple[Source, T]], read: Callable[[T, Log], FileSeries | None], log: Log
) -> SeriesBatch:
    """Read from each of these files into one batch, listing those that fail."""
    files, failures = [], []
    for source, what in readings:
        own = Log()
        try:
            if (file := read(what, own)) is not None:
                files.append(file)
            log.update(own)
        except READ_FAULTS as error:
            failures.append(failure(source, error))
    batch = join_files(files, log) if files else no_series(())
    return replace(
        batch, skipped=(*batch.skipped, *failures), unreadable=(*batch.unreadable, *failures)
    )


def failure(source: Source, error: Exception) -> tuple[str, str]:
    reason = getattr(error, "strerror", None) or str(error).removeprefix(source.name).lstrip(":, ")
    return source.name, reason


def read_file(source: Source, settings: Settings, log: Log) -> FileSeries:
    with naming_faults(source):
        if parquet.is_parquet(source):
            columns = parquet.columns_of(source, settings)
            table = parquet.read_columns(source, columns)
        elif isinstance(loaded := load(source, settings, log), Table):
            table, columns = loaded, choose_columns(loaded, settings)
        elif settings.extras:
            raise source.error(f"no column {settings.extras[0]!r}: it is not a table")
        else:
            names = tuple(
                text for text in settings.select if text.split(",")[0] not in settings.layers
            )
            return loaded._replace(batch=finish(loaded.batch, replace(settings, select=names)))
        log.choose(columns.describe())
        batch = to_batch(table, columns, settings, log)
        return FileSeries(source.name, source.label, batch, has_ids=bool(columns.ids))
