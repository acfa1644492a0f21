import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .oracles import direct_fold
from .test_fold import eclipse, wave

COLUMNS = {"id": "id", "time": "time", "value": "mag"}


def nightly(shape, period=3.137, noise=0.05, night_noise=0.0, seed=0):
    """Four exposures on each of 60 nights."""
    random = np.random.default_rng(seed)
    nights = np.sort(random.choice(2500, 60, replace=False)) + random.uniform(0, 0.2, 60)
    times = (nights[:, None] + np.arange(4) * 0.007).ravel()
    errors = random.normal(0, noise, 240) + random.normal(0, night_noise, 60).repeat(4)
    return times, shape(times / period % 1) + errors


@pytest.mark.parametrize("period", [0.21, 3.137, 40.3])
def test_bad_nights_fold_as_the_recipe_says(backend, period):
    times, values = nightly(lambda p: wave(p) + 2 * eclipse(p), period, night_noise=0.1)
    values += np.random.default_rng(1).choice([0, 0, 0, 0, 2, -2], 120).repeat(2)
    for origin in (0, times[101]):  # the second lays a night across phase 0
        expected = direct_fold(times - origin, values, period, 64)
        got = te.fold(times - origin, values, period, 64, backend=backend)
        np.testing.assert_allclose(got, expected, atol=1e-9)


@pytest.mark.parametrize("exposures", [2, 4])
@pytest.mark.parametrize("unit", [1, 86400])
def test_one_bad_night_leaves_the_shape(exposures, unit):
    for seed in range(10):
        times, clean = nightly(lambda p: 0.3 * np.sin(2 * np.pi * p), seed=seed)
        spoilt = clean + 3 * (-1) ** seed * np.isin(np.arange(240) - 100, range(exposures))
        curves = te.fold(times * unit, np.array([clean, spoilt]), 3.137 * unit)
        assert curves[0] @ curves[1] > 0.99


def test_an_eclipse_that_several_nights_see_stays():
    truth = eclipse(np.arange(128) / 128, 0.5, 0.02)
    stars = [nightly(lambda p: eclipse(p, 0.5, 0.02), noise=0.02, seed=s) for s in range(20)]
    curves = te.fold(*zip(*stars, strict=True), 3.137)
    assert np.quantile(np.corrcoef(truth, curves)[0, 1:], 0.5) > 0.95


def table(stars):
    frames = [pd.DataFrame({"id": k, "time": t, "mag": v}) for k, (t, v) in stars.items()]
    return pd.concat(frames, ignore_index=True)


def test_reliability_is_not_fooled_by_noise_that_a_night_shares(backend):
    noisy = {seed: nightly(np.zeros_like, night_noise=1, seed=seed) for seed in range(12)}
    stars = table({**noisy, 12: nightly(wave)})
    reliability = te.fold(stars, period=3.137, backend=backend, **COLUMNS).reliability
    assert abs(reliability[:12].mean()) < 0.25
    assert reliability[12] > 0.97


@pytest.mark.parametrize(
    ("step", "count", "period"), [(1, 300, 2.003), (0.002, 3000, 2.5), (1800, 900, 7e4)]
)
def test_an_even_cadence_is_reliable(step, count, period):
    times = np.arange(count) * float(step)
    stars = table({"star": (times, wave(times / period))})
    assert te.fold(stars, period=period, **COLUMNS).reliability > 0.97


@pytest.fixture
def stars(tmp_path, monkeypatch):
    """Twelve pulsators, a binary and noise, each in two bands."""
    monkeypatch.chdir(tmp_path)
    curves = {f"s{seed}": nightly(wave, seed=seed) for seed in range(12)}
    curves["binary"] = nightly(lambda p: eclipse(2 * p, 0, 0.15), noise=0.02)
    curves["noise"] = nightly(np.zeros_like, night_noise=1)
    stars = table(curves).assign(band=np.resize(["g", "r"], 14 * 240))
    stars["mag"] = np.where(stars["band"] == "g", 17 + stars["mag"], 15 + stars["mag"] / 2)
    stars.to_parquet("stars.parquet")
    return stars


def test_noisy_stars_are_listed_and_not_ranked(stars):
    curves = te.fold(stars, period=3.137, band="band", combine_bands=True, **COLUMNS)
    model = te.PCAD(1).fit(curves)
    everything, result = model.rank(curves), model.detect(curves, min_reliability=0.7)
    assert everything.columns[-2:].tolist() == ["period", "reliability"]
    assert set(everything["series"][:2]) == {"noise", "binary"}
    assert result.skipped["series"].tolist() == ["noise"]
    assert "it is noisy" in result.skipped["reason"][0]
    assert result.events["rank"].tolist() == list(range(1, 14))
    np.testing.assert_array_equal(
        result.events["score"], everything.query("series != 'noise'")["score"]
    )
    with pytest.warns(UserWarning, match="'noise': it is noisy"):
        assert model.rank(curves, top=1, min_reliability=0.7)["series"].tolist() == ["binary"]
    with pytest.raises(ValueError, match="came folded"):
        model.rank(curves.to_frame(), min_reliability=0.7)
    with pytest.raises(ValueError, match="min_reliability must be at most 1"):
        model.rank(curves, min_reliability=70)


