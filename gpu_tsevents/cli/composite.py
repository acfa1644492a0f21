"""``tsevents composite``."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .frame import detector_command
from .job import Job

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
        typer.Option(help="A quiet history of the same series, on which to meet --alpha."),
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
        Path | None, typer.Option(help="Also write every alarm to this file, as for --out.")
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
    from ..io.write import check_table_path, write_table

    if h is not None and calibrate is not None:
        raise ValueError("give --h or --calibrate, not both")
    if alarms is not None:
        job.check_output("--alarms", alarms)
        check_table_path("--alarms", alarms)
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
    job.note(
        f"h = {result.settings['h']:.4g}, step {result.settings['step']}; {result.n_calculated:,} of "
        f"{result.n_considered:,} composite-days needed the full calculation"
    )
    expected = alpha * result.n_considered / result.n_composites / (1 + (direction == "both"))
    if h is None and len(result.events) > max(_SURPRISE * expected, _SURPRISE):
        job.note(
            f"Gaussian noise would give about {expected:.2g} episodes. If many of these are "
            "false, set h from a quiet history with --calibrate"
        )
    if alarms is not None:
        write_table(result.alarms, alarms)
        job.note(f"wrote {alarms}")
    job.deliver(result)
