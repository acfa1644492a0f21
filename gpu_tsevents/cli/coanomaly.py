"""``tsevents coanomaly``."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from .frame import detector_command
from .job import Job


def _file(help: str) -> Any:
    return typer.Option(help=help, metavar="FILE", show_default=False)


@detector_command
def command(
    job: Job,
    breakpoints: Annotated[
        Literal["seasonal", "uniform", "normal"],
        typer.Option(help="Symbols from each station's climatology, or from its whole range."),
    ] = "seasonal",
    reference: Annotated[
        str | None,
        typer.Option(help="Years of the climatology. Default: all.", metavar="FIRST-LAST"),
    ] = None,
    tail: Annotated[
        float | None, typer.Option(help="Seasonal: the share that is low, or high. Default: 0.1.")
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
    coordinates: Annotated[
        Path | None, _file("Table of station ids, latitudes and longitudes.")
    ] = None,
    members: Annotated[Path | None, _file("Write the stations of each event at each step.")] = None,
    tracks: Annotated[Path | None, _file("Write the centre of each event at each step.")] = None,
    maps: Annotated[Path | None, _file("Draw maps of the top event's steps.")] = None,
) -> None:
    """Find and track cold waves and heat waves across many stations.

    Needs dates, three or more stations or grid cells, and three or more years.

    Examples:

        tsevents coanomaly stations.csv --out events.csv --plot timeline.png

        tsevents coanomaly grid.nc --value tas --reference 1981-2010

        tsevents coanomaly tmean.csv --coordinates places.csv --maps top.png
    """
    from ..coanomaly import co_anomalies
    from ..coanomaly.coordinates import coordinates_of
    from ..io import read_attributes

    job.check_table("--members", members)
    job.check_table("--tracks", tracks)
    job.check_picture("--maps", maps)
    years = _years(reference)
    batch = job.read()
    places = read_attributes(coordinates, batch).set_axis(batch.names) if coordinates else None
    if (tracks or maps) and places is None and coordinates_of(batch, None) is None:
        raise ValueError("--tracks and --maps need latitudes and longitudes: give --coordinates")
    result = co_anomalies(
        batch,
        coordinates=places,
        breakpoints=breakpoints,
        reference=years,
        tail=tail,
        alphabet_size=alphabet_size,
        step=step,
        word_length=word_length,
        alpha=alpha,
        null=null,
        phi=phi,
        keep_marks=job.reading.keep_marks,
        backend=job.backend,
    )
    for path, table in ((members, "members"), (tracks, "tracks")):
        if path:  # these tables are made only if they are asked for
            job.write_table(getattr(result, table), path)
    if not result.events.empty:
        job.write_picture(lambda: result.plot_maps(0), maps)
    elif maps:
        job.note(f"{maps} was not written: there are no events")
    job.deliver(result)


def _years(reference: str | None) -> tuple[int, int] | None:
    if reference is None:
        return None
    if not (match := re.fullmatch(r"\s*(\d{1,4})\s*[-–:/, ]\s*(\d{1,4})\s*", reference)):
        raise ValueError(f"--reference must be two years, such as 1981-2010; got {reference!r}")
    return int(match[1]), int(match[2])