@pytest.mark.parametrize("scaling", ["", "--checkpoint parts"])
def test_the_command_combines_bands_and_lists_noisy_stars(stars, capsys, scaling):
    pd.DataFrame({"id": stars["id"].unique(), "period": 3.137}).to_csv("periods.csv", index=False)
    flags = "--periods periods.csv --combine-bands --min-reliability 0.7 --n-clusters 1"
    outputs = "--out out.csv --plot odd.png --save-model m.npz"
    assert main(f"pcad stars.parquet {flags} {outputs} {scaling}".split()) == 0
    assert "skipped noise: it is noisy" in capsys.readouterr().err
    curves = te.fold(stars, period=3.137, band="band", combine_bands=True, **COLUMNS)
    model = te.PCAD(1).fit(curves)
    expected = model.detect(curves, min_reliability=0.7).events
    pd.testing.assert_frame_equal(pd.read_csv("out.csv"), expected, check_dtype=False)
    assert te.PCAD.load("m.npz").offset_ == pytest.approx(model.offset_)


def sparse_bands(seed, star=7):
    random = np.random.default_rng(seed)
    times, band = random.uniform(0, 300, 40), np.arange(40) % 5
    values = 15 + band + (1 + band) / 10 * (wave(times / 0.43) + random.normal(0, 0.1, 40))
    return pd.DataFrame(
        {"id": star, "time": times, "mag": values, "band": np.array([*"ugriz"])[band]}
    )


def test_bands_too_sparse_alone_give_a_period_together(backend):
    points = sparse_bands(0)
    assert len(te.fold(points, band="band", **COLUMNS)) == 0
    junk = pd.DataFrame({"id": 7, "time": [1.0, 2.0], "mag": [99, 3], "band": "y"})
    folded = te.fold(
        pd.concat([points, junk]), band="band", combine_bands=True, backend=backend, **COLUMNS
    )
    assert folded.names.tolist() == ["7"]
    assert folded.periods == pytest.approx([0.43], rel=1e-4)
    assert te.cross_correlate(folded, wave(np.arange(128) / 128)).correlation > 0.97


def test_a_band_in_flux_is_turned_the_way_of_one_in_magnitudes(tmp_path):
    times = np.random.default_rng(0).uniform(0, 100, 200)
    faintness = wave(times / 1.7)
    star = pd.DataFrame({"id": "s", "time": times})
    star.assign(band="g", mag=15 + faintness)[::2].to_csv(tmp_path / "a.csv", index=False)
    star.assign(band="r", flux=100 - 9 * faintness)[1::2].to_csv(tmp_path / "b.csv", index=False)
    folded = te.fold(te.read(tmp_path), combine_bands=True)
    assert folded.periods == pytest.approx([1.7], rel=1e-3)
    assert te.cross_correlate(folded, wave(np.arange(128) / 128)).correlation > 0.99


def test_a_star_s_period_holds_for_its_bands(stars):
    def fold(period, **options):
        two = stars[stars["id"].isin(["s0", "s1"])].replace({"id": {"s0": "0", "s1": "1"}})
        return te.fold(two, period=period, band="band", **options, **COLUMNS).periods.tolist()

    assert fold({0: 3.137, 1: 6.274}) == [3.137, 3.137, 6.274, 6.274]
    for period in ({0: 3.137, 1: 6.274}, {"0:r": 3.137, "1:g": 6.274}, [3.137, 6.274]):
        assert fold(period, combine_bands=True) == [3.137, 6.274]
    with pytest.raises(ValueError, match="two values for the bands of '0'"):
        fold({"0:r": 3.137, "0:g": 6.274}, combine_bands=True)


def test_real_stars_get_their_catalogue_periods(real_data):
    folder = real_data / "astro/catalina_periodic"
    labels = pd.read_csv(folder / "labels.csv", dtype={"id": str}, index_col="id")
    labels = labels[labels["class"].isin(["RRab", "EA", "Ecl"])][1::6]
    folded = te.fold(te.read(folder / "lightcurves.parquet")[list(labels.index)])
    right = abs(pd.Series(folded.periods, folded.names) / labels["period"] - 1) < 1e-3
    shares = right.groupby(labels["class"] == "RRab").mean()
    assert shares[True] > 0.92
    assert shares[False] > 0.85
