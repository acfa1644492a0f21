"""Connected events against a naive oracle, and planted waves."""

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy.stats import norm

import gpu_tsevents as te
from gpu_tsevents.backends import select_backend

from . import naive_connected as naive
from .samples import assert_close, connected, grid, quiet, small_globe, with_wave

WAVE = slice("2002-03-02", "2002-03-21")


@pytest.mark.parametrize(
    ("seed", "extremes", "tail"), [(0, "seasonal", 0.1), (1, "absolute", 0.05)]
)
def test_events_equal_the_naive_ones(backend, seed, extremes, tail):
    rng = np.random.default_rng(seed)
    data = grid([40, 50, 60, 70], range(0, 360, 72), years=5, seed=seed)
    data = data.isel(time=~((data.time.dt.month == 2) & (data.time.dt.day == 29)))
    weather = pd.DataFrame(rng.normal(0, 3, (len(data), 4))).rolling(30, min_periods=1).mean()
    data += weather.to_numpy()[:, :, None] + np.linspace(0, 2, len(data))[:, None, None]
    data = data.where(rng.random(data.shape) > 0.1)
    data[:800, 0, 0] = data[500:620, 1] = np.nan
    frame = pd.DataFrame(data.values.reshape(len(data), -1))
    anomalies, z = naive.anomalies_and_z(
        frame, step=5, half_width=3, absolute=extremes == "absolute"
    )
    bands = np.diff(np.sin(np.radians([35, 45, 55, 65, 75])))
    areas = np.repeat(6371**2 * bands * 2 * np.pi / 5, 5)

    def touch(a, b):
        return abs(a - b) == 5 or (a // 5 == b // 5 and (a - b) % 5 in (1, 4))

    result = connected(data, step=5, extremes=extremes, backend=backend)
    mask = result.mask().values.reshape(len(data), -1)[::5]
    got = [frozenset(map(tuple, np.argwhere(mask == row).tolist())) for row in result.events.index]
    assert set(got) == set(naive.events(z, touch, areas, tail))
    assert result.events["severity"].is_monotonic_decreasing
    for members, event in zip(got[:30], result.events.itertuples(), strict=False):
        step, series = np.array(list(members)).T
        own, excess = anomalies[step, series], np.abs(z[step, series]) - norm.isf(tail) + 0.007
        assert event.n_series == len(set(series))
        assert event.duration == 5 * len(set(step))
        assert event.area == pytest.approx(areas[np.unique(series)].sum(), rel=1e-5)
        assert event.peak == pytest.approx(own[np.abs(own).argmax()], rel=1e-6)
        assert event.mean == pytest.approx(np.average(own, weights=areas[series]), rel=1e-5)
        assert event.severity == pytest.approx(5 * areas[series] @ excess**1.5, rel=0.02)
        north, east = np.radians([40 + 10 * (series // 5), 72 * (series % 5)])
        across, up = (
            areas[series] @ (np.cos(north) * np.exp(1j * east)),
            areas[series] @ np.sin(north),
        )
        assert event.latitude == pytest.approx(np.degrees(np.arctan2(up, abs(across))), abs=1e-3)
        if event.latitude < 89:
            assert event.longitude == pytest.approx(
                np.angle(across, deg=True).round(3) % 360, abs=1e-2
            )
    for _, alike in result.events.groupby("direction"):
        assert alike["return_years"][:5].tolist() == pytest.approx(5 / np.arange(1, 6))


@pytest.mark.parametrize("extremes", ["seasonal", "absolute"])
def test_a_local_trend_equals_the_naive_one(backend, extremes):
    dates, rng = (
        xarray.date_range("1901", periods=70 * 365, calendar="noleap"),
        np.random.default_rng(0),
    )
    winter = np.arange(len(dates))[:, None] % 365 < 73  # too steady to hold the whole curve
    values = rng.normal(0, 3, (len(dates), 5)) + 5 * np.linspace(0, 1, len(dates))[:, None] ** 4
    frame = pd.DataFrame(np.where(winter, values / 50, values))
    frame.iloc[:9000, 0] = frame.iloc[4000:8000, 1] = np.nan
    anomalies, z = naive.anomalies_and_z(frame, 73, 0, absolute=extremes == "absolute")
    places = {name: (50.0, name) for name in frame}
    result = connected(
        frame.set_axis(dates), coordinates=places, step=73, extremes=extremes, backend=backend
    )
    np.testing.assert_allclose(result._evidence.departures(range(350)), anomalies, atol=1e-6)
    wanted = naive.events(z, lambda a, b: True, np.ones(5), result.settings["tail"])
    assert set(map(tuple, np.argwhere(result.mask().values[::73] >= 0))) == set().union(*wanted)


def test_a_small_wave_in_a_large_grid_is_one_event_of_its_own_size():
    data = grid(range(20), range(25), years=12)
    data.loc[WAVE, 10:14, 10:15] += 6
    result = connected(data)
    top = result.events.iloc[0]
    assert (top["start_time"], top["end_time"]) == tuple(map(pd.Timestamp, (WAVE.start, WAVE.stop)))
    assert (top["direction"], top["duration"]) == ("high", 20)
    assert 30 <= top["n_series"] <= 45
    assert top["mean"] == pytest.approx(5.5, abs=0.5)
    assert (result.mask().loc[WAVE, 10:14, 10:15] == 0).all()
    track = result.tracks.query("event == 0")
    np.testing.assert_allclose(track[["latitude", "longitude"]] - [12, 12.5], 0, atol=0.3)


def test_two_waves_at_once_are_two_events_and_the_larger_area_comes_first():
    data = grid(range(-5, 86, 10), range(0, 360, 30), years=8)
    data.loc[WAVE, 65:75, 0:90] += 9
    data.loc[WAVE, -5:5, 180:210] += 9
    result = connected(data)
    assert result.mask().sel(time="2002-03-10", lat=5, lon=180) == 0
    assert result.mask().sel(time="2002-03-10", lat=65, lon=30) == 1


def test_the_unit_changes_only_the_anomalies(backend):
    celsius = small_globe()[:, 2:6].astype(float)
    expected, got = connected(celsius), connected(celsius * 1.8 + 32, backend=backend)
    got.events[["peak", "mean"]] /= 1.8
    assert_close(got, expected)


@pytest.mark.parametrize("method", ["sevent", "connected"])
def test_detrending_takes_warming_out_of_the_list(backend, method):
    data = grid(range(4), range(4), years=8)
    warmed = data + np.linspace(0, 4, len(data))[:, None, None]

    def late(data, detrend):
        events = te.co_anomalies(data, method=method, detrend=detrend, backend=backend).events
        return (events.query("direction == 'high'")["start_time"][:20] >= "2007").mean()

    assert late(warmed, False) > 0.9
    assert late(warmed, True) < 0.5


def test_a_partial_year_does_not_tilt_the_trend():
    data = grid(range(3), range(3)).sel(time=slice("2001-07", None))
    data.loc[WAVE] += 10
    assert connected(data).events["mean"][0] == pytest.approx(
        connected(data, detrend=False).events["mean"][0], abs=0.5
    )


@pytest.mark.parametrize("method", ["sevent", "connected"])
def test_min_anomaly_keeps_out_jitter_under_ice(backend, method):
    data = grid(range(3), range(4), years=6)
    data = np.maximum(data - 12, -1.8 + 0.003 * np.random.default_rng(1).normal(size=data.shape))
    data.loc["2003-07"] += 3
    data[:, :, :] += 0.003 * np.random.default_rng(2).normal(size=(len(data), 1, 1))

    def winter_members(**options):
        members = te.co_anomalies(data, method=method, backend=backend, **options).members
        assert (members["time"].dt.month == 7).any()
        return (members["time"].dt.month == 1).sum()

    assert winter_members(detrend=False) > 0
    assert winter_members(min_anomaly=0.2) == 0


def test_a_sea_that_warms_in_summer_has_no_events_under_its_ice(backend):
    data = grid(range(3), range(3), years=10)
    data = np.maximum(data - 15 + np.linspace(0, 4, len(data))[:, None, None], -1.8)
    months = connected(data, backend=backend).members["time"].dt.month
    assert (months == 7).any()
    assert not months.isin([12, 1]).any()


def test_max_events_keeps_the_head_of_the_list_in_any_chunks():
    data = small_globe()
    whole = connected(data)
    cut = f"25 most severe of {len(whole.events):,} events"
    with te.configure(memory_budget="30KB"), pytest.warns(UserWarning, match=cut):
        head = connected(data, max_events=25)
    for table in ("events", "members", "patterns"):
        kept = getattr(head, table)
        pd.testing.assert_frame_equal(kept, getattr(whole, table)[: len(kept)], check_exact=True)
    assert len(head.events) == 25


def test_a_cap_that_cuts_nothing_is_silent(monkeypatch, recwarn):
    count = len(connected(small_globe()).events)
    monkeypatch.setattr("gpu_tsevents.coanomaly.settings._MOST_EVENTS", 3)
    for cap in ("all", count):
        assert len(connected(small_globe(), max_events=cap).events) == count
    assert not [warning for warning in recwarn if "max_events" in str(warning.message)]


def test_threads_change_nothing():
    data = te.simulate.globe(degrees=8, years=4, n_waves=3).data
    with te.configure(threads=1):
        alone = connected(data)
    with te.configure(threads=3):
        pd.testing.assert_frame_equal(connected(data).members, alone.members)


def test_no_events_give_empty_tables_with_their_types(backend):
    data = grid(range(3), range(3))
    full, empty = (connected(data, min_anomaly=least, backend=backend) for least in (0, 100))
    for table in ("events", "patterns", "members", "tracks"):
        pd.testing.assert_frame_equal(getattr(empty, table), getattr(full, table)[:0])
    assert (empty.mask() == -1).all()


@pytest.mark.parametrize(("calendar", "days"), [("standard", 92), ("noleap", 92), ("360_day", 90)])
def test_months_count_their_days(calendar, days):
    data = grid(range(3), range(3), years=12).resample(time="MS").mean()
    data.loc["2003-06":"2003-08"] += 9

    data["time"] = xarray.date_range("2001", periods=len(data), freq="MS", calendar=calendar)
    assert connected(data).events["duration"][0] == days


@pytest.mark.parametrize("method", ["sevent", "connected"])
def test_absent_months_are_named(method):
    data = grid(range(3), range(3), years=5)
    data.loc["2004-02"] = -9999
    data = data.drop_sel(time=data.time.loc["2002-06":"2002-08"])
    with pytest.warns(UserWarning) as caught:
        te.co_anomalies(data, method=method)
    assert "2002-06 to 2002-08, 2004-02" in str(caught[-1].message)


@pytest.mark.filterwarnings("error")
def test_a_season_that_no_year_has_is_no_gap():
    data = grid(range(3), range(3), years=5)
    winters = data[data.time.dt.month.isin([12, 1, 2])]
    connected(winters)
    connected(data.where(data.time.dt.month.isin([6, 7, 8])))
    with pytest.warns(UserWarning, match="value in 2002-12 to 2003-02$"):
        connected(winters.drop_sel(time=winters.time.loc["2002-12":"2003-02"]))


@pytest.mark.filterwarnings("error")
def test_only_sevent_on_a_wide_network_warns_of_distance():
    wide = small_globe()
    with pytest.warns(UserWarning, match="20,000 km apart.*method='connected'"):
        te.co_anomalies(wide)
    connected(wide)
    te.co_anomalies(grid(range(45, 55, 3), range(5, 15, 3)))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "connected", "phi": 3}, "phi= applies to"),
        ({"method": "connected", "breakpoints": "normal"}, "breakpoints= applies to"),
        ({"max_events": 3}, "max_events= applies to"),
        ({"extremes": "absolute"}, "extremes= applies to method='connected'"),
        ({"direction": "high"}, "direction= applies to"),
        ({"min_duration": 3}, "min_duration= applies to"),
        ({"method": "connected", "min_duration": 0}, "min_duration must be at least 1"),
        ({"min_anomaly": -1}, "min_anomaly must be at least 0"),
        ({"min_anomaly": 1, "breakpoints": "uniform"}, "min_anomaly= applies to seasonal"),
        ({"method": "near"}, "method must be one of"),
        ({"client": 4}, "client must be"),
    ],
)
def test_settings_of_the_other_method_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        te.co_anomalies(with_wave(quiet(6, 5)), **options)


