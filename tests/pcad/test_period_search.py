import sys
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .test_fold import eclipse, observe, wave


def binary(secondary, width):
    return lambda phase: eclipse(phase, 0, width) + secondary * eclipse(phase, 0.5, width)


SHAPES = {
    "sinusoid": lambda phase: np.sin(2 * np.pi * phase),
    "pulsator": wave,
    "sawtooth": lambda phase: phase,
    "unequal eclipses": binary(0.7, 0.04),
    "narrow eclipses": binary(0.5, 0.012),
    "shallow secondary": binary(0.15, 0.04),
    "twin eclipses": binary(1, 0.03),
    "contact binary": lambda phase: 1 - np.abs(np.sin(2 * np.pi * phase)),
    "eccentric binary": lambda phase: eclipse(phase, 0, 0.03) + 0.7 * eclipse(phase, 0.35, 0.03),
}


def search(times, values, **options):
    return te.fold({"star": pd.Series(values, pd.Index(times, name="time"))}, **options)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_period_of_the_whole_shape_is_found(shape, sign):
    for seed, period in enumerate([0.43, 1.37, 6.1]):
        times, values = observe(SHAPES[shape], 400, period, seed=seed)
        assert search(times, sign * values).periods == pytest.approx([period], rel=5e-4)


def test_a_junk_time_and_a_wild_value_do_not_mislead():
    times, values = observe(wave)
    times[0], values[1] = -2409998.5, 99.999
    assert search(times, values).periods == pytest.approx([1.37], rel=2e-4)


def test_an_even_grid_gives_no_alias():
    steps = np.arange(500) * 60.0
    assert search(steps, wave(steps / 1234)).periods == pytest.approx([1234], rel=1e-3)


def test_only_absent_periods_are_estimated():
    times, values = observe(wave)
    curves = te.fold([times, times], [values, values], [None, 2.74])
    expected = te.fold([times, times], [values, values], [1.37, 2.74])
    assert te.cross_correlate(curves[0], expected[0]).correlation > 0.999
    np.testing.assert_array_equal(curves[1], expected[1])


def test_curves_without_a_period_are_named():
    times, values = observe(wave)
    for found, cause in [
        (search(times, np.random.default_rng(0).normal(size=300)), "no peak"),
        (search(times, 0 * values), "flat"),
        (search(times[:4], values[:4]), "too sparse"),
        (search(0 * times, values), "share one time"),
        (search(times * 86400, values), "set min_period"),
    ]:
        assert len(found) == 0
        assert cause in found.skipped["reason"].iloc[0]
    seconds = search(times * 86400, values, min_period=1e4)
    assert seconds.periods == pytest.approx([1.37 * 86400], rel=2e-4)


def test_the_search_needs_no_extra(monkeypatch):
    for module in ("nifty_ls", "astropy"):
        monkeypatch.setitem(sys.modules, module, None)
    assert search(*observe(wave)).periods == pytest.approx([1.37], rel=2e-4)


def survey(count):
    """Stars of unlike spans, lengths and errors, among them one of noise."""
    stars = []
    for star, shape in enumerate([np.zeros_like, *SHAPES.values()][:count]):
        times, values = observe(shape, 100 + 25 * star, 0.61 + star / 7, 0.05, star)
        near = times < times.min() + 200 - 25 * (star % 3)
        errors = np.random.default_rng(star).uniform(0.03, 0.1, len(times))
        stars.append(pd.DataFrame({"id": star, "t": times, "mag": values, "err": errors})[near])
    return pd.concat(stars)


def fold(table, **options):
    return te.fold(table, id="id", time="t", value="mag", error="err", min_period=0.2, **options)


def test_back_ends_batches_and_threads_give_the_same_periods(backend):
    table = survey(4 if backend == "cuda" else 9)
    expected, together = fold(table, backend="numpy"), fold(table, backend=backend)
    assert expected.names[:3].tolist() == [1, 2, 3]
    np.testing.assert_array_equal(together.periods, expected.periods)
    np.testing.assert_allclose(together.reliability, expected.reliability, atol=1e-9)
    with te.configure(memory_budget="100KB", threads=3):
        apart = fold(table[table["id"] > 1][::-1], backend=backend)
    np.testing.assert_array_equal(apart.periods[::-1], together.periods[1:])


def test_errors_weight_the_search():
    random = np.random.default_rng(0)
    times, values = observe(wave, 120)
    errors = np.where(np.arange(120) % 3, 4.0, 0.1)
    values += random.normal(0, errors)
    errors[[0, 3]] = np.nan, 0
    table = pd.DataFrame({"id": 0, "t": times, "mag": values, "err": errors})
    assert fold(table).periods == pytest.approx([1.37], rel=1e-3)
    assert len(fold(table.assign(err=0.0))) == len(fold(table.assign(err=1.0))) == 0
    for shape in ((120,), (2, 120)):
        values_of, errors_of = (np.broadcast_to(each, shape) for each in (values, errors))
        curves = te.fold(times, values_of, error=errors_of, min_period=0.2, magnitudes=True)
        np.testing.assert_array_equal(curves, np.broadcast_to(fold(table).curves[0], curves.shape))
    with pytest.raises(ValueError, match="error must hold a number for each"):
        te.fold(times, values, error=errors[1:])


