"""``tsevents composite``."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..arguments import arg, kwarg
from ..text import counted
from .frame import detector_command
from .job import Job
from .options import State

if TYPE_CHECKING:
    from ..composite import CompositeMonitor, CompositeResult
    from ..composite.exposure import Exposure
    from ..composite.settings import Season
    from ..series import SeriesBatch

_SURPRISE = 10
"""Convention: a note suggests calibration at so many times the episodes that ``alpha`` allows."""
_LISTED_DIFFERENCES = 3

ExposureFlag = Annotated[
    Path | None,
    typer.Option(
        metavar="COLUMN|FILE",
        help="What the cases are proportional to: visits, population or expected counts.",
    ),
]


@dataclass(frozen=True)
class OutputTables:
    alarms: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write every alarm to this file, as for --out."),
    ] = None
    members: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write each episode's series, with their cases."),
    ] = None
    thresholds: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Also write observed, expected and threshold cases at each step."
        ),
    ] = None

    def check(self, job: Job, state: Path | None) -> None:
        job.check_table("--alarms", self.alarms)
        job.check_table("--members", self.members)
        job.check_table("--thresholds", self.thresholds)
        job.check_output("--state", state)


@detector_command
def command(
    job: Job,
    tables: OutputTables,
    method: Annotated[
        Literal["cusum", "counts"],
        typer.Option(help="cusum is the published method; counts is for numbers of cases."),
    ] = "cusum",
    state: State = None,
    max_terms: Annotated[int, typer.Option(help="Watch every sum of up to this many series.")] = 3,
    h: Annotated[
        float | None, typer.Option(help="The threshold. Default: derived from --alpha.")
    ] = None,
    alpha: Annotated[
        float, typer.Option(help="False alarms for each day (or other step), over all composites.")
    ] = 0.001,
    calibrate: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="A quiet history of the same series, on which to meet --alpha."
        ),
    ] = None,
    slack: Annotated[float, typer.Option(help="The excess, in σ, that a day may have.")] = 1.0,
    baseline: Annotated[int, typer.Option(help="The days that give the mean and σ.")] = 21,
    cusum_window: Annotated[int, typer.Option(help="The days over which excess adds up.")] = 7,
    differences: Annotated[
        bool, typer.Option(help="Watch each series minus its most correlated partner.")
    ] = True,
    composites: Annotated[
        list[str] | None,
        typer.Option(help="Watch only this, such as 'cough + fever'. Repeat it for more."),
    ] = None,
    direction: Annotated[
        Literal["high", "low", "both"], typer.Option(help="Watch for rises, falls or both.")
    ] = "high",
    day_of_week: Annotated[
        bool, typer.Option("--day-of-week", help="Remove day-of-week effects first.")
    ] = False,
    step: Annotated[
        str,
        typer.Option(
            help="The spacing of the times: 1D, 1h, weekdays, month, ..., or rows to ignore gaps."
        ),
    ] = "auto",
    season: Annotated[
        str | None,
        typer.Option(help="For counts: auto learns a yearly season. Or the steps in a year."),
    ] = None,
    exposure: ExposureFlag = None,
) -> None:
    """Find outbreaks that are spread over several series.

    Watches sums and differences of the series with a CUSUM, and lists each episode of alarms
    with the composite that explains it best. For numbers of cases, --method counts weighs every
    subset of the series against its expected cases. The table may be wide or long.

    Examples:

        tsevents composite counts.csv --plot episodes.png

        tsevents composite cases.csv --method counts --state weekly.state --members members.csv

        tsevents composite counts.csv --day-of-week --alarms alarms.csv

        tsevents composite counts.csv --composites "cough + fever" --h 4
    """
    from ..composite import calibrate_composite

    if h is not None and calibrate is not None:
        raise ValueError("give --h or --calibrate, not both")
    tables.check(job, state)
    settings: dict[str, Any] = {
        "method": method,
        "max_terms": max_terms,
        "alpha": alpha,
        "slack": slack,
        "baseline": baseline,
        "cusum_window": cusum_window,
        "differences": differences,
        "composites": composites or None,
        "direction": direction,
        "day_of_week": day_of_week,
        "step": step,
        "season": parse_season(season),
    }
    if tables.thresholds is not None and method != "counts":
        raise ValueError(f"{arg('thresholds')} is for {kwarg('method', 'counts')}")
    batch, given = read_counts(job, exposure)
    if calibrate is not None:
        quiet, theirs = read_counts(job, exposure, calibrate)
        if unshared := batch.names.symmetric_difference(quiet.names, sort=False).tolist():
            raise ValueError(f"--calibrate must hold the same series; these differ: {unshared[:5]}")
        h = calibrate_composite(quiet, **settings, exposure=theirs, backend=job.backend)
    watch(job, batch, tables, state, settings | {"h": h}, given)


def parse_season(text: str | None) -> "Season":
    if text is None or text in ("auto", "none"):
        return "auto" if text == "auto" else None
    try:
        return float(text)
    except ValueError:
        raise ValueError(
            f"{arg('season')} must be auto, none or the number of steps in a year; got {text!r}"
        ) from None


def read_counts(
    job: Job, exposure: Path | None, path: Path | None = None
) -> tuple["SeriesBatch", "Exposure | None"]:
    """The job's input, or else this file, and the exposure from a file or a column of that name."""
    from ..composite.exposure import with_exposure

    column = None if exposure is None or exposure.is_file() else str(exposure)
    extras = [] if column is None else [column]
    batch = job.read(extras=extras) if path is None else job.reading.read([path], extras)
    if column is not None and job.reading.count_rows is not None and column not in batch:
        raise ValueError(
            f"{kwarg('exposure', column)}: with {arg('count_rows')}, each row is a case and has "
            "no denominator: give the exposure as a file"
        )
    if column is not None and job.reading.absent == "zero":
        job.note(f"Where a row is absent, {column} is taken from the series' last row before it")
    if exposure is None or column is not None:
        return with_exposure(batch, column)
    # The flags that name or count the cases do not describe a table of denominators.
    plain = replace(
        job.reading, value=None, select=None, cumulative=False, count_rows=None, absent="missing"
    )
    return with_exposure(batch, plain.read([exposure]))


