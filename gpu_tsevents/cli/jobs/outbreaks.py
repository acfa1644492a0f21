"""``tsevents outbreaks``."""

from typing import Annotated

import typer

from ..composite import ExposureFlag, OutputTables, parse_season, read_counts, watch
from ..frame import job_command
from ..job import Job
from ..options import State
from ..sensitivity import Sensitivity


@job_command("composite")
def command(
    job: Job,
    tables: OutputTables,
    state: State = None,
    alpha: Annotated[
        float | None,
        typer.Option(help="False alarms for each day or week. Default: one in about three years."),
    ] = None,
    season: Annotated[
        str,
        typer.Option(
            help="auto learns a yearly season; none reports its onset. Without "
            "dates, give the steps in a year."
        ),
    ] = "auto",
    exposure: ExposureFlag = None,
    sensitivity: Sensitivity = None,
) -> None:
    """Find outbreaks in counts of cases, whether in one district or spread over many.

    Examples:

        tsevents outbreaks counts.csv --plot outbreaks.png
        tsevents outbreaks cases.csv --state weekly.state --members members.csv
        tsevents outbreaks flu.csv --exposure visits --thresholds bounds.csv
    """
    from ...composite import CompositeMonitor
    from ...jobs.outbreaks import find_outbreaks, preset

    tables.check(job, state)
    yearly = parse_season(season)
    job.ask_sensitivity(sensitivity, find_outbreaks, season=yearly, alpha=alpha)
    batch, given = read_counts(job, exposure)
    job.plant_in(batch, exposure=given)
    if state is not None and state.exists():  # it keeps what it was begun with
        saved = CompositeMonitor.load(state, backend=job.backend).settings
        alpha = saved["alpha"] if alpha is None else alpha
        if season == "auto" and (yearly := saved["season"]) is None:
            job.note(f"{state} learns no season. For one, start a new state on the whole history")
    settings = preset(batch, yearly, alpha)
    job.announce(settings | {"exposure": exposure})
    watch(job, batch, tables, state, settings, given)
