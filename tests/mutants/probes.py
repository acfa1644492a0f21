"""Whole calls on CUDA against Numba, on wider input than the tests can afford.

They judge only the mutants that the tests let through. The default run does not collect them.
"""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

pytestmark = [pytest.mark.usefixtures("cupy"), pytest.mark.filterwarnings("ignore::UserWarning")]


def each(*settings):
    return pytest.mark.parametrize("settings", settings)


def assert_agree(call):
    got, expected = (pd.DataFrame(call(backend)) for backend in ("cuda", "numba"))
    assert len(expected)
    pd.testing.assert_frame_equal(got, expected, rtol=1e-8, atol=1e-8)


def assert_same_events(detect, data, **settings):
    assert_agree(lambda backend: detect(data, backend=backend, **settings).events)


def eventful(count, length):
    """Boxes, spikes, drifts and gaps in white and red noise. Some series are rounded."""
    random, time = np.random.default_rng(99), np.arange(length)
    values = random.standard_t(5, (count, length))
    values[1::4] += 0.3 * random.normal(size=values[1::4].shape).cumsum(axis=1)
    values[2::4] += random.normal(0, 0.03, (len(values[2::4]), 1)) * time
    for _ in range(3):
        start, width = random.integers(length, size=(2, count, 1)) // [[[1]], [[4]]]
        values += random.choice([0, 1, -2, 6], (count, 1)) * (abs(time - start) <= width / 2)
    values[::3] = values[::3].round()
    values[::5][random.random(values[::5].shape) < 0.05] = np.nan
    return values


def ragged(count, length):
    return [row[: length - 7 * i % (length - 12)] for i, row in enumerate(eventful(count, length))]


@each(
    {},
    {"detrend": "linear", "direction": "low", "min_window": 5},
    {"alpha": None},
    {"noise": "red"},
    {"noise": "white"},
    {"detrend": "local"},
    {"spikes": True},
)
def test_ranksum_scan(settings):
    assert_same_events(te.scan, ragged(60, 400), **settings)


def test_ranksum_long_rows_and_samples():
    assert_same_events(te.scan, eventful(2, 13_000), max_window=200, noise="white")
    assert_agree(lambda b: te.window_sums(eventful(6, 70), 40, backend=b).reshape(-1, 70))
    for n, w in ((70, 33), (4000, 3)):
        assert_agree(
            lambda b, n=n, w=w: (
                te.ranksum_distribution(n, w, "monte_carlo", alpha=0.01, backend=b).pmf
            )
        )


@pytest.mark.parametrize("length", [21, 32, 100, 128, 512])
def test_pcad_correlations(length):
    curves = np.nan_to_num(eventful(45, length))
    curves[:9] = np.resize(curves[0, : 7 if length == 21 else 4], length)
    assert_agree(lambda b: np.hstack(te.cross_correlate(curves, curves[6:17], backend=b)))
    assert_agree(lambda b: te.pn_means(curves[:20], backend=b))
    assert_agree(lambda b: te.PKMeans(3, n_init=1, backend=b).fit(curves[8:]).cluster_centers_)


@pytest.mark.parametrize(("n_points", "bins"), [(12, 16), (90, 128), (600, 50)])
def test_pcad_folding(n_points, bins):
    points, truth = te.simulate.periodic_stars(30, n_points, seed=9)
    settings = {"period": truth.set_index("series")["period"], "bins": bins, "value": "mag"}
    assert_agree(lambda b: te.fold(points, id="id", time="time", backend=b, **settings).to_frame())


def test_pcad_periods():
    points, _ = te.simulate.periodic_stars(8, 70, n_odd=2, seed=9)

    def fold(backend):
        curves = te.fold(points, id="id", time="time", value="mag", min_period=0.2, backend=backend)
        return {"period": curves.periods, "reliability": curves.reliability}

    assert_agree(fold)


@each(
    {},
    {"alpha": 0.01, "min_change": 0.02},
    *({"method": name} for name in ("murthy", "offline", "records")),
)
def test_changes(settings):
    assert_same_events(te.detect_changes, [50 + row for row in ragged(70, 1300)], **settings)


@each({}, {"word_length": 2, "alpha": 0.2}, {"breakpoints": "uniform"}, {"breakpoints": "normal"})
def test_coanomaly(settings):
    frame = te.simulate.temperatures(150, 12, seed=9).data.round()
    gaps = np.random.default_rng(9).random(frame.shape) < 0.2
    assert_same_events(te.co_anomalies, frame.mask(gaps & (np.arange(150) % 3 == 0)), **settings)


def test_coanomaly_connected():
    grid = te.simulate.globe(20, 4, n_waves=3, seed=9).data
    assert_agree(lambda b: te.co_anomalies(grid, method="connected", backend=b).events.round(4))


@each(
    {},
    {"method": "counts", "alpha": 0.05},
    {"h": 4.0, "direction": "both"},
    {"h": 6.0, "max_terms": 2, "differences": False},
)
@pytest.mark.parametrize("missing", [0, 0.05])
def test_composite(settings, missing):
    frame = te.simulate.outbreaks(18, 200, seed=9).data
    gaps = np.random.default_rng(9).random(frame.shape) < missing
    assert_same_events(te.composite_cusum, frame.mask(gaps), **settings)