def test_the_test_of_significance_is_that_of_lomb_scargle():
    lombscargle = pytest.importorskip("nifty_ls").lombscargle
    verdicts = []
    for seed in range(60):
        times, values = observe(
            lambda p: np.sin(2 * np.pi * p), 100, noise=0.7 + seed / 30, seed=seed
        )
        values = np.clip(values, *np.quantile(values, [0.01, 0.99], method="nearest"))
        lowest, span = 2 / np.ptp(times), np.ptp(times)
        count = int((5 - lowest) * span * 4) + 3
        power = lombscargle(times, values, fmin=lowest, fmax=5, Nf=4 * count, nthreads=1).power
        chance = count * (1 - power.max()) ** (97 / 2)
        if not 0.003 < chance < 0.03:
            verdicts.append((len(search(times, values, min_period=0.2)) == 1, chance < 0.01))
    ours, theirs = np.array(verdicts).T
    np.testing.assert_array_equal(ours, theirs)
    assert 10 < ours.sum() < 45


def test_short_pulsators_keep_their_period_and_contact_binaries_do_not():
    def contact(phase):
        return np.cos(4 * np.pi * phase) + 0.06 * np.cos(8 * np.pi * phase)

    for shape, period in [(SHAPES["sinusoid"], 0.15), (lambda p: -wave(p), 0.15), (contact, 0.3)]:
        times, values = observe(shape, period=period)
        assert search(times, values, magnitudes=True).periods == pytest.approx([period], rel=1e-4)


def awkward_times(kind, random):
    nights = 55000 + np.sort(random.choice(2500, 200, replace=False)) + random.uniform(0, 0.3, 200)
    return {
        "junk": lambda: np.append(nights, [0, 0, 2455000.5, 1e9]),
        "seconds": lambda: nights * 86400,
        "one burst": lambda: 55000 + random.uniform(0, 1e-3, 200),
        "one night": lambda: 55000 + random.uniform(0, 0.2, 200),
        "few bursts": lambda: nights[::17].repeat(30) + random.uniform(0, 1e-4, 360),
        "few nights": lambda: nights[::25].repeat(30) + random.uniform(0, 0.02, 240),
        "a run among nights": lambda: np.append(nights[::5], 56000 + random.uniform(0, 0.3, 2000)),
        "two seasons": lambda: 55000 + random.uniform(0, 30, 200) + 3000 * (np.arange(200) % 2),
        "centuries": lambda: nights * 100,
    }[kind]()


