"""The series as a network: who touches whom, and how much ground each stands for."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from cpu_fallback.shared.coanomaly import Network

from ...arguments import kwarg
from ..layout import Layout
from ..places.sphere import unit_vectors
from . import neighbours

_HEAVIEST = 2**20
"""Convention: the largest weight. Areas are whole numbers, so that their sums are exact."""
_MOMENT_UNIT = 2**8
"""Derived: it is finer than a weight, yet the sums of 2**35 members fit in 64 bits."""
_DECIMALS = 6
"""Convention: places that agree to this many decimals of a degree are one."""
_NO_PLACE = "it has no coordinates"
_NO_NEIGHBOUR = f"it has no neighbour within {neighbours.FARTHEST_NEIGHBOUR:,} km"
_NO_NEIGHBOURING_CELL = "no cell beside it can be used"


class Geography(NamedTuple):
    network: Network
    unit_area: float
    """The km² of a weight of one."""
    moments: np.ndarray
    """``(n_series, 3)``: each weight times the unit vector of its place, as whole numbers."""
    reasons: dict[int, str]
    """For the usable series that can be in no patch."""


def connect(places: pd.DataFrame, layout: Layout, usable: np.ndarray, is_mask: bool) -> Geography:
    """Link the rows ``usable``. Series at one place touch each other, and share its area.

    A mask is tracked as it is, so it keeps a series without neighbours, and may have no other.
    """
    latitude, longitude = canonical(places)
    placed = ~np.isnan(latitude + longitude)
    usable = np.isin(np.arange(len(placed)), usable)
    used = usable & placed
    if len(np.unique(latitude[used] + 1j * longitude[used])) < (1 if is_mask else 2):
        raise ValueError(
            f"{kwarg('method', 'connected')} needs series at several places, but the coordinates "
            "put them all at one, or give none"
        )
    place, (pairs, areas), is_grid = _touching(latitude, longitude, layout, placed, used, is_mask)
    rows = np.flatnonzero(used)
    # ``at`` maps series to places, so two series touch if their places do, or are the same.
    at = csr_array((np.ones(len(rows), bool), (rows, place[rows])), (len(used), len(areas)))
    near = csr_array((np.ones(pairs.shape[1], bool), tuple(pairs)), (len(areas), len(areas)))
    touch = (at @ (near + near.T) @ at.T + at @ at.T).tocoo()
    apart = touch.row != touch.col
    graph = csr_array((touch.data[apart], (touch.row[apart], touch.col[apart])), touch.shape)
    once = touch.row < touch.col
    shares = np.zeros(len(used))
    shares[rows] = areas[place[rows]] / np.bincount(place[rows])[place[rows]]
    lonely = used & (np.diff(graph.indptr) == 0) & (not is_mask)
    if lonely.sum() == used.sum():
        raise ValueError(
            f"{kwarg('method', 'connected')} needs neighbours, and no two series lie within "
            f"{neighbours.FARTHEST_NEIGHBOUR:,} km of each other"
        )
    unit_area = shares[~lonely].max() / _HEAVIEST
    network = Network(
        offsets=graph.indptr.astype(np.int32),
        neighbours=graph.indices.astype(np.int32),
        pairs=np.stack([touch.row[once], touch.col[once]]).astype(np.int32),
        weights=np.maximum(np.rint(shares / unit_area), 1).astype(np.int64),
    )
    alone = _NO_NEIGHBOURING_CELL if is_grid else _NO_NEIGHBOUR
    faults = {_NO_PLACE: usable & ~placed, alone: lonely}
    reasons = {int(row): why for why, rows in faults.items() for row in np.flatnonzero(rows)}
    vectors = np.nan_to_num(unit_vectors(latitude, longitude))
    moments = np.rint(vectors * (_MOMENT_UNIT * network.weights[:, None])).astype(np.int64)
    return Geography(network, unit_area, moments, reasons)


def canonical(places: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    """Latitudes, and longitudes from 0 to 360, that do not depend on the convention."""
    latitude, longitude = places.to_numpy().T
    return latitude.round(_DECIMALS), (longitude.round(_DECIMALS) % 360).round(_DECIMALS)


def _touching(
    latitude: np.ndarray,
    longitude: np.ndarray,
    layout: Layout,
    placed: np.ndarray,
    used: np.ndarray,
    is_mask: bool,
) -> tuple[np.ndarray, neighbours.Touching, bool]:
    """Each series' place, how the places touch, and whether they are a grid.

    A grid's empty cells, such as land, still give it its shape. Empty stations are left out.
    """
    _check_each_axis_moves(latitude + 1j * longitude, layout)
    place, distinct = distinct_places(latitude, longitude, placed)
    if touching := neighbours.of_regular_grid(*distinct):
        return place, touching, True
    if is_mask and (touching := neighbours.of_transect(*distinct)):
        return place, touching, True
    if len(shape := layout.plane) == 2:
        grid = (latitude.reshape(shape), longitude.reshape(shape))
        return np.arange(len(placed)), neighbours.of_curvilinear_grid(*grid), True
    place, distinct = distinct_places(latitude, longitude, used)
    return place, neighbours.of_stations(*distinct), False


def _check_each_axis_moves(points: np.ndarray, layout: Layout) -> None:
    for axis, (name, size) in enumerate(layout.sizes.items()):
        if size > 1 and not (np.abs(np.diff(points.reshape(layout.shape), axis=axis)) > 0).any():
            raise ValueError(
                f"data has {size:,} series for each place, along its dimension {name!r}: "
                "choose one, as with .isel() in xarray"
            )


def distinct_places(
    latitude: np.ndarray, longitude: np.ndarray, chosen: np.ndarray
) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
    """Each chosen series' place, and the latitudes and longitudes of those places."""
    place = np.full(len(chosen), -1)
    points, place[chosen] = np.unique((latitude + 1j * longitude)[chosen], return_inverse=True)
    return place, (points.real, points.imag)
