"""Two properties that every method and job must have."""

import pkgutil
from importlib import import_module

import numpy as np
import pytest
from scipy import stats

from . import properties
from .properties import spelled

SIZES = (3, 10, 30, 100, 1000)
FIELDS = [
    import_module(f"{properties.__name__}.{module.name}")
    for module in pkgutil.iter_modules(properties.__path__)
]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize(
    "growth", [pytest.param(g, id=g.name) for field in FIELDS for g in field.GROWTH]
)
def test_stronger_is_never_worse(growth):
    counts = np.array([growth.events_on(size) for size in SIZES])
    found, split = (counts > 0).mean(axis=1), (counts > 1).mean(axis=1)
    # One trial in twenty may sit on a threshold.
    assert (found >= np.maximum.accumulate(found) - 0.05).all(), found
    assert found[-1] >= 0.9, found
    assert (split[1:] <= 0.05).all(), split


@pytest.mark.parametrize(
    ("quiet", "options"),
    [
        pytest.param(q, some, id=f"{q.name}: {spelled(some)}")
        for field in FIELDS
        for q in field.QUIET
        for some in q.choices()
    ],
)
def test_nothing_in_nothing_out(quiet, options):
    try:
        alarms, stated = quiet.alarms(**options)
    except ValueError as refusal:
        assert len(options) > 1, refusal
        assert any(name in str(refusal) for name in options)
        return
    assert alarms <= stats.poisson.ppf(0.999, 2 * stated)
