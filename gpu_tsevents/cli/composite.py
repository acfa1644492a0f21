"""``tsevents composite``."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from .frame import detector_command
from .job import Job

if TYPE_CHECKING:
    from ..composite import CompositeResult

_SURPRISE = 10  # times more episodes than alpha allows


@detector_command
def command(
    job: Job,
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
    alarms: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also write every alarm to this file, as for --out."),
    ] = None,
) -> None:
    """Find outbreaks that are spread over several series.

    Watches sums and differences of the series with a CUSUM, and lists each episode of alarms
    with the composite that explains it best. The table may be wide or long.

    Examples:

        tsevents composite counts.csv --plot episodes.png

        tsevents composite counts.csv --day-of-week --alarms alarms.csv

        tsevents composite counts.csv --composites "cough + fever" --h 4
    """
    from ..composite import calibrate_composite, composite_cusum

    if h is not None and calibrate is not None:
        raise ValueError("give --h or --calibrate, not both")
    job.check_table("--alarms", alarms)
    settings: dict[str, Any] = {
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
        "backend": job.backend,
    }
    batch = job.read()
    if calibrate is not None:
        quiet = job.reading.read([str(calibrate)])
        if unshared := batch.names.symmetric_difference(quiet.names, sort=False).tolist():
            raise ValueError(f"--calibrate must hold the same series; these differ: {unshared[:5]}")
        h = calibrate_composite(quiet, **settings)
    result = composite_cusum(batch, h=h, **settings)
    job.note(*_describe(result, by_default=h is None))
    job.write_table(result.alarms, alarms)
    job.deliver(result)


def _describe(result: "CompositeResult", by_default: bool) -> Iterator[str]:
    settings = result.settings
    yield (
        f"h = {settings['h']:.4g}, step {settings['step']}; {result.n_calculated:,} of "
        f"{result.n_considered:,} composite-days needed the full calculation"
    )
    days = result.n_considered / result.n_composites / (2 if settings["direction"] == "both" else 1)
    if by_default and len(result.events) > _SURPRISE * max(settings["alpha"] * days, 1):
        yield (
            f"Gaussian noise would give about {settings['alpha'] * days:.2g} episodes. If many of "
            "these are false, set h from a quiet history with --calibrate"
        )
