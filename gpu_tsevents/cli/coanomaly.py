"""``tsevents coanomaly``."""

import re
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..inputs import Client, Data
from ..reasons import ALL_MISSING
from ..text import counted
from .frame import detector_command
from .job import Job
from .options import count_or_all
from .scaling import Scheduler, Workers

if TYPE_CHECKING:
    import pandas as pd

    from ..coanomaly import CoAnomalyResult


def _file(help: str) -> object:
    return typer.Option(help=help, metavar="FILE", show_default=False)


Reference = Annotated[
    str | None, typer.Option(help="Years of the climatology. Default: all.", metavar="FIRST-LAST")
]
Extremes = Annotated[
    Literal["seasonal", "absolute"],
    typer.Option(help="Connected waves: unusual for the season, or hot and cold as such."),
]
Direction = Annotated[
    Literal["both", "high", "low"], typer.Option(help="Connected waves: heat, cold or both.")
]
MinDuration = Annotated[
    int | None, typer.Option(help="Connected waves: leave out shorter ones.", metavar="DAYS")
]
Detrend = Annotated[
    bool | None,
    typer.Option(
        "--detrend/--no-detrend",
        help="Remove each series' trend. Default: only for connected waves without --reference.",
        show_default=False,
    ),
]
MaxEvents = Annotated[
    str | None,
    typer.Option(
        metavar="N", help="Connected waves: keep the most severe, or 'all'. Default: 10,000."
    ),
]


@dataclass(frozen=True)
class Surroundings:
    """The further files of a search, and where it runs."""

    coordinates: Annotated[
        Path | None, _file("Table of station ids, latitudes and longitudes.")
    ] = None
    members: Annotated[Path | None, _file("Write the stations of each event at each step.")] = None
    tracks: Annotated[Path | None, _file("Write the centre of each event at each step.")] = None
    maps: Annotated[Path | None, _file("Draw maps of the top event's steps.")] = None
    mask: Annotated[Path | None, _file("Write event numbers on the input's grid, as .nc.")] = None
    workers: Workers = None
    scheduler: Scheduler = None


@detector_command
def command(
    job: Job,
    around: Surroundings,
    method: Annotated[
        Literal["sevent", "connected"],
        typer.Option(help="sevent suits a compact network; connected, a continent or the globe."),
    ] = "sevent",
    detrend: Detrend = None,
    min_anomaly: Annotated[
        float, typer.Option(help="Smaller anomalies are usual. In the data's unit.")
    ] = 0,
    max_events: MaxEvents = None,
    breakpoints: Annotated[
        Literal["seasonal", "uniform", "normal"],
        typer.Option(help="Symbols from each station's climatology, or from its whole range."),
    ] = "seasonal",
    reference: Reference = None,
    tail: Annotated[
        float | None,
        typer.Option(help="The share that is low, or high. Default: 0.1; 0.05 if absolute."),
    ] = None,
    alphabet_size: Annotated[
        int | None, typer.Option(help="Uniform and normal: the number of symbols. Default: 8.")
    ] = None,
    step: Annotated[
        int | None,
        typer.Option(help="Days to a symbol (months if monthly). Default: 2 if seasonal, else 3."),
    ] = None,
    word_length: Annotated[int, typer.Option(help="Consecutive symbols in a word.")] = 1,
    alpha: Annotated[float, typer.Option(help="The p-value below which a word counts.")] = 0.01,
    null: Annotated[
        Literal["auto", "binomial", "normal"],
        typer.Option(help="The distribution of counts. auto: binomial if seasonal."),
    ] = "auto",
    phi: Annotated[
        int | None,
        typer.Option(help="Link steps that share more stations than this. Default: a tenth."),
    ] = None,
    extremes: Extremes = "seasonal",
    direction: Direction = "both",
    min_duration: MinDuration = None,
) -> None:
    """Find and track cold waves and heat waves across many stations.

    Needs dates, three or more stations or grid cells, and three or more years.

    Examples:

        tsevents coanomaly stations.csv --out events.csv --plot timeline.png

        tsevents coanomaly grid.nc --value tas --reference 1981-2010

        tsevents coanomaly tmean.csv --coordinates places.csv --maps top.png

        tsevents coanomaly era5.zarr --method connected --mask events.nc
    """
    settings = {
        "method": method,
        "breakpoints": breakpoints,
        "tail": tail,
        "alphabet_size": alphabet_size,
        "step": step,
        "word_length": word_length,
        "alpha": alpha,
        "null": null,
        "phi": phi,
        "detrend": detrend,
        "min_anomaly": min_anomaly,
        "max_events": None if max_events is None else count_or_all(max_events),
        "extremes": extremes,
        "direction": direction,
        "min_duration": min_duration,
    }
    search(job, around, reference, settings)


