"""Running a detector on each part, and joining the pieces."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from ..reasons import EMPTY
from ..results import Result, skipped_table
from ..series import SeriesBatch
from ..series.bands import objects_of
from ..series.joining import concatenate, no_series
from .parts import Parts, Piece

FIRST_ROW = "(first row)"
"""An attribute that puts the series of shuffled parts back in the order of the input."""
PART = "(part)"


def with_first_rows(table: pd.DataFrame, batch: SeriesBatch) -> pd.DataFrame:
    """The table with the ``FIRST_ROW`` of each row's series or object, if the batch has them."""
    if batch.attributes is not None and FIRST_ROW in batch.attributes:
        objects, firsts = objects_of(batch), batch.attributes[FIRST_ROW].tolist()
        owners = objects.names[objects.of_series]
        first_row = dict(zip(owners[::-1], firsts[::-1], strict=True))
        first_row |= dict(zip(batch.names, firsts, strict=True))
        table = table.assign(**{FIRST_ROW: table["series"].map(first_row).astype("int64")})
    return table


def piece_of(result: Result, batch: SeriesBatch) -> Piece:
    table = with_first_rows(result.events, batch)
    skipped = tuple(result.skipped.itertuples(index=False, name=None))
    return Piece(table, skipped, result.n_series, result.backend)


def join(pieces: Sequence[Piece]) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The tables as one, with each row's ``PART``, and the other fields that results share."""
    tables, n_series, backends = [], 0, set()
    skipped: list[tuple[Hashable, str]] = []
    for number, piece in enumerate(pieces):
        if piece.table.shape[1]:
            tables.append(piece.table.assign(**{PART: number}))
        skipped += piece.skipped
        n_series += piece.n_series
        backends |= {piece.backend} if piece.backend else set()
    if not tables:
        cause = "; {}: {}".format(*skipped[0]) if skipped else ""
        raise ValueError(f"data holds no series that can be used{cause}")
    tables = [table for table in tables if len(table)] or tables[:1]
    for column in tables[0].columns[tables[0].columns.str.endswith("time")]:
        if len({table[column].dtype.kind in "iuf" for table in tables}) > 1:
            raise ValueError("some series have dates and others have numbers for times")
    if len({table["series"].dtype.kind in "iu" for table in tables}) > 1:
        tables = [table.astype({"series": str}) for table in tables]
    table = pd.concat(tables, ignore_index=True)
    if FIRST_ROW in table:
        table = table.sort_values(FIRST_ROW, kind="stable").drop(columns=FIRST_ROW)
    backend = "+".join(sorted(backends))
    return table, {"skipped": skipped_table(skipped), "n_series": n_series, "backend": backend}


def fetch(parts: Parts, rows: pd.DataFrame) -> SeriesBatch:
    """The first few series in these rows of a joined table, for plots."""
    leaders = rows.drop_duplicates("series").head(parts.drawn)
    wanted = {int(part): names.tolist() for part, names in leaders.groupby(PART)["series"]}
    batches = list(parts.fetch(wanted))
    return concatenate(batches) if batches else no_series(())


def detect_in_parts(
    parts: Parts,
    detect: Callable[[SeriesBatch], Result],
    settings: Mapping[str, object],
    order: Callable[[pd.DataFrame], pd.DataFrame],
    notable: Callable[[pd.DataFrame], pd.DataFrame] | None = None,
) -> tuple[dict[str, Any], SeriesBatch]:
    """The fields of a result, and the series of its top rows.

    ``order`` sorts the events, stably. ``notable`` puts the top rows first, if that does not.
    """
    table, fields = join(parts.map(partial(_detect, detect), settings))
    table = order(table).reset_index(drop=True)
    drawn = fetch(parts, notable(table) if notable else table)
    return {"events": table.drop(columns=PART), "settings": settings, **fields}, drawn


def is_hollow(batch: SeriesBatch) -> bool:
    """Whether it has no points, nor the times that would give a table of no events its types."""
    return batch.offsets[-1] == 0 and (len(batch) > 0 or batch.times is None)


def nothing_in(batch: SeriesBatch) -> Piece:
    """The piece of a batch that holds no points."""
    return Piece(skipped=batch.skipped + tuple((name, EMPTY) for name in batch.names))


def _detect(detect: Callable[[SeriesBatch], Result], batch: SeriesBatch) -> Piece:
    if is_hollow(batch):
        return nothing_in(batch)
    return piece_of(detect(replace(batch, single=False)), batch)
