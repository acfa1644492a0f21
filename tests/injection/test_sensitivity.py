from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

import gpu_tsevents as te
from gpu_tsevents.injection import measures
from gpu_tsevents.injection.flares import Flares
from gpu_tsevents.injection.outbreaks import Outbreaks
from gpu_tsevents.injection.planting import TRIAL, Design, Trial, checked_shape, reports
from gpu_tsevents.injection.regressions import slowed
from gpu_tsevents.injection.transients import Transients
from gpu_tsevents.injection.trials import _judged
from gpu_tsevents.series import as_batch

NOISE = np.random.default_rng(0).normal(size=(4, 200))
COUNTS = np.random.default_rng(0).poisson(20, (4, 120))
JOBS = {
    "transients": (te.find_transients, NOISE, 30, 30),
    "flares": (te.find_flares, 100 + NOISE, 0.5, 20),
    "incidents": (te.find_incidents, NOISE, 40, 5),
    "regressions": (partial(te.find_regressions, better="higher"), 100 + NOISE, 0.5, 8),
    "outbreaks": (te.find_outbreaks, COUNTS, 300, 4),
}


def one(*fields):
    return np.array([Trial(*fields)], TRIAL)


def two_bands():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "id": np.repeat(["x", "y"], 200),
            "band": ["g", "r"] * 200,
            "mjd": np.tile(60000.5 + np.arange(200), 2),
            "mag": np.tile([18, 17], 200) + rng.normal(0, 0.02, 400),
            "mag_err": 0.02,
        }
    )


@pytest.mark.parametrize("name", JOBS)
def test_large_events_are_found_and_measured_whatever_the_budget(name):
    job, data, size, duration = JOBS[name]
    before, calls = data.copy(), []
    run = partial(te.sensitivity, job, data, size, durations=duration, trials=8)
    found = run()
    assert found.table["share"].item() >= 7 / 8
    assert found.table["recovered"].item() == pytest.approx(1, abs=0.25)
    assert found.by_series["trials"].tolist() == [2] * 4
    with te.configure(memory_budget=3000, progress=lambda *pair: calls.append(pair)):
        pd.testing.assert_frame_equal(run().trials, found.trials)
    assert len(calls) > 1 and calls == sorted(calls) and calls[-1][0] == calls[-1][1]
    assert not run(seed=1).trials["start"].equals(found.trials["start"])
    np.testing.assert_array_equal(data, before)


def test_size_0_gives_the_share_of_places_that_hold_an_event_already():
    values = NOISE[0].copy()
    values[[80, 150]] += 50
    found = te.sensitivity(te.find_incidents, values, [0, 0.01], durations=20, trials=300)
    alerts = te.find_incidents(values).events["detected_at"].to_numpy()
    starts = found.trials["start"].to_numpy()[:, None]
    held = ((starts <= alerts) & (alerts < starts + 20)).any(axis=1)
    assert found.trials["occupied"].tolist() == held.tolist()
    assert found.table["chance"].tolist() == pytest.approx([held.mean()] * 2) and held.any()
    assert found.table["found"].tolist() == [0, 0]


def test_an_old_event_that_is_drawn_out_is_not_found():
    def is_found(size, new, old):
        new, old = (reports(np.array([0]), first=a, last=b, sign=1) for a, b in (new, old))
        return _judged(one(0, 50, 10, size), new, old)["found"].item()

    assert not is_found(1, (20, 52), (20, 48))
    assert is_found(1, (45, 60), (45, 48))
    assert not is_found(-1, (45, 60), (0, 5))


def test_a_brightening_adds_flux_in_every_band_and_shrinks_the_errors():
    curves = two_bands()
    planted = Transients(curves, {}, Design()).plant(one(1, 60090.5, 20, 1.0)).to_frame()
    planted = planted.sort_values("time")
    rise = curves["mag"][200:].to_numpy() - planted["value"].to_numpy()
    assert rise[100:102] == pytest.approx(1, abs=0.05)
    assert 10 ** (0.4 * rise[[90, 110]]) - 1 == pytest.approx((10**0.4 - 1) / 2, rel=0.06)
    assert planted["error"].to_numpy() == pytest.approx(0.02 * 10 ** (-0.4 * rise))
    with pytest.warns(UserWarning, match="a size of -1 cannot be found.* no fadings"):
        found = te.sensitivity(te.find_transients, curves, [-1, 1], durations=20, trials=6)
    assert found.unit == "mag" and set(found.trials["series"]) == {"x", "y"}
    assert found.table["share"].tolist() == [0, 1]


