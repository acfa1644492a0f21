"""The scan in one compiled call, against the array code that explains it."""

import numba
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter
from scipy.special import log_ndtr

import gpu_tsevents as te
from cpu_fallback.compiled.ranksum.rounds import tails
from gpu_tsevents.ranksum.noise.judging import log_t_tail
from gpu_tsevents.ranksum.null.tail import log_tail
from gpu_tsevents.ranksum.search import compiled, passes

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def motley(seed, count=150):
    """Series of every length and habit, with gaps, errors and uneven times."""
    rng, tables = np.random.default_rng(seed), []
    for name in range(count):
        n = int(rng.choice([3, 12, 30, 70, 200, 700]) * rng.uniform(1, 1.5))
        place, values = np.linspace(0, 1, n), rng.standard_t(rng.choice([2, 50]), n)
        values += rng.choice([0, 0, 0.3]) * rng.normal(size=n).cumsum()
        values += rng.choice([0, 0, 3, -20]) * place ** rng.choice([1, 1, 6])
        for _ in range(rng.choice([0, 1, 2, 9])):
            first = rng.integers(n)
            values[first : first + 1 + int(n * rng.uniform(0, 0.5) ** 2)] += rng.normal(0, 8)
        if name % 4 == 0:
            values = np.round(values / rng.choice([1, 3, 10]))
        values[rng.random(n) < rng.choice([0, 0.2])] = np.nan
        columns = {"time": rng.exponential(size=n).cumsum(), "error": rng.lognormal(0, 0.5, n)}
        tables.append(pd.DataFrame({"id": name, "value": values, **columns}))
    return pd.concat(tables)


def on_both_paths(monkeypatch, data, **settings):
    at_once = te.scan(data, backend="numba", **settings)
    monkeypatch.setattr(passes, "can_scan_at_once", lambda *_: False)
    by_arrays = te.scan(data, backend="numba", **settings)
    tables = [
        each.events.sort_values(["series", "start", "stop"], ignore_index=True)
        for each in (at_once, by_arrays)
    ]
    assert len(tables[0]) > 20
    pd.testing.assert_frame_equal(*tables, rtol=1e-6, atol=1e-6)
    pd.testing.assert_frame_equal(at_once.skipped, by_arrays.skipped)


@pytest.mark.parametrize(
    ("seed", "settings"),
    enumerate(
        [
            {},
            {"noise": "red", "max_events": "all"},
            {"noise": "white", "max_events": "all", "overlap": 0.3},
            {"direction": "high", "max_events": 1},
            {"direction": "low", "noise": "red", "alpha": 0.5},
            {"alpha": None, "max_events": 3},
            {"alpha": None, "direction": "low", "noise": "red"},
            {"detrend": "linear", "min_window": 4},
            {"detrend": None, "min_window": 2, "max_window": 25},
            {"max_window": 10**30, "alpha": 1e-6},
        ]
    ),
)
def test_it_finds_what_the_array_code_finds(monkeypatch, seed, settings):
    columns = {name: name for name in ("id", "time", "value", "error")}
    on_both_paths(monkeypatch, motley(seed), **columns, **settings)


def test_a_series_may_have_more_events_than_there_is_room_for_at_first(monkeypatch):
    values = np.random.default_rng(0).normal(size=(2, 12_000))
    values[:, np.arange(12_000) % 200 < 12] += 9
    on_both_paths(monkeypatch, values, max_events="all", max_window=30)


def test_it_finds_the_same_in_real_curves(monkeypatch, real_data):
    curves = te.read(real_data / "astro/ogle4_ews_events/lightcurves.parquet")
    on_both_paths(monkeypatch, curves, noise="red", max_events="all")


@numba.njit
def scalar_tails(u_values, widths, lengths, counts, squares, dof, deviates):
    return (
        [tails.log_tail(u_values[i], widths[i], lengths[i], counts) for i in range(len(u_values))],
        [tails.log_t_tail(squares[i], dof[i]) for i in range(len(u_values))],
        [tails.log_normal_tail(deviate) for deviate in deviates],
    )


def test_each_tail_equals_that_of_arrays():
    rng, size = np.random.default_rng(0), 5000
    lengths = (2 * 10 ** rng.uniform(0, 5, size)).astype(np.int64)
    widths = ((lengths - 1) ** rng.random(size)).astype(np.int64)
    u_values = ((widths * (lengths - widths) + 1) ** rng.random(size) ** 0.5).astype(np.int64) - 1
    squares, dof = 10 ** rng.uniform(-4, 14, size), rng.uniform(2, 60, size)
    deviates = rng.uniform(-8, 80, size)
    counts = tails.partition_counts()
    found = scalar_tails(u_values, widths, lengths, counts, squares, dof, deviates)
    expected = (
        log_tail(u_values, widths, lengths),
        log_t_tail(np.sqrt(squares), dof),
        log_ndtr(-deviates),
    )
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-7)


@pytest.mark.parametrize(
    "settings", [{"max_events": "all"}, {"direction": "high", "noise": "red"}, {"alpha": None}]
)
def test_the_segments_of_a_local_scan_agree(monkeypatch, settings):
    rng = np.random.default_rng(0)
    data = [
        lfilter([1], [1, -memory], rng.normal(size=n) + 12 * (rng.random(n) < 0.01))
        for memory in (0, 0.5, 0.8, 0.95)
        for n in (110, 900, 3500)
    ]
    at_once = te.scan(data, detrend="local", backend="numba", **settings).events
    monkeypatch.setattr(compiled, "can_scan_at_once", lambda *_: False)
    by_arrays = te.scan(data, detrend="local", backend="numba", **settings).events
    assert len(at_once) > 5
    pd.testing.assert_frame_equal(at_once, by_arrays, rtol=1e-6, atol=1e-6)
