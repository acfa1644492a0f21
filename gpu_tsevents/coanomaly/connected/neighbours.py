"""Which places touch, as ``(2, n_pairs)``, and the km² that each stands for.

A grid's cell touches the four beside it, and has its own area on the sphere. A station touches its
nearest neighbours, and stands for its Voronoi cell: these are Thiessen's weights. A cell at the
edge of a network is unbounded, so each is cut off at a radius that follows the local spacing.

Each function takes latitudes and longitudes in degrees.
"""

import numpy as np
from scipy.spatial import KDTree

from ..places.sphere import EARTH_RADIUS, kilometres, unit_vectors

FARTHEST_NEIGHBOUR = 1000
"""Convention: in km, the synoptic scale of weather systems. Without it, waves cross oceans."""
_NEAREST = 6
"""Derived: the mean number of sides of a Voronoi cell."""
_CELL_RADIUS = 0.75
"""Fitted to the world's cities, so that a network's edge does not outweigh its middle. A cell
ends at this share of the distance to its station's farthest neighbour."""
_CANDIDATES = 24
"""A choice of cost: so many nearest stations are enough for ties, and to close in a cell."""
_DIRECTIONS = 48
"""Convention: a cell's area is summed over this many sectors."""
_TIE = 1e-6
"""Convention: distances that differ by no more than this share are equal."""
_STATIONS_AT_ONCE = 2048
"""A choice of cost."""
_WIDEST_GAP = 1.5
"""Derived: a gap of over this many times those beside it lacks a cell, so the grid ends there."""
_MOST_UNEVEN = 1.02
"""Derived: the spacing of Gaussian latitudes varies by under 1%."""
_PAIRS_FOR_EACH_CELL = 1.5
"""Convention: a full grid has 2, and its ocean nearly as many. Places with fewer are stations."""
_SPARSEST_GRID = 20
"""Convention: places that fill under one in so many cells of their grid are stations."""

Touching = tuple[np.ndarray, np.ndarray]


