"""Input on which a trial could plant nothing, or the wrong thing, and count as a miss."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.injection.planting import checked_shape

NOISE = np.random.default_rng(0).normal(size=(3, 200))
MAGNITUDES = pd.Series(18 + 0.02 * NOISE[0], name="mag")


@pytest.mark.parametrize("job", [te.find_transients, te.find_flares])
@pytest.mark.parametrize("data", [MAGNITUDES, MAGNITUDES.to_frame(), {"mag": MAGNITUDES.values}])
def test_magnitudes_known_only_by_their_name_get_the_trials_of_declared_ones(job, data):
    declared = pd.DataFrame({"mjd": np.arange(200.0), "mag": MAGNITUDES})
    found, expected = (
        te.sensitivity(job, each, [0.03, 0.5], durations=20, trials=6) for each in (data, declared)
    )
    assert found.unit == expected.unit and found.table["share"].iloc[-1] == 1
    pd.testing.assert_frame_equal(found.table, expected.table)


def test_repeated_times_do_not_make_the_durations_0():
    flux = pd.Series(100 + NOISE[0], np.repeat(np.arange(100.0), 2))
    table = te.sensitivity(te.find_flares, flux, 0.5, trials=4).table
    assert table["duration"].tolist() == [5, 20, 40] and table["share"].iloc[0] == 1


@pytest.mark.parametrize("on_branch", [False, True])
def test_a_benchmark_of_zeros_is_skipped_and_not_missed(on_branch):
    main = pd.DataFrame({"allocations": 0.0, "seconds": 100 + NOISE[0, :60]})
    given = {"data": main[-2:], "against": main} if on_branch else {"data": main, "durations": 8}
    with pytest.warns(UserWarning, match="such as 'allocations'"):
        found = te.sensitivity(te.find_regressions, sizes=0.5, better="lower", trials=4, **given)
    assert set(found.table["share"]) == {1} and set(found.table["trials"]) == {4}


@pytest.mark.parametrize("better", ["lower", "higher"])
@pytest.mark.parametrize("main", [NOISE[0, :60] - 100, np.append(0, 100 + NOISE[0, :60])])
def test_a_branch_recovers_the_size_where_not_all_values_are_positive(main, better):
    found = te.sensitivity(
        te.find_regressions, main[-2:], 0.5, against=main, better=better, trials=4
    )
    assert found.table["recovered"].tolist() == pytest.approx([1, 1], abs=0.06)


@pytest.mark.parametrize("shape", [lambda phases: np.sin(np.pi * phases), [1, 9, 1]])
def test_a_shape_reaches_its_size_however_few_the_steps(shape):
    found = te.sensitivity(te.find_incidents, NOISE, 50, durations=[1, 2], shape=shape, trials=6)
    assert found.table["recovered"].tolist() == pytest.approx([1, 1], abs=0.1)


def test_a_long_list_is_scaled_by_its_own_peak():
    shape = checked_shape([0, 5, *[1] * 2998])
    assert shape(np.array([1.5 / 3000, 0.5])).tolist() == [1, 0.2]


def test_a_shape_that_peaks_late_peaks_within_the_light_curve():
    found = te.sensitivity(
        te.find_flares, 100 + NOISE, 0.5, durations=80, shape=[0] * 9 + [1], trials=20
    )
    assert (found.trials["start"] + 72).between(-1, 199).all()
    assert found.table["share"].item() >= 0.9


def test_default_sizes_in_the_data_s_unit_follow_its_noise():
    found = te.sensitivity(te.find_incidents, 1e4 * NOISE, durations=2, unit="value", trials=3)
    assert found.table["share"].iloc[[0, -1]].tolist() == [0, 1]


def test_no_default_dip_is_deeper_than_a_total_eclipse():
    found = te.sensitivity(te.find_flares, 20 + NOISE, durations=10, dips=True, trials=2)
    assert found.table["size"].min() == -1


def test_the_summary_of_drops_speaks_of_their_strength():
    weak, strong = (
        te.sensitivity(te.find_incidents, NOISE, size, durations=2, trials=3).summary
        for size in (-0.1, -50)
    )
    assert "beyond -0.1 σ" in weak and "-50 σ or weaker" in strong


@pytest.mark.parametrize(
    ("job", "size"), [(te.find_flares, 0.3), (te.find_incidents, 40)], ids=["flares", "incidents"]
)
def test_each_back_end_gives_the_same_trials(job, size, backend):
    found, expected = (
        te.sensitivity(job, 100 + NOISE[0], size, durations=6, trials=2, backend=name).trials
        for name in (backend, "numpy")
    )
    pd.testing.assert_frame_equal(found, expected, rtol=1e-4)
    assert found["found"].all()


def test_a_branch_with_several_benchmarks_may_have_one_that_is_not_positive():
    main = NOISE[:, :60] + [[100], [-100], [100]]
    found = te.sensitivity(
        te.find_regressions, main[:, -2:], 0.5, against=main, better="lower", trials=3
    )
    assert found.by_series["recovered"].tolist() == pytest.approx([1] * 6, abs=0.1)
