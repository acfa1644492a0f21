"""What ``find_waves`` ranks first, and that a stronger wave is never a lesser one."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from cpu_fallback.compiled.coanomaly.helpers import WIDTH
from cpu_fallback.compiled.coanomaly.percentiles import find_percentiles
from gpu_tsevents.cli import main
from gpu_tsevents.report import page

from .samples import connected, grid, quiet, small_globe

WAVE = slice("2005-07-02", "2005-07-31")


def test_summer_heat_leads_and_a_mild_winter_is_no_heat_wave(backend):
    data = grid(range(3), range(4), years=8)
    data.loc[WAVE] += 3
    data.loc["2003-01"] += 7
    absolute, seasonal = (
        te.find_waves(data, None, e, backend=backend) for e in ("absolute", "seasonal")
    )
    assert (absolute.mask().loc[WAVE] == 0).mean() > 0.95
    assert (absolute.mask().loc["2003-01-05":"2003-01-25"] == -1).all()
    assert (seasonal.mask().loc["2003-01-01":"2003-01-30"] == 0).all()
    assert te.find_waves(data).settings["extremes"] == "absolute"


def test_percentiles_are_exact_with_ties_gaps_and_outliers():
    rng = np.random.default_rng(0)
    means = rng.normal(0, 1, (6, 500, WIDTH))
    means[1], means[2], means[3, 70] = means[1].round(), np.maximum(means[2], 0), 1e9
    extremes = np.stack([means.min(axis=1), means.max(axis=1)], axis=1)
    extremes[4], means[5], extremes[5] = extremes[4] / 4, 3.0, 3.0  # as after detrending; constant
    means[rng.random(means.shape) < 0.2] = np.nan
    got = np.empty_like(extremes)
    find_percentiles(means.ravel(), extremes, (50, 450), 0.05, got)
    for group, lane in np.ndindex(6, WIDTH):
        own = pd.Series(means[group, 50:450, lane]).dropna().sort_values().tolist()
        assert got[group, :, lane].tolist() == [own[len(own) // 20], own[-1 - len(own) // 20]]


@pytest.mark.parametrize("extremes", ["seasonal", "absolute"])
@pytest.mark.parametrize("seed", range(3))
def test_hotter_cells_cost_a_wave_no_member_and_never_split_it(extremes, seed):
    data, rng = grid(range(8), range(8), years=8, seed=seed), np.random.default_rng(seed)
    data.loc[WAVE, 1:6, 1:6] += rng.uniform(1.5, 3)
    # The wave lies outside the reference years, so it cannot move its own climatology.
    options = {"extremes": extremes, "reference": (2001, 2004), "detrend": False}
    before = connected(data, **options)
    steps, cells = rng.random((30, 1, 1)) < 0.3, rng.random((8, 8)) < 0.15
    data.loc[WAVE] += steps * cells * rng.uniform(3, 30)
    after = connected(data, **options)
    assert (after.mask().values[before.mask().values == 0] == 0).all()
    assert after.events["severity"][0] > before.events["severity"][0]


def test_a_wave_that_suddenly_spreads_stays_one_event():
    data = grid(range(10), range(10), years=8)
    data.loc[WAVE, 4:5, 4:6] += 8
    data.loc["2005-07-14":"2005-07-17"] += 8
    assert (te.find_waves(data).mask().loc[WAVE, 4:5, 4:6] == 0).all()


def test_ordinary_weather_stays_out_unless_it_lasts():
    data = grid(range(3), range(3), years=12)
    options = {"reference": (2001, 2011), "detrend": False}
    usual = 10 - 8 * np.cos(2 * np.pi * data.time.dt.dayofyear / 365)
    data.loc["2012"] = (usual + 0 * data).loc["2012"]
    data.loc["2012-04-01":"2012-04-06"] += 1.15  # 1.6 σ, for three steps and for four
    data.loc["2012-10-02":"2012-10-09"] += 1.15
    members = connected(data, **options).members.query("time >= '2012'")
    assert set(members["time"].dt.month) == {10}


def test_one_bad_reading_changes_no_other_station():
    frame, places = te.simulate.temperatures(20, 6).data, te.simulate.station_coordinates(20)
    clean = te.find_waves(frame, places)
    day = clean.events.query("direction == 'high'")["start_time"].iloc[0] + pd.Timedelta(days=6)
    frame.loc[day, "station_10"] = frame.loc[day, "station_10"] * 1.8 + 32
    inside = [
        (r.mask().loc[day] >= 0).drop_sel(series="station_10")
        for r in (clean, te.find_waves(frame, places))
    ]
    assert inside[0].sum() > 5
    assert (inside[0] == inside[1]).all()


@pytest.mark.parametrize("direction", ["high", "low"])
def test_direction_and_min_duration_pick_rows_before_the_cap(backend, direction):
    data = small_globe()[:, 1:4]
    whole = te.find_waves(data).events
    wanted = whole.query("direction == @direction and duration >= 7").reset_index(drop=True)
    options = {"direction": direction, "min_duration": 7, "backend": backend}
    with te.configure(memory_budget="200KB"), pytest.warns(UserWarning, match=f"of {len(wanted)} "):
        got = connected(data, extremes="absolute", max_events=5, **options).events
    kept = got.columns.drop("return_years")
    pd.testing.assert_frame_equal(got[kept], wanted[kept][:5], rtol=1e-6)


def test_anomalies_depart_from_the_reference_and_warming_is_named():
    data = grid(range(3), range(3), years=12)
    with warnings.catch_warnings(action="error"):
        te.find_waves(data, reference=(2001, 2004))
    data += np.linspace(0, 3, len(data))[:, None, None]
    with pytest.warns(UserWarning, match="last quarter.*leaves the trend in.*detrend=True"):
        result = te.find_waves(data, reference=(2001, 2004))
    usual = data.loc[:"2004"].groupby("time.dayofyear").mean()
    true = (data.groupby("time.dayofyear") - usual).where(result.mask() == 0).mean()
    assert result.events["mean"][0] == pytest.approx(float(true), abs=0.15)
    with warnings.catch_warnings(action="error"):
        for detrend in (True, False):
            connected(data, reference=(2001, 2004), detrend=detrend)


def test_warming_that_bends_does_not_fill_the_table():
    dates = pd.date_range("1900", "2099-12", freq="MS")
    warming = 6 * (np.maximum(dates.year.to_numpy() - 1970, 0) / 130) ** 1.5
    noise = np.random.default_rng(0).normal(size=(len(dates), 6))
    frame = pd.DataFrame(noise + warming[:, None], dates)
    events = te.find_waves(frame, {n: (50, n) for n in frame}, "seasonal", direction="high").events
    assert 0.3 < events["start_time"][:50].dt.year.between(1950, 2049).mean() < 0.7


def test_two_remote_stations_do_not_outweigh_a_network():
    frame, places = (
        te.simulate.temperatures(40, 12, n_waves=0).data,
        te.simulate.station_coordinates(40),
    )
    far = te.simulate.temperatures(2, 12, n_waves=0, seed=1).data.set_axis(["a", "b"], axis=1)
    places.loc["a"], places.loc["b"] = (64, -20), (66.7, -20)
    result = te.find_waves(frame.join(far), places)
    remote = result.events["longitude"] < 0
    assert remote.any()
    assert not remote[:20].any()


def test_an_impossible_reading_is_a_fill_value_and_a_very_hot_wave_is_not():
    frame = (quiet(6, 5) / 2 + 68).round()  # a mild coast, in °F
    places = {name: (37, at - 122) for at, name in enumerate(frame)}
    frame.loc["2003-09-01":"2003-09-04"] = np.array([99, 102, 106, 103])[:, None]
    frame.iloc[100, 0], frame.iloc[200, 1] = 2000, -99
    with pytest.warns(UserWarning, match="took 2 values"):
        result = te.find_waves(frame, places)
    assert sorted(result.marks["value"]) == [-99, 2000]
    assert (result.mask().loc["2003-09-01":"2003-09-04"] == 0).all()
    assert te.find_waves(frame, places, keep_marks=True).marks.empty


def test_the_command_has_the_options_shows_maps_and_does_not_warn_of_land(
    tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    data, drawn = grid(range(40, 44), range(4)), []
    data.loc["2002-04"] -= 6
    data[:, :2, :3] = np.nan
    data.to_netcdf("in.nc")
    monkeypatch.setattr(page, "_embedded", lambda figure: drawn.append(figure) or "")
    flags = "--extremes seasonal --direction low --min-duration 4"
    assert main(f"waves in.nc {flags} --out e.csv --report r.html --pictures 1".split()) == 0
    said = capsys.readouterr().err
    assert f"--method connected {flags}" in said
    assert "6 cells without values" in said
    assert "warning" not in said
    assert "track" in drawn[-1].get_supxlabel()
    result = te.find_waves(data, extremes="seasonal", direction="low", min_duration=4)
    assert pd.read_csv("e.csv")["latitude"].tolist() == result.events["latitude"].tolist()
    assert len(result.skipped) == 6


def test_an_ordinary_summer_is_not_one_event():
    events = te.find_waves(te.simulate.globe(6, 6, n_waves=0).data[:, 18:28]).events
    assert events["duration"][:10].mean() < 45


def test_absolute_extremes_do_not_depend_on_the_unit(backend):
    celsius = small_globe()[:, 1:4].astype(float).round(1)
    expected, got = te.find_waves(celsius), te.find_waves(celsius * 1.8 + 32, backend=backend)
    np.testing.assert_array_equal(got.mask(), expected.mask())


def test_a_few_summers_of_months_have_a_hottest_one(backend):
    months = grid(range(3), range(4), years=6).resample(time="MS").mean()
    summers = months[months.time.dt.month.isin([6, 7, 8])]
    summers.loc["2003-07"] += 3
    result = te.find_waves(summers, backend=backend)
    assert (result.mask().loc["2003-07"] == 0).all()


@pytest.mark.parametrize(
    ("change", "direction", "said"),
    [(3, "low", "cold .* first quarter as"), (-3, "both", "warm .* first quarter as")],
)
def test_a_trend_is_named_on_either_side_and_the_remedy_works(change, direction, said):
    data = grid(range(3), range(3), years=12)
    data += np.linspace(0, change, len(data))[:, None, None]
    options = {"direction": direction, "reference": (2009, 2012)}
    with pytest.warns(UserWarning, match=f"{said}.*detrend=True"):
        te.find_waves(data, **options)
    with warnings.catch_warnings(action="error"):
        assert te.find_waves(data, **options, detrend=True).settings["detrend"]


def test_a_record_that_begins_in_autumn_has_no_trend_for_that():
    data = grid(range(12), range(12), years=4).loc["2001-09":"2004-09"]
    with warnings.catch_warnings(action="error"):
        assert len(te.find_waves(data, reference=(2001, 2004)).events) > 100


def test_the_job_takes_the_arguments_that_its_warnings_name(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (data := grid(range(3), range(4))).to_netcdf("in.nc")
    with pytest.warns(UserWarning, match="max_events='all' keeps all"):
        expected = te.find_waves(data, detrend=False, max_events=3).events
    assert main(["waves", "in.nc", "--no-detrend", "--max-events", "3", "--out", "e.csv"]) == 0
    assert "--max-events 3 --no-detrend" in capsys.readouterr().err
    np.testing.assert_allclose(pd.read_csv("e.csv")["severity"], expected["severity"])


@pytest.mark.parametrize("west", [-160, 200])
def test_a_centre_has_the_longitudes_of_its_grid_and_track(west):
    data = grid(range(3), range(west, west + 5), years=8)
    data.loc[WAVE] += 6
    result = te.find_waves(data)
    assert result.events["longitude"][0] == pytest.approx(west + 2, abs=0.1)
    assert result.tracks["longitude"].round(6).between(west, west + 4).all()