def of_stations(latitude: np.ndarray, longitude: np.ndarray) -> Touching:
    """Each station touches its nearest, and stands for the ground that is nearest to it.

    One with k of its six neighbours in range stands for k sixths of that ground. Else two remote
    stations, which agree far more easily than a whole network, would outweigh it.
    """
    if len(latitude) == 1:
        return np.empty((2, 0), np.int64), np.ones(1)
    vectors = unit_vectors(latitude, longitude)
    ranks = np.arange(2, min(_CANDIDATES + 1, len(vectors)) + 1)
    near = KDTree(vectors).query(vectors, ranks.tolist())[1]
    distance = kilometres(vectors[:, None], vectors[near])
    in_range = distance[:, :_NEAREST] <= FARTHEST_NEIGHBOUR
    farthest = np.where(in_range, distance[:, :_NEAREST], 0).max(axis=1)
    station, rank = np.nonzero(distance <= farthest[:, None] * (1 + _TIE))  # ties are all taken
    east = unit_vectors(0 * latitude, longitude + 90)
    radius = np.minimum(_CELL_RADIUS * farthest, FARTHEST_NEIGHBOUR / 2)
    cells = [
        _cell_areas(vectors[part], east[part], vectors[near[part]], radius[part])
        for part in np.array_split(np.arange(len(near)), -(-len(near) // _STATIONS_AT_ONCE))
    ]
    areas, alone = np.concatenate(cells) * in_range.mean(axis=1), ~in_range.any(axis=1)
    areas[alone] = 1.0 if alone.all() else areas[~alone].min()
    return np.stack([station, near[station, rank]]), areas


def of_regular_grid(latitude: np.ndarray, longitude: np.ndarray) -> Touching | None:
    """For distinct places in any order, or None if they do not lie on such a grid."""
    parallels, row = np.unique(latitude, return_inverse=True)
    meridians, column = np.unique(longitude, return_inverse=True)
    shape = (len(parallels), len(meridians))
    if min(shape) < 2 or shape[0] * shape[1] > _SPARSEST_GRID * len(row):
        return None
    cell = np.full(shape, -1, np.int32)
    cell[row, column] = np.arange(len(row))
    north = _without_edges(np.diff(parallels, append=np.nan))
    east = _without_edges(np.diff(meridians, append=meridians[0] + 360))
    pairs = _grid_pairs(cell, north[:, None], east[None, :])
    if len(row) < cell.size and pairs.shape[1] < _PAIRS_FOR_EACH_CELL * len(row):
        return None
    half_height = _cell_sizes(north) / 2
    top, bottom = (np.radians(np.clip(parallels + s * half_height, -90, 90)) for s in (1, -1))
    bands = EARTH_RADIUS**2 * (np.sin(top) - np.sin(bottom))
    return pairs, bands[row] * np.radians(_cell_sizes(east))[column]


def of_transect(latitude: np.ndarray, longitude: np.ndarray) -> Touching | None:
    """For one row or column of a regular grid, or None if the places are not that.

    Taken for stations, its cells would touch those beyond the next. So an empty line is laid
    beside it, one spacing away, which makes it a grid.
    """
    zonal = np.ptp(latitude) == 0
    if len(latitude) < 3 or not (zonal or np.ptp(longitude) == 0):
        return None
    gaps = _without_edges(np.diff(np.sort(longitude if zonal else latitude)))
    spacing = np.nanmin(gaps)
    if np.nanmax(gaps) > _MOST_UNEVEN * spacing:
        return None
    north, east = (-np.copysign(spacing, latitude[0]), 0) if zonal else (0, spacing)
    return of_regular_grid(
        np.append(latitude, latitude + north), np.append(longitude, longitude + east)
    )


def of_curvilinear_grid(latitude: np.ndarray, longitude: np.ndarray) -> Touching:
    """For 2-D coordinates. Either axis may close on itself, and a cell is a parallelogram."""
    vectors = unit_vectors(latitude, longitude)
    gaps, sides = [], []
    for axis in (0, 1):
        along = np.moveaxis(vectors, axis, 0)
        stride = np.roll(along, -1, axis=0) - along
        gap = np.linalg.norm(stride, axis=-1)
        if len(gap) < 4:  # too short to go round
            gap[-1] = np.nan
        gap = _without_edges(gap)
        gaps.append(np.moveaxis(gap, 0, axis))
        stride[np.isnan(gap)] = np.nan
        sides.append(np.moveaxis(_mean_with_previous(stride), 0, axis))
    areas = EARTH_RADIUS**2 * np.linalg.norm(np.cross(sides[0], sides[1]), axis=-1).ravel()
    cell = np.arange(latitude.size, dtype=np.int32).reshape(latitude.shape)
    return _grid_pairs(cell, *gaps), np.where(np.isnan(areas), np.nanmedian(areas), areas)


def _cell_areas(
    vectors: np.ndarray, east: np.ndarray, near: np.ndarray, radius: np.ndarray
) -> np.ndarray:
    """Voronoi cells cut off at ``radius`` in km, as sums of sectors.

    ``vectors`` and ``east`` are ``(n, 3)``: each station, and the direction east from it. ``near``
    is ``(n, candidates, 3)``. A sector that reaches the arc r is its share of a spherical cap,
    whose area is 4π R² sin²(r / 2).
    """
    angle = (np.arange(_DIRECTIONS) + 0.5) * 2 * np.pi / _DIRECTIONS
    north = np.cross(vectors, east)
    headings = east[..., None] * np.cos(angle) + north[..., None] * np.sin(angle)
    offsets = near - vectors[:, None]
    # A heading meets the bisector with a neighbour at the arc whose cotangent this is.
    cotangent = 2 * (offsets @ headings) / np.maximum((offsets**2).sum(-1, keepdims=True), 1e-30)
    arc = np.minimum(np.arctan2(1, cotangent.max(axis=1)), radius[:, None] / EARTH_RADIUS)
    return 4 * np.pi * EARTH_RADIUS**2 * (np.sin(arc / 2) ** 2).mean(axis=1)


def _without_edges(gaps: np.ndarray) -> np.ndarray:
    """The gaps to the next cell along axis 0, with NaN where the grid ends."""
    beside = np.fmax(np.roll(gaps, 1, axis=0), np.roll(gaps, -1, axis=0))
    usual = np.nanquantile(gaps, 0.5, method="lower")
    return np.where(gaps > _WIDEST_GAP * np.maximum(beside, usual), np.nan, gaps)


def _mean_with_previous(values: np.ndarray) -> np.ndarray:
    previous = np.roll(values, 1, axis=0)
    return np.fmin(values, previous) / 2 + np.fmax(values, previous) / 2  # either may be NaN


def _cell_sizes(gaps: np.ndarray) -> np.ndarray:
    sizes = _mean_with_previous(gaps)
    return np.where(np.isnan(sizes), np.nanmin(gaps), sizes)


def _grid_pairs(cell: np.ndarray, *gaps: np.ndarray) -> np.ndarray:
    """``cell`` has each cell's place or -1, and each axis' ``gaps`` NaN where the grid ends."""
    pairs = []
    for axis, gap in enumerate(gaps):
        following = np.roll(cell, -1, axis=axis)
        touch = (cell >= 0) & (following >= 0) & ~np.isnan(gap)
        pairs.append(np.stack([cell[touch], following[touch]]))
    return np.hstack(pairs)
