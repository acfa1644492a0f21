"""Places as unit vectors, in which the date line and the poles are nothing special."""

import numpy as np

EARTH_RADIUS = 6371.0
"""Convention: the mean radius, in km."""


def unit_vectors(latitude: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """From degrees to ``(..., 3)``."""
    north, east = np.radians(latitude), np.radians(longitude)
    ring = np.cos(north)
    return np.stack([ring * np.cos(east), ring * np.sin(east), np.sin(north)], axis=-1)


def kilometres(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The distance along the surface between unit vectors."""
    chord = np.linalg.norm(first - second, axis=-1)
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(chord / 2, 1))


def degrees_of(vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The latitudes and longitudes to which vectors of any length point."""
    x, y, z = np.moveaxis(vectors, -1, 0)
    return np.degrees(np.arctan2(z, np.hypot(x, y))), np.degrees(np.arctan2(y, x))