def watch(
    job: Job,
    batch: "SeriesBatch",
    tables: OutputTables,
    state: Path | None,
    settings: dict[str, Any],
    exposure: "Exposure | None",
) -> None:
    """Search with these settings, and write the outputs."""
    from ..composite import composite_cusum
    from ..composite.counts.result import CountsResult
    from ..storage import locked

    settings = settings | {"backend": job.backend}

    def report(result: "CompositeResult") -> None:
        job.note(*_describe(result, by_default=settings.get("h") is None))
        if settings["method"] == "cusum" and _holds_counts(result):
            job.suggest("outbreaks", "for numbers of cases")
        job.write_table(result.alarms, tables.alarms)
        if tables.members is not None:
            job.write_table(result.members, tables.members)
        if tables.thresholds is not None and isinstance(result, CountsResult):
            job.write_table(result.thresholds, tables.thresholds)
        job.deliver(result)

    if state is None:
        report(composite_cusum(batch, **settings, exposure=exposure))
        return
    with locked(state):
        monitor = _open_monitor(state, settings)
        before = monitor.n_steps
        result = monitor.catch_up(batch, exposure=exposure)
        new = counted(monitor.n_steps - before, f"new {result._history.step.unit}")
        job.note(f"{new}, {before:,} seen before")
        report(result)
        monitor.save(state)  # last, so that a run that fails reports the same events again


def _open_monitor(path: Path, settings: dict[str, Any]) -> "CompositeMonitor":
    from ..composite import CompositeMonitor

    wanted = CompositeMonitor(**settings)
    if not path.exists():
        return wanted
    saved = CompositeMonitor.load(path, backend=settings["backend"])
    for name, value in sorted(saved.settings.items(), key=lambda item: item[0] != "method"):
        if value != wanted.settings[name]:
            raise ValueError(
                f"{path} was made with {kwarg(name, value)}, not {wanted.settings[name]!r}: "
                "use the same settings, or another state file"
            )
    return saved


def _holds_counts(result: "CompositeResult") -> bool:
    from ..composite.history import NEVER

    stretch = result._history.stretch
    return bool((stretch.memory.first_fraction == NEVER).all() and not (stretch.values < 0).any())


def _describe(result: "CompositeResult", by_default: bool) -> Iterator[str]:
    from ..composite.counts.season import Calendar

    settings, history = result.settings, result._history
    unit, days = history.step.unit, len(history.stretch.positions)
    if days == 0:
        return
    summary = f"h = {settings['h']:.4g}, step {settings['step']}"
    if settings["method"] == "counts":
        n_revised = int((result.alarms["position"] < history.stretch.positions[0]).sum())
        late = f", and in {n_revised:,} with late reports" if n_revised else ""
        n_new = len(result.alarms) - n_revised
        yield f"{summary}; alarms in {n_new:,} of {counted(days, unit)}{late}"
        begins = Calendar.of(history.step, settings["season"]).season_begins
        if settings["season"] and (begins is None or begins >= history.stretch.memory.position):
            yield "No yearly season is learnt: that needs dates, and a little over two years"
    else:
        yield (
            f"{summary}; {result.n_calculated:,} of {result.n_considered:,} composite-{unit}s "
            "needed the full calculation"
        )
        yield from islice(_contrary_moves(result), _LISTED_DIFFERENCES)
    if by_default and len(result.events) > _SURPRISE * max(settings["alpha"] * days, 1):
        noise = "Noise" if settings["method"] == "counts" else "Gaussian noise"
        yield (
            f"{noise} would give about {settings['alpha'] * days:.2g} episodes. If many of "
            f"these are false, set h from a quiet history with {arg('calibrate')}"
        )


def _contrary_moves(result: "CompositeResult") -> Iterator[str]:
    for row, event in result.events[result.events["composite"].str.contains(" - ")].iterrows():
        if move := result._contrary_move(row):
            name, direction = event["composite"], event["direction"]
            yield f"event {row}: {name!r} is {direction} mostly because {move}"