def test_fill_values_equal_the_naive_ones(backend):
    rng = np.random.default_rng(0)
    values = rng.normal(rng.choice([0, 280], (200, 1)), rng.uniform(0.1, 60, (200, 1)), (200, 90))
    values = np.where(rng.random((200, 1)) < 0.7, values.round(), (values / 30).round())
    odd = rng.choice([np.nan, -9999, -99, 0, 99, 999, 400, -2500], values.shape)
    values = np.where(rng.random(values.shape) < 0.02, odd, values).astype(np.float32)
    engine, rows = select_backend(backend, "coanomaly"), np.arange(1, 200, 2)
    _, found = engine.kernels.without_fill_values(engine.asarray(values), rows)
    expected = [
        (at, *each)
        for at, row in enumerate(rows)
        for each in naive.fill_values(values[row]).items()
    ]
    assert len(expected) > 50
    assert list(map(tuple, found.T)) == expected


def test_a_large_event_is_counted_in_several_launches(cupy, monkeypatch):
    from gpu_tsevents.cuda import coanomaly as kernels

    monkeypatch.setattr(kernels, "_READS_PER_LAUNCH", 400)
    words = np.random.default_rng(0).integers(-1, 3, (3, 700)).astype(np.int8)
    counts = kernels.count_members(
        cupy.asarray(words), np.arange(3), np.ones(3), np.array([0, 2, 3])
    )
    assert counts.tolist() == [(words[:2] == 1).any(axis=0).sum(), (words[2] == 1).sum()]