def search(job: Job, around: Surroundings, reference: str | None, settings: dict[str, Any]) -> None:
    """Read, search with these settings, and write the outputs."""
    from ..coanomaly import co_anomalies
    from ..io.masks import check_mask_path, write_mask
    from .coanomaly_input import opened

    members, tracks, maps, mask = around.members, around.tracks, around.maps, around.mask
    workers, scheduler = around.workers, around.scheduler
    job.check_table("--members", members)
    job.check_table("--tracks", tracks)
    job.check_picture("--maps", maps)
    job.check_output("--mask", mask, check_mask_path)
    years, cluster = _years(reference), _cluster(workers, scheduler)
    with opened(job, keep_grid=bool(mask or workers or scheduler)) as (data, time):
        places = _places(data, time, around.coordinates, needed=bool(tracks or maps))
        with cluster as client:
            result = co_anomalies(
                data,
                time=time,
                coordinates=places,
                reference=years,
                **settings,
                keep_marks=job.reading.keep_marks,
                client=client,
                backend=job.backend,
            )
        if settings["method"] == "sevent" and result.coordinates is not None:
            job.suggest("waves", "to follow each wave from place to place")
        for path, table in ((members, "members"), (tracks, "tracks")):
            if path:  # these tables are made only if they are asked for
                job.write_table(getattr(result, table), path)
        if mask:
            job.progress.begin("writing the mask")
            write_mask(result.mask(), mask)
            job.note(f"wrote {mask}")
        if not result.events.empty:
            job.write_picture(lambda: result.plot_maps(0), maps)
        elif maps:
            job.note(f"{maps} was not written: there are no events")
        job.deliver(_without_empty_cells(job, result))


def _without_empty_cells(job: Job, result: "CoAnomalyResult") -> "CoAnomalyResult":
    """A grid's land or sea is no fault of the data, so it gets one note in place of warnings."""
    skipped = result.skipped
    is_cell = skipped["series"].map(lambda name: isinstance(name, tuple)).astype(bool)
    empty = is_cell & (skipped["reason"] == ALL_MISSING)
    if empty.any():
        job.note(f"Left out {counted(int(empty.sum()), 'cell')} without values, such as land")
    return replace(result, skipped=skipped[~empty])


def _cluster(workers: int | None, scheduler: str | None) -> AbstractContextManager[Client | None]:
    from ..scale.runners import open_client

    if workers is not None and scheduler is not None:
        raise ValueError("give --workers or --scheduler, not both")
    return nullcontext() if workers is scheduler is None else open_client(workers, scheduler)


def _places(data: Data, time: str | None, path: Path | None, needed: bool) -> "pd.DataFrame | None":
    from ..coanomaly.grid.record import as_record
    from ..coanomaly.places.coordinates import coordinates_of
    from ..io import read_attributes

    if path is None and not needed:
        return None
    batch = as_record(data, keep_lazy=True, time=time).batch
    if path is not None:
        return read_attributes(path, batch).set_axis(batch.names)
    if coordinates_of(batch, None) is None:
        raise ValueError("--tracks and --maps need latitudes and longitudes: give --coordinates")
    return None


def _years(reference: str | None) -> tuple[int, int] | None:
    if reference is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d{1,4})\s*[-–:/, ]\s*(\d{1,4})\s*", reference)):
        raise ValueError(f"--reference must be two years, such as 1981-2010; got {reference!r}")
    return int(match[1]), int(match[2])