def test_gaps_stay_and_counts_stay_whole():
    photons = np.random.default_rng(0).poisson(400, 300).astype(float)
    photons[105:110] = np.nan
    planted = Flares(photons, {}, Design()).plant(one(0, 100, 30, 0.333)).values
    assert np.array_equal(np.isnan(planted), np.isnan(photons)) and np.nanmax(planted % 1) == 0
    assert planted[100] - photons[100] == pytest.approx(133, abs=2)
    allocations = slowed(np.full(2000, 10.0), Trial(0, 0, 2000, 0.03))
    assert set(allocations) == {10, 11} and allocations.mean() == pytest.approx(10.3, abs=0.03)

    counts = COUNTS.astype(float)
    counts[:, 52] = np.nan
    planter = Outbreaks(counts, {}, Design(spread=3))
    rows, _, cases = planter.cases(Trial(2, 60, 4, 1000))
    assert rows[0] == 2 and len(set(rows)) == 3 and cases.sum() == 1000
    assert cases.sum(axis=0) == pytest.approx([100, 200, 300, 400], abs=45)
    assert planter.cases(Trial(2, 50, 4, 1000))[2][:, 2].sum() == 0


def test_dips_are_planted_when_the_job_looks_for_them():
    flux = pd.Series(100 + NOISE[0], pd.date_range("2024", periods=200, freq="2min"))
    found = te.sensitivity(te.find_flares, flux, durations=0.01, dips=True, trials=4)
    assert found.duration_unit == "days" and found.limits["sign"].tolist() == [1, -1]
    assert found.table["share"].iloc[[0, -1]].tolist() == [1, 1]


def test_patterns_of_names_hold_for_the_copies():
    data = dict(zip(["rate", "time", "lax", "free"], 100 + 0.1 * NOISE, strict=True))
    settings = {
        "better": {"*": "lower", "rate": "higher", "free": "none"},
        "min_change": {"lax": 0.5},
    }
    with pytest.warns(UserWarning, match="1 series missed some trials, such as 'free'"):
        found = te.sensitivity(te.find_regressions, data, 0.2, durations=8, trials=6, **settings)
    assert dict(found.by_series[["series", "share"]].to_numpy()) == {"rate": 1, "time": 1, "lax": 0}
    assert found.skipped["series"].tolist() == ["free"]


def test_a_shape_is_scaled_and_cut_to_its_window():
    phases = np.array([-0.5, 0, 0.5, 1, 2])
    assert checked_shape([2, 4])(phases).tolist() == [0, 0.5, 1, 0, 0]
    assert checked_shape(lambda x: 3 - 3 * x)(phases).tolist() == [0, 1, 0.5, 0, 0]
    late = te.sensitivity(te.find_incidents, NOISE, 50, durations=6, shape=[0, 1], trials=5)
    assert late.table["delay"].item() == 3


def test_the_table_its_limits_and_its_picture():
    rows = [(s, n < k) for s, k in {1: 2, 4: 8, 16: 8}.items() for n in range(10)]
    trials = pd.DataFrame(rows, columns=["size", "found"]).assign(
        series="a", duration=1.0, occupied=False, delay=0.0, recovered=1.0
    )
    found = te.SensitivityResult(
        trials=trials, skipped=None, job="job", settings={}, unit="cases", duration_unit="weeks"
    )
    interval = binomtest(2, 10).proportion_ci(method="wilson")
    assert found.table.loc[0, ["low", "high"]].tolist() == pytest.approx(interval)
    assert found.summary == "Half and nine in ten are found at 2 cases and over 16 cases (1 week)"
    easy = replace(found, trials=trials.query("size > 1").assign(found=True))
    assert easy.summary == "Half and nine in ten are found at 4 cases or less (1 week)"
    assert found.plot().axes[0].lines[0].get_ydata().tolist() == [0.2, 0.8, 0.8]
    assert found.summary in repr(found) and "<table" in found._repr_html_()


