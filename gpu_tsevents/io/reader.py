"""Reading files into a batch of series."""

import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ..arguments import kwarg
from ..errors import warn
from ..series import SeriesBatch
from ..series.roles.assemble.batches import finish, settle, to_batch
from ..series.roles.infer.evidence import plan_columns
from ..series.roles.log import Log
from ..series.roles.outcome import Extent
from ..series.roles.settings import (
    Absent,
    Decimal,
    Join,
    Layout,
    Names,
    Period,
    ReadSettings,
    as_names,
)
from ..series.roles.table import Table
from .files import Paths, list_files
from .formats import load, parquet, pieces
from .join_plan import FileSeries, JoinPlan
from .joining import join_files, plan_joins
from .keywords import reading_of
from .source import Source
from .survey import Faults, FilePlan, Survey, stands_alone

_START_BYTES = 2**20
"""A choice of cost: so much text is read where only its start is needed."""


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
    join: Join = "auto",
    absent: Absent = "missing",
    cumulative: bool = False,
    count_rows: Period | None = None,
) -> SeriesBatch:
    """Read series from files, ready for any detector.

    The format, the dialect and the columns are found from the files. The keywords override
    that. A reading that looks wrong gives a warning, which names the keywords that mend it.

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
        Take fill values such as -99, 99.999 and -9999 as real values.
    decimal, delimiter, header_line, encoding
        The dialect of a text file. Lines count from 1, and ``header_line=0`` means no header.
    day_first
        Whether 03/04/2020 is the third of April.
    time_format
        ``"number"``, ``"unix"``, ``"excel"``, or a ``strptime`` format.
    sheet
        The sheet of a workbook, or the extension of a FITS file.
    join
        Whether files are parts of one table: ``"all"`` and ``"none"`` override the guess.
    absent
        ``"zero"`` takes blank cells, and the times at which a series has no row, as zero counts.
    cumulative
        The values are running totals, so take their differences.
    count_rows
        ``"day"`` or ``"week"``: each row is one case, and the cases of each period are counted.

    Returns
    -------
    SeriesBatch
        Its ``notes`` say what was chosen and dropped; dropped points are NaN. Of several files,
        those that cannot be read are listed in ``unreadable``. A notebook shows each column's role.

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
    settings = ReadSettings(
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
        join=join,
        absent=absent,
        cumulative=cumulative,
        count_rows=count_rows,
    )
    return with_warnings(read_paths(paths, settings))


def with_warnings(batch: SeriesBatch) -> SeriesBatch:
    """The batch, after a warning for each sign that it was misread."""
    for warning in batch.reading.doubts if batch.reading else ():
        warn(warning)
    return batch


def read_paths(
    paths: Paths,
    settings: ReadSettings,
    is_own: Callable[[Path], bool] | None = None,
    is_part: bool = False,
) -> SeriesBatch:
    """``is_part`` says that the series go on elsewhere, so one point of each is no surprise."""
    log = Log()
    if isinstance(paths, Iterator):
        paths = list(paths)
    sources = list_files(paths, log, is_own)
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    return read_sources([os.fspath(path) for path in given], sources, settings, log, is_part)


def read_sources(
    paths: Sequence[str], sources: Sequence[Source], settings: ReadSettings, log: Log, is_part: bool
) -> SeriesBatch:
    faults = Faults(alone=len(sources) == 1)
    files = _read_files(sources, settings, faults, log)
    faults.check_any_left(len(sources))
    return as_one_batch(paths, files, faults, settings, log, is_part)


def as_one_batch(
    paths: Sequence[str],
    files: Sequence[FileSeries],
    faults: Faults,
    settings: ReadSettings,
    log: Log,
    is_part: bool,
) -> SeriesBatch:
    """All the files' series, with the notes and input warnings of their reading."""
    batch = put_together(files, plan_joins(files, settings, log), faults, settings, log)
    if not len(batch) and not batch.skipped:
        raise ValueError(f"{kwarg('select')} and {kwarg('exclude')} leave no series")
    extent = Extent() if is_part else Extent.of(batch)
    return replace(
        batch, notes=log.notes(), reading=reading_of(paths, files, extent, settings, log)
    )


def put_together(
    files: Sequence[FileSeries],
    join_plan: JoinPlan | None,
    faults: Faults,
    settings: ReadSettings,
    log: Log,
) -> SeriesBatch:
    """The files' series as one batch, which lists the files that failed."""
    batch, failed = settle(join_files(files, join_plan, log), settings, log), tuple(faults.items())
    return replace(batch, skipped=batch.skipped + failed, unreadable=batch.unreadable + failed)


def read_file(
    source: Source, plan: FilePlan | None, settings: ReadSettings, log: Log
) -> FileSeries:
    """A file by its plan, or else by what it shows itself."""
    if plan is not None and parquet.is_parquet(source):
        return to_series(source, parquet.read_columns(source, plan.columns), plan, settings, log)
    return to_series(source, load(source, settings, log), plan, settings, log)


def read_start(
    source: Source, settings: ReadSettings, log: Log | None = None
) -> Table | FileSeries:
    """The first rows of a Parquet or text file, however large it is, or else the whole file."""
    log = Log() if log is None else log
    if parquet.is_parquet(source):
        return [*islice(parquet.pieces(source), 2)][-1]
    if not source.is_zarr and pieces.is_divisible(source, settings):
        return next(pieces.pieces(source, settings, log, _START_BYTES))
    return load(source, settings, log)


def to_series(
    source: Source,
    loaded: Table | FileSeries,
    plan: FilePlan | None,
    settings: ReadSettings,
    log: Log,
) -> FileSeries:
    if isinstance(loaded, Table):
        table, columns = (plan or FilePlan(loaded, plan_columns(loaded, settings))).fit(
            loaded, settings
        )
        if table.data.num_rows:
            log.choose(columns.describe())
            log.warn(source.name, columns.warnings)
        batch = to_batch(table, columns, settings, log)
        file = FileSeries(source.name, source.label, batch, bool(columns.ids), table.hints.is_run)
        return file._replace(columns=columns, is_known=bool(table.hints.value))
    if settings.extras or settings.count_rows:
        wanted = f"column {settings.extras[0]!r}" if settings.extras else "rows to count"
        raise source.error(f"no {wanted}: it is not a table")
    patterns = tuple(text for text in settings.select if text.split(",")[0] not in settings.layers)
    return loaded._replace(batch=finish(loaded.batch, replace(settings, select=patterns)))


def _read_files(
    sources: Sequence[Source], settings: ReadSettings, faults: Faults, log: Log
) -> list[FileSeries]:
    survey, logs = Survey(sources, settings), {source: Log() for source in sources}
    tables: dict[Source, Table] = {}
    files: dict[Source, FileSeries] = {}
    for source, own in logs.items():
        with faults.catching(source):
            if parquet.is_parquet(source):
                survey.add(source, parquet.pieces(source))
            elif isinstance(loaded := load(source, settings, own), Table) and not stands_alone(
                loaded
            ):
                survey.add(source, [tables.setdefault(source, loaded)])
            else:
                files[source] = to_series(source, loaded, None, settings, own)
    for source, plan in survey.plans(faults).items():
        with faults.catching(source):
            table = tables.pop(source, None) or parquet.read_columns(source, plan.columns)
            files[source] = to_series(source, table, plan, settings, logs[source])
    for source in filter(files.__contains__, sources):
        log.update(logs[source])
    return [files[source] for source in sources if source in files]
