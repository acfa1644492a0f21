import numpy as np
import pytest

from cpu_fallback.shared.pcad_periods import SearchPoints
from gpu_tsevents.arrays import to_host
from gpu_tsevents.backends import select_backend

from .oracles import direct_fourier
from .test_fold import observe, wave


@pytest.mark.parametrize(("terms", "rounds"), [(3, 0), (17, 2), (37, 0)])
def test_fits_equal_the_gaussian_process(backend, terms, rounds):
    random, series = np.random.default_rng(terms), []
    for count in (11, 67):
        times = np.sort(random.uniform(-90, 110, count))
        values = wave(times / 1.37) + 0.1 * random.standard_t(2, count)
        series.append((times, values, random.uniform(0.2, 2, count)))
    trials, ridge = np.array([[0.7302, 0.11], [0.7296, 3.3]]), random.uniform(0.5, 9, terms)
    engine = select_backend(backend, "pcad")
    arrays = *np.hstack(series), np.array([0, 11, 78])
    points = SearchPoints(*map(engine.asarray, arrays))
    fits = engine.kernels.fit_harmonics(
        points, engine.asarray(trials), engine.asarray(ridge), rounds
    )
    for place, trial in np.ndenumerate(trials):
        expected = direct_fourier(*series[place[0]], trial, ridge, rounds)
        for got, wanted in zip(fits, expected, strict=True):
            np.testing.assert_allclose(to_host(got)[place], wanted, rtol=1e-5, atol=1e-6)


def peaks(backend, times, values, size, count):
    """In cycles a day, from a grid of ten cells a day."""
    engine = select_backend(backend, "pcad")
    arrays = times * 10, values, np.array([0, len(times)]), np.array([[5, int(0.4 * size)]])
    places = engine.kernels.periodogram_peaks(*map(engine.asarray, arrays), size, count, size)
    return to_host(places)[0] / 8 * 10 / size


def test_peaks_are_those_of_the_direct_sums(backend):
    random = np.random.default_rng(0)
    times = np.sort(random.uniform(0, 200, 900))
    waves = {3.81: 1.0, 0.213: 0.9, 2.0217: 0.8, **{k * 0.41: 0.6 for k in (1, 2, 3, 4)}}
    values = sum(size * np.cos(2 * np.pi * frequency * times) for frequency, size in waves.items())
    plain, summed = peaks(backend, times, values, 6144, 3)
    grid = np.arange(40, 19661) * 10 / 6144 / 8
    power = np.abs([values @ np.exp(2j * np.pi * frequency * times) for frequency in grid])
    for peak in plain:
        assert abs(grid[power.argmax()] - peak) * 200 < 0.05
        power[np.abs(grid - peak) < 0.01] = 0
    assert summed[0] / 4 == pytest.approx(0.41, abs=3e-4)


def test_the_highest_peak_is_that_of_nifty_ls(backend):
    lombscargle = pytest.importorskip("nifty_ls").lombscargle
    for seed in range(4):
        times, values = observe(wave, 200, 0.27 + seed**3, 0.5, seed)
        times, values = np.sort(times) - times.min(), values[times.argsort()] - values.mean()
        theirs = lombscargle(times, values, fmin=0.01, fmax=4, Nf=40_000, nthreads=1)
        best = peaks(backend, times, values, 6144, 1)[0, 0]
        assert abs(theirs.freq()[theirs.power.argmax()] - best) * 200 < 0.1


def test_no_launch_is_long(machine, monkeypatch):
    import gpu_tsevents as te
    from gpu_tsevents.cuda import launch
    from gpu_tsevents.cuda.pcad import folding as pcad_folding

    times, values = zip(*(observe(wave, count) for count in (60, 70, 200)), strict=True)
    expected = te.fold(times, values, [1.37, None, 1.37], min_period=1, backend="cuda")
    monkeypatch.setattr(launch, "MOST_STEPS", 1000)
    monkeypatch.setattr(pcad_folding, "LONGEST_CURVE", 100)
    machine.launches.clear()
    sliced = te.fold(times, values, [1.37, None, 1.37], min_period=1, backend="cuda")
    np.testing.assert_allclose(sliced, expected, atol=1e-12)
    for kernel in ("bin_without_spikes", "add_detail", "interpolate"):
        assert machine.launches.count(kernel) >= 3
    assert machine.launches.count("fit_harmonics") > 64