@pytest.mark.parametrize(
    ("job", "data", "arguments", "message"),
    [
        (te.scan, NOISE, {}, "job must be one of te.find_transients"),
        (te.find_flares, NOISE, {"sizes": []}, "sizes must hold numbers"),
        (te.find_flares, NOISE, {"sizes": [np.nan]}, "sizes must be a finite number"),
        (te.find_flares, NOISE, {"durations": 0}, "durations must be above 0"),
        (te.find_flares, NOISE, {"shape": [0, 0]}, "not all 0"),
        (te.find_flares, NOISE, {"shape": "box"}, "shape must be a list"),
        (te.find_flares, NOISE, {"shape": []}, "not all 0"),
        (te.find_incidents, NOISE, {"shape": [1, 0, 0], "durations": 1}, "0 at every step"),
        (te.find_flares, 100 + NOISE, {"sizes": -5, "dips": True}, "-1 is a total eclipse"),
        (te.find_flares, NOISE, {"spread": 2}, "only for outbreaks"),
        (te.find_flares, NOISE, {"unit": "share"}, "no series can take an event"),
        (te.find_flares, np.ones((2, 50)), {}, "no series to plant events in"),
        (te.find_incidents, NOISE, {"unit": "mag"}, "unit must be one of"),
        (te.find_incidents, NOISE, {"durations": 500}, "too short"),
        (te.find_outbreaks, COUNTS, {"sizes": 2.5}, "whole numbers"),
        (te.find_regressions, NOISE, {"sizes": -0.1}, "at least 0"),
    ],
)
def test_bad_input_is_named(job, data, arguments, message):
    with pytest.raises(ValueError, match=message):
        te.sensitivity(job, data, **arguments)


def test_a_client_gives_the_same_trials_in_bands():
    distributed = pytest.importorskip("distributed")
    run = partial(te.sensitivity, te.find_transients, two_bands(), 0.06, durations=20, trials=10)
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        pd.testing.assert_frame_equal(run(client=client).trials, run().trials)


def test_durations_of_light_curves_may_have_a_unit():
    flux = pd.Series(100 + NOISE[0], np.arange(200) / 720)
    run = partial(te.sensitivity, te.find_flares, sizes=0.5, trials=2)
    found = run(flux, durations=["30min", pd.Timedelta(hours=1.5)])
    pd.testing.assert_frame_equal(found.trials, run(flux, durations=[1 / 48, 1 / 16]).trials)
    assert "(30 min)" in found.summary and "(1.5 h)" in found.summary
    with pytest.raises(ValueError, match="the curves have no times"):
        run(flux.to_numpy(), durations="30min")
    with pytest.raises(ValueError, match="all be numbers, or all durations"):
        run(flux, durations=["30min", 1])


def test_the_measures_of_many_series_are_those_of_each(monkeypatch):
    monkeypatch.setattr(measures, "_POINTS_AT_ONCE", 50)
    rng = np.random.default_rng(0)
    curves = {
        f"{kind}{length}": pd.Series(
            draw(size=length), np.sort(rng.integers(0, 90, length)), float
        ).mask(rng.random(length) < 0.1)
        for length in (8, 21, 70)
        for kind, draw in {"noise": rng.normal, "counts": partial(rng.poisson, 0.3)}.items()
    }
    batch = as_batch(curves | {"lone": pd.Series([1.0], [5])})
    measured = measures.SeriesMeasures(batch)
    *records, lone = measured.of(np.arange(len(batch)))
    assert not any(lone.tolist()) and not len(measured.observed(len(curves)))
    for row, (name, curve) in enumerate(curves.items()):
        values, times = curve.dropna().to_numpy(), curve.dropna().index.to_numpy()
        differences, steps = np.diff(values), np.diff(times)
        noise = 1.4826 * np.median(abs(differences)) or np.sqrt(np.mean(differences**2))
        own = np.median(values), noise / 2**0.5, np.median(steps[steps > 0]), np.ptp(times)
        assert records[row].tolist() == pytest.approx((*own, "counts" in name), rel=1e-4)
        assert measured.observed(row).tolist() == (times.tolist() if noise else [])


def test_trials_in_one_batch_are_planted_as_each_alone():
    curves = as_batch({"a": 18 + 0.1 * NOISE[0], "b": 900 + NOISE[1], "c": 17 + 0.1 * NOISE[2]})
    curves = replace(curves, attributes=pd.DataFrame({"magnitudes": [True, False, True]}))
    planter = Flares(curves, {"dips": True}, Design(unit="share"))
    trials = [
        one(series, start, duration, size)
        for series, start, duration, size in product((2, 1, 0), (20, 90), (5, 30), (-0.5, 0.2, 2))
    ]
    together = planter.plant(np.concatenate(trials)).values
    alone = np.concatenate([planter.plant(trial).values for trial in trials])
    np.testing.assert_allclose(together, alone, rtol=1e-12)
    peaks = together.reshape(3, -1, 200)[:, 0, 20] - curves.values.reshape(3, 200)[::-1, 20]
    assert peaks == pytest.approx([0.753, -450, 0.753], rel=0.01)
