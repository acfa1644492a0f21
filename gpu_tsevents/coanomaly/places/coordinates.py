"""Where the stations are, and where the middle of a group of them is."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...arguments import arg, kwarg
from ...errors import warn
from ...inputs import Data
from ...series import SeriesBatch, collected
from .sphere import degrees_of, unit_vectors

_DEGREES = "numbers of degrees, with latitudes from -90 to 90 and longitudes from -360 to 360"
_SPELLINGS = {
    "latitude": ("latitude", "lat", "lats", "nav_lat", "xlat"),
    "longitude": ("longitude", "lon", "long", "lons", "lng", "nav_lon", "xlong"),
}


def coordinates_of(
    batch: SeriesBatch, given: Data | None, required: bool = False
) -> pd.DataFrame | None:
    """``latitude`` and ``longitude`` in degrees for each series, or None if they are unknown."""
    if given is None:
        own = None if batch.attributes is None else _degrees(batch.attributes)
        if own is not None and _on_the_globe(own):
            return own.set_axis(batch.names)
        if not required:
            return None
        raise ValueError(
            f"{kwarg('method', 'connected')} needs the latitude and longitude of each series, and "
            f"data has none: give {kwarg('coordinates')}"
            if own is None
            else f"the coordinates in data must be {_DEGREES}"
        )
    given = collected(given)
    if isinstance(given, Mapping) and all(np.shape(place) == (2,) for place in given.values()):
        index = pd.Index(list(given), tupleize_cols=False)
        given = pd.DataFrame(list(given.values()), index, list(_SPELLINGS))
    if not isinstance(given, pd.DataFrame) or (degrees := _degrees(given)) is None:
        raise ValueError(
            f"{arg('coordinates')} must be a table with columns latitude and longitude, or a dict "
            "from series to (latitude, longitude)"
        )
    if not _on_the_globe(degrees):
        raise ValueError(f"{arg('coordinates')} must be {_DEGREES}")
    placed = degrees.reset_index(drop=True).reindex(_rows_of(batch.names, given))
    if (unknown := placed.isna().any(axis=1).to_numpy()).any():
        warn(
            f"{arg('coordinates')} lack {unknown.sum():,} series, such as "
            f"{batch.names[unknown][0]!r}; "
            + ("they are skipped" if required else "tracks and maps leave them out"),
        )
    return placed.set_axis(batch.names)


def centres(
    places: pd.DataFrame, rows: np.ndarray, groups: np.ndarray, weights: np.ndarray | None
) -> pd.DataFrame:
    """The mean place of each group's rows, taken on the sphere so that it may cross 180°."""
    vectors = unit_vectors(*places.to_numpy().T).T * (1 if weights is None else weights)
    known = np.isfinite(vectors).all(axis=0)
    sums = [np.bincount(groups, axis[rows]) for axis in np.where(known, vectors, 0)]
    north, east = degrees_of(np.column_stack(sums))
    middles = pd.DataFrame({"latitude": north, "longitude": in_convention(east, places)})
    middles.loc[np.bincount(groups, known[rows]) == 0] = np.nan
    return middles


def in_convention(longitude: np.ndarray, places: pd.DataFrame) -> np.ndarray:
    """From 0 to 360 if the places are, so that a centre can select from the user's own grid."""
    return longitude % 360 if places["longitude"].max() > 180 else longitude


def _degrees(table: pd.DataFrame) -> pd.DataFrame | None:
    by_name = {str(name).strip().lower(): name for name in table.columns}
    degrees = {}
    for axis, spellings in _SPELLINGS.items():
        if not (names := [by_name[spelling] for spelling in spellings if spelling in by_name]):
            return None
        column = table[names[0]]
        numbers = pd.to_numeric(column, errors="coerce").astype(np.float64)
        degrees[axis] = numbers.mask(numbers.isna() & column.notna().to_numpy(), np.inf).to_numpy()
    return pd.DataFrame(degrees)


def _on_the_globe(places: pd.DataFrame) -> bool:
    return not (places.abs() > [90, 360]).any(axis=None)


def _rows_of(names: pd.Index, table: pd.DataFrame) -> np.ndarray:
    """Each series' row or -1, by the index or the column that names the most series."""
    wanted = names.map(str)  # a file's header is text where its table of stations has numbers
    keys = [table.index, *(pd.Index(column) for _, column in table.items())]
    if isinstance(table.index, pd.RangeIndex):
        keys = keys[1:] + keys[:1]  # row numbers are the last resort
    key = max((key.to_flat_index().map(str) for key in keys), key=lambda k: wanted.isin(k).sum())
    if not wanted.isin(key).any():
        raise ValueError(f"{arg('coordinates')} names none of the series, such as {names[0]!r}")
    if key.has_duplicates:
        raise ValueError(f"{arg('coordinates')} has two rows for {key[key.duplicated()][0]!r}")
    return key.get_indexer(wanted)
