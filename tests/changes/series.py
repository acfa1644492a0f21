"""Test series."""

import numpy as np


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def eventful(count, length, seed=0, gaps=0.0):
    """Heavy tails, and steps of all sizes. Every third series has a trend."""
    random = np.random.default_rng(seed)
    steps = random.normal(0, 5, (count, length)) * (random.random((count, length)) < 1 / 40)
    values = 100 + steps.cumsum(axis=1) + random.standard_t(3, (count, length))
    values[2::3] += 0.2 * np.arange(length)
    return np.where(random.random(values.shape) < gaps, np.nan, values)