AWKWARD = {
    "junk": None,
    "seconds": "set min_period",
    "one burst": "set min_period",
    "one night": "no usable period",
    "few bursts": "no usable period",
    "few nights": "no usable period",
    "a run among nights": None,
    "two seasons": None,
    "centuries": "set min_period",
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_times_give_the_period_or_a_reason_in_bounded_memory(kind):
    search(*observe(wave))  # compiling takes memory too
    for seed in range(3):
        random = np.random.default_rng(seed)
        times = awkward_times(kind, random)
        values = wave(times / 0.617) + random.normal(0, 0.1, len(times))
        tracemalloc.start()
        folded = search(times, values)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 50e6
        if AWKWARD[kind] is None:
            assert folded.periods == pytest.approx([0.617], rel=1e-3)
        else:
            assert len(folded) == 0
            assert AWKWARD[kind] in folded.skipped["reason"].iloc[0]


@pytest.mark.parametrize(
    ("period", "shortest", "longest"),
    [(1.37, 1.3699, 1.3701), (1.37, 1, 1e9), (5.003e-5, 5e-5, 5.01e-5), (150, 10, 190)],
)
def test_any_range_that_holds_the_period_finds_it(period, shortest, longest):
    times, values = observe(lambda p: np.sin(2 * np.pi * p), period=period)
    folded = search(times, values, min_period=shortest, max_period=longest)
    assert abs(1 / folded.periods[0] - 1 / period) * 200 < 0.02  # cycles over the span


def test_a_dense_run_of_under_a_cycle_does_not_hide_the_period():
    for seed in range(8):
        random = np.random.default_rng(seed)
        nights = random.choice(2500, 60, replace=False) + random.uniform(0, 0.3, 60)
        times = np.append(nights, 1000 + random.uniform(0, 3, 2000))
        values = wave(times / 7.7) + random.normal(0, 0.1, len(times))
        assert search(times, values).periods == pytest.approx([7.7], rel=1e-4)


def test_a_trend_is_no_period():
    times = np.random.default_rng(0).uniform(0, 200, 1000)
    for values in (times, np.sin(times / 50), np.cos(times / 30)):
        assert "no usable period" in search(times, values).skipped["reason"][0]


def test_the_range_takes_units():
    from astropy import table, units

    times, values = observe(wave)
    expected = search(times, values, min_period=0.5, max_period=3).periods
    quantities, texts = (12 * units.hour, 3 * units.day), [("12h", "3d"), ("0.5", "3 days")]
    for shortest, longest in [quantities, pd.to_timedelta(["12h", "3D"]), *texts]:
        assert search(times, values, min_period=shortest, max_period=longest).periods == expected
    seconds = table.QTable({"t": times * 86400 * units.s, "mag": values})
    for shortest in (12 * units.hour, "12h"):
        folded = te.fold(seconds, time="t", value="mag", min_period=shortest)
        assert folded.periods == pytest.approx([1.37 * 86400], rel=2e-4)
    for text in ("soon", "", "6 parsecs", "1M"):
        with pytest.raises(ValueError, match=r"min_period must .* a duration like '6h'"):
            search(times, values, min_period=text)
    with pytest.raises(ValueError, match="not convertible"):
        search(times, values, min_period=3 * units.m)


def transits(period, noise, half_width=0.064):
    """One TESS sector of a trapezoid, whose depth is 1."""
    times = np.arange(1300) / 48
    dip = np.clip(4 * (1 - np.abs(times % period - 0.7) / half_width), 0, 1)
    return times, np.random.default_rng(0).normal(100, noise, len(times)) - dip


@pytest.mark.parametrize("magnitudes", [False, True])
@pytest.mark.parametrize("noise", [0.02, 0.1])
def test_a_transiting_planet_gets_its_period(noise, magnitudes):
    for period in np.linspace(1.3, 6.2, 20):
        times, flux = transits(period, noise)
        found = search(times, -flux if magnitudes else flux, magnitudes=magnitudes)
        assert found.periods == pytest.approx([period], rel=3e-3)


@pytest.mark.parametrize("period", [5.6, 6.8, 6.9])
def test_a_transit_that_fits_best_at_a_seventh_of_its_period_is_multiplied_back(period):
    assert search(*transits(period, 0.1)).periods == pytest.approx([period], rel=0.01)


def test_back_ends_agree_on_a_transit(backend):
    times, flux = (column[::2] for column in transits(4.4, 0.02))
    assert search(times, flux, backend=backend).periods == pytest.approx([4.4], rel=5e-3)


def test_twin_eclipses_as_narrow_as_a_transit_are_still_doubled():
    times, random, ratios = np.arange(1300) / 48, np.random.default_rng(0), []
    for period in np.linspace(2.6, 9, 12):
        dips = np.clip(1 - np.abs(times % (period / 2) - 0.7) / 0.12, 0, 1)
        values = dips + random.normal(0, 0.02, len(times))
        ratios.extend(search(times, values, magnitudes=True).periods / period)
    # Now and then, noise passes for a shallow secondary eclipse.
    assert np.isclose(ratios, 1, 3e-3).sum() >= 11


def test_precise_sparse_binaries_keep_their_period():
    ratios = []
    for seed, period in enumerate(np.linspace(0.81, 2.9, 20)):
        times, values = observe(binary(0.8, 0.02), 70, period, 0.005, seed)
        ratios.extend(search(times, values, magnitudes=True).periods / period)
    assert np.isclose(ratios, 1, 1e-3).sum() >= 15
    assert (np.isclose(ratios, 1, 1e-3) | np.isclose(ratios, 0.5, 1e-3)).all()


def test_a_slight_difference_between_cycles_does_not_double_a_precise_period():
    times, values = observe(lambda p: wave(2 * p) + 0.02 * np.sin(2 * np.pi * p), noise=1e-3)
    assert search(times, values).periods == pytest.approx([1.37 / 2], rel=1e-4)


@pytest.mark.parametrize(
    ("kind", "least"),
    [("Ecl", 0.9), ("EA", 0.85), ("RRc", 0.955), ("RRd", 0.75), ("CepII", 0.71), ("Rot", 0.46)],
)
def test_the_rules_for_multiples_hold_on_real_stars(real_data, kind, least):
    folder = real_data / "astro/catalina_periodic"
    labels = pd.read_csv(folder / "labels.csv", dtype={"id": str}, index_col="id")
    truth = labels["period"][labels["class"] == kind]
    points = pd.read_parquet(folder / "lightcurves.parquet").astype({"id": str})
    folded = te.fold(
        points[points["id"].isin(truth.index)], id="id", time="time", value="mag", error="err"
    )
    assert np.isclose(folded.periods, truth[folded.names], 1e-3, 0).sum() >= least * len(truth)
