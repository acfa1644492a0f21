"""The comparison methods against their textbook formulas, the simulator, and AMOC curves."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.composite import curves

METHODS = ["cusum", "var", "vma", "hotelling", "mcusum"]
X = np.random.default_rng(0).normal(size=(90, 3)) @ [[1, 0.5, 0], [0, 1, -0.7], [0, 0, 3]]
X[60:66, :2] += 3


def statistics(method, h=3.0, data=X):
    return te.control_chart(data.T, method, h=h).set_index("position")["statistic"]


def mahalanobis(vector, errors):
    errors = np.array(errors)
    covariance = errors.T @ errors / len(errors)
    weight = (3 / len(errors)) ** 2
    shrunk = (1 - weight) * covariance + weight * np.diag(covariance.diagonal())
    return np.sqrt(vector @ np.linalg.inv(shrunk) @ vector)


def error(t, days=21):
    return X[t] - X[max(t - days, 0) : t].mean(axis=0)


def test_classic_cusum_resets():
    total, expected = np.zeros(3), []
    for t in range(21, 90):
        total = np.maximum(total + error(t) / X[t - 21 : t].std(axis=0, ddof=1) - 1, 0)
        expected.append(total.max())
        total *= total.max() < 3
    assert max(expected) >= 3
    np.testing.assert_allclose(statistics("cusum"), expected, atol=1e-12)


def test_mcusum_is_pignatiellos():
    run, expected = 0, []
    for t in range(21, 90):
        run = run + 1 if expected and 0 < expected[-1] < 3 else 1
        total = sum(error(day) for day in range(t - run + 1, t + 1))
        expected.append(max(0, mahalanobis(total, [error(day) for day in range(1, t)]) - run))
    assert max(expected) >= 3
    np.testing.assert_allclose(statistics("mcusum"), expected, atol=1e-9)


def test_vector_moving_average():
    expected = mahalanobis(error(62, 3), [error(day, 3) for day in range(3, 62)])
    assert statistics("vma")[62] == pytest.approx(expected)


def test_hotelling():
    shift = X[56:66].mean(axis=0) - X[35:56].mean(axis=0)
    expected = np.sqrt(10) * mahalanobis(shift, [error(day) for day in range(1, 56)])
    assert statistics("hotelling")[65] == pytest.approx(expected)


def test_vector_autoregression():
    design = np.array([[1, *X[t - 3 : t].ravel()] for t in range(3, 61)])
    errors = X[3:61] - design @ np.linalg.lstsq(design[:-1], X[3:60])[0]
    leverage = design[-1] @ np.linalg.inv(design[:-1].T @ design[:-1]) @ design[-1]
    expected = mahalanobis(errors[-1], errors[:-1]) * np.sqrt((57 - 10) / 57 / (1 + leverage))
    assert statistics("var")[60] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_offsets_and_later_data_change_nothing(method):
    early = statistics(method, data=X[:70] + 1e9)
    np.testing.assert_allclose(early, statistics(method).loc[:69], atol=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_flat_dependent_and_missing_series_stay_finite(method):
    data = np.column_stack([X[:, :2], X[:, :2].sum(axis=1), np.zeros(90)])
    data[50, 0] = data[40] = np.nan
    data[80:, 3] = 5.5
    chart = statistics(method, data=data)
    assert np.isfinite(chart).all()
    assert 40 not in chart
    assert chart.loc[80] > 10 * chart.loc[:79].max()


def test_the_simulator_adds_the_ramps_that_it_lists():
    quiet = te.simulate.outbreaks(n_outbreaks=0, seed=3).data
    counts, truth = te.simulate.outbreaks(n_outbreaks=4, duration=15, height=300, seed=3)
    added = counts - quiet
    for ramp in truth.itertuples():
        rise = added.iloc[ramp.start : ramp.stop]
        assert " + ".join(rise.columns[rise.any()]) == ramp.composite
        in_sigmas = (rise / np.sqrt(quiet.mean())).sum(axis=1)
        np.testing.assert_allclose(in_sigmas, np.arange(1, 16) * 20, rtol=0.02)
    assert added.any(axis=1).sum() == 60


@pytest.mark.parametrize("method", ["2 terms", "cusum", "mcusum"])
def test_amoc_equals_running_each_outbreak_in_full(method, monkeypatch):
    outbreaks, draw = [], curves._draw_outbreaks
    monkeypatch.setattr(
        curves, "_draw_outbreaks", lambda *a, **k: outbreaks.extend(draw(*a, **k)) or outbreaks
    )
    curve = te.amoc(X.T, [method], n_outbreaks=4, duration=8, height=9).curves

    def alarm_days(data, h):
        if method == "2 terms":
            alarms = te.composite_cusum(data.T, h=h, max_terms=2, differences=False).alarms
            return np.unique(alarms["position"])
        return te.control_chart(data.T, method, h=h).query("alarm")["position"].to_numpy()

    assert curve["false_alarms"].iloc[-1] == 0
    for point in curve.iloc[[0, len(curve) // 2, -1]].itertuples():
        lags = []
        for start, series, rise in outbreaks:
            injected = X.copy()
            injected[start : start + 8, series] += rise
            days = alarm_days(injected, point.h) - start
            lags.append(days[days >= 0].min(initial=8))
        assert (point.false_alarms, point.lag) == (len(alarm_days(X, point.h)), np.mean(lags))


def test_amoc_takes_every_method_and_plots():
    result = te.amoc(X.T, n_outbreaks=3)
    labels = ["1 term", "2 terms", "3 terms", "differences", *METHODS]
    assert result.lag_at(0).index.tolist() == labels
    assert (result.lag_at(0) >= result.lag_at(5)).all()
    assert len(result.plot().axes[0].lines) == 9
    assert "hotelling" in repr(result)


def test_amoc_agrees_between_back_ends_and_directions(backend):
    methods = {"short": {"cusum_window": 1}, "classic": "cusum"}
    got = te.amoc(-X.T, methods, n_outbreaks=3, direction="low", backend=backend)
    assert got.backend == backend
    pd.testing.assert_frame_equal(got.curves, te.amoc(X.T, methods, n_outbreaks=3).curves)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (X[:50], {}, "at least 57 rows"),
        (X, {"methods": ["pca"]}, "one of"),
        (X, {"h": 3}, "varies"),
    ],
)
def test_amoc_refuses_bad_input(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        te.amoc(data.T, **options)


@pytest.mark.parametrize("method", METHODS)
def test_one_case_after_zeros_meets_the_floor_of_the_search(method):
    cases = np.zeros((1, 60))
    cases[0, 50] = 1
    assert 1 < te.control_chart(cases, method, h=5)["statistic"].max() <= 21**0.5 + 1e-9


def test_amoc_of_counts_equals_running_each_outbreak_in_full(monkeypatch):
    outbreaks, draw = [], curves._draw_outbreaks
    monkeypatch.setattr(
        curves, "_draw_outbreaks", lambda *a, **k: outbreaks.extend(draw(*a, **k)) or outbreaks
    )
    weeks = pd.date_range("2020", periods=200, freq="7D")
    cases = pd.DataFrame(np.random.default_rng(0).poisson(3, (200, 6)), weeks)
    result = te.amoc(cases, method="counts", n_outbreaks=4, duration=8, min_spread=3, slack=0.5)
    assert result.lag_at(0).index.tolist() == ["counts", "cusum", "mcusum"]
    assert "179 weeks" in repr(result)

    def alarm_days(data, h):
        return te.composite_cusum(data, method="counts", h=h).alarms["position"].to_numpy()

    for point in result.curves.query("method == 'counts'").iloc[[0, -1]].itertuples():
        lags = []
        for start, series, rise in outbreaks:
            injected = cases.to_numpy(copy=True)
            injected[start : start + 8, series] += rise
            days = alarm_days(pd.DataFrame(injected, weeks), point.h) - start
            lags.append(days[days >= 0].min(initial=8))
            assert len(series) == 3
        assert (point.false_alarms, point.lag) == (len(alarm_days(cases, point.h)), np.mean(lags))
