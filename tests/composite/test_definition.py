"""The alarms equal plain enumeration of the definition."""

from functools import cache
from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .oracle import assert_alarms, naive_alarms

H = 1.37  # low, for many alarms, and not a value that counts can hit exactly


@cache
def data(kind):
    rng = np.random.default_rng(1)
    x = rng.poisson(20, (5, 70)).astype(float)
    x[1:3, 45:52] += np.arange(7) * 3
    noise = rng.normal(size=x.shape)
    if kind == "opposed":
        x = noise
        x[1] = -x[0] + 1e-3 * noise[1]
        x[2] -= 0.8 * x[3]
    elif kind == "gaps":
        x[rng.random(x.shape) < 0.05] = np.nan
        x[:, 30:33] = x[4, :28] = np.nan
    elif kind == "absent days":
        x[:, [5, 30, 31, 47]] = np.nan
    elif kind == "sparse":
        x = rng.poisson(0.08, x.shape).astype(float)
    elif kind == "scales":
        x = noise * 10.0 ** np.array([[-9], [-9], [0], [3], [6]])
    elif kind == "flat stretches":
        x = noise
        x[:2, 15:50] = [[0.25], [0.5]]
    elif kind == "a huge value":
        x = noise
        x[0, 25] = -1e9
    return x


@cache
def expected(kind):
    return naive_alarms(data(kind), H)


@pytest.mark.parametrize(
    "kind",
    [
        "counts",
        "opposed",
        "gaps",
        "absent days",
        "sparse",
        "scales",
        "flat stretches",
        "a huge value",
    ],
)
def test_alarms_equal_enumeration(backend, kind):
    result = te.composite_cusum(data(kind), h=H, backend=backend)
    assert_alarms(result.alarms, expected(kind), rel=1e-8)
    assert result.settings["h"] == H


@pytest.mark.parametrize("kind", ["counts", "gaps", "sparse"])
def test_an_offset_changes_nothing(backend, kind):
    assert_alarms(te.composite_cusum(data(kind) + 1e9, h=H, backend=backend).alarms, expected(kind))


def test_an_offset_on_fractions_costs_only_their_own_rounding(backend):
    shifted = data("opposed") + 1e9
    alarms = te.composite_cusum(shifted, h=H, backend=backend).alarms
    assert_alarms(alarms, naive_alarms(shifted - 1e9, H))


@cache
def random_case(seed):
    rng = np.random.default_rng(seed)
    settings = {
        "h": rng.uniform(0.2, 2),
        "max_terms": seed % 5 + 1,
        "slack": [0, 0.4, 1.3][seed % 3],
        "baseline": int(rng.integers(3, 12)),
        "cusum_window": int(rng.integers(1, 16)),
        "differences": bool(seed % 4),
    }
    k = int(rng.integers(2, 7))
    x = rng.normal(size=(k, k)) @ rng.standard_t(3, (k, 36))
    x[rng.random(x.shape) < [0, 0.03][seed % 2]] = np.nan
    return x, settings, naive_alarms(x, **settings)


@pytest.mark.parametrize("seed", range(10))
def test_random_settings_equal_enumeration(backend, seed):
    x, settings, alarms = random_case(seed)
    assert_alarms(te.composite_cusum(x, **settings, backend=backend).alarms, alarms)


@pytest.mark.parametrize(("max_terms", "missing"), [(2, 0), (3, 0), (3, 0.003), (4, 0), (5, 0)])
def test_pruning_loses_nothing_in_a_larger_search(max_terms, missing):
    rng = np.random.default_rng(max_terms)
    x = rng.normal(size=(13, 120)) * rng.uniform(0.2, 5, (13, 1))
    x += rng.normal(size=(13, 1)) * rng.normal(size=120)
    x[rng.random(x.shape) < missing] = np.nan
    options = {"h": 2.5, "max_terms": max_terms, "differences": False}
    pruned = te.composite_cusum(x, **options, backend="numba")
    every = [c for m in range(1, max_terms + 1) for c in combinations(range(13), m)]
    full = te.composite_cusum(x, h=2.5, composites=every, backend="numba")
    pd.testing.assert_frame_equal(pruned.alarms, full.alarms, check_exact=True)
    assert full.n_calculated == full.n_considered == pruned.n_considered == len(every) * 99
    assert (
        0 < len(pruned.alarms) <= pruned.n_calculated < (0.3 if missing else 0.05) * len(every) * 99
    )


@pytest.mark.parametrize("kind", ["counts", "gaps", "opposed"])
def test_back_ends_prune_alike_and_agree_to_the_bit(backend, kind):
    got, plain = (te.composite_cusum(data(kind), h=H, backend=b) for b in (backend, "numpy"))
    assert (got.n_composites, got.n_considered) == (30, 30 * 49)
    assert got.n_calculated == plain.n_calculated
    pd.testing.assert_frame_equal(got.alarms, plain.alarms, check_exact=True)


def test_more_alarms_than_the_first_buffer_holds(backend):
    x = np.random.default_rng(0).normal(size=(17, 22))
    x[:, -1] += 100
    result = te.composite_cusum(x, max_terms=17, h=1, differences=False, backend=backend)
    assert result.alarms["composite"].nunique() == len(result.alarms) == 2**17 - 1


@pytest.mark.parametrize("options", [{}, {"h": H}, {"h": H, "day_of_week": True}])
def test_no_alarm_depends_on_later_data(backend, options):
    x = data("gaps").copy()
    x[3, :55] = np.nan  # begins late
    x[0, 60] = 0.5  # stops being a count
    x[1, 40] += 90
    whole = te.composite_cusum(x, **options, backend=backend).alarms
    for stop in (41, 50, 60):
        early = te.composite_cusum(x[:, :stop], **options, backend=backend).alarms
        assert len(early)
        pd.testing.assert_frame_equal(early, whole[whole["position"] < stop], check_exact=True)


def test_falls_are_rises_of_the_negative(backend):
    x = data("counts")
    both = te.composite_cusum(x, h=H, direction="both", backend=backend).alarms
    low = te.composite_cusum(x, h=H, direction="low", backend=backend).alarms
    assert_alarms(low, naive_alarms(-x, H))
    assert_alarms(both[both["direction"] == "high"], expected("counts"))
    pd.testing.assert_frame_equal(both[both["direction"] == "low"].reset_index(drop=True), low)


def test_listed_composites_replace_the_search(backend):
    frame = pd.DataFrame(data("gaps").T, columns=["age 0-4", "age 0", "a + b", "c", "d"])
    listed = ["age 0-4+c", ("c", "age 0-4"), "age 0 - c + d", "a + b", ["age 0", "a + b"]]
    got = te.composite_cusum(frame, h=H, composites=listed, backend=backend)
    x = data("gaps")
    by_hand = {
        "age 0-4 + c": x[0] + x[3],
        "age 0 - c + d": x[1] - x[3] + x[4],
        "a + b": x[2],
        "age 0 + a + b": x[1] + x[2],
    }
    alarms = {(t, n): s for n, y in by_hand.items() for (t, _), s in naive_alarms([y], H).items()}
    assert got.n_composites == 4
    assert_alarms(got.alarms, alarms)


@pytest.mark.parametrize(
    ("level", "step", "statistic"),
    [(0, 5, 5 * 21**0.5 - 1), (1e9, 3, 3 * 21**0.5 - 1), (0.1, 0.1, 999), (0, 1e-9, 999)],
)
def test_a_step_after_a_flat_baseline_alarms_finitely(backend, level, step, statistic):
    x = np.full((3, 50), float(level))
    x[1, 40:] += step
    result = te.composite_cusum(x, backend=backend)
    assert result.events[["composite", "start"]].to_numpy().tolist() == [["1", 40]]
    assert result.alarms["statistic"].max() == pytest.approx(statistic)


def test_one_case_or_none_after_zeros_is_no_alarm(backend):
    x = np.zeros((3, 90))
    x[0, 30], x[1, 60] = 1, 40
    assert set(te.composite_cusum(x, backend=backend).alarms["position"]) == {60}


def test_rounding_in_shares_that_add_up_to_one_is_no_alarm(backend):
    shares = np.random.default_rng(0).dirichlet(np.ones(3), 200).T
    names = set(te.composite_cusum(shares, h=0.5, backend=backend).alarms["composite"])
    assert "0 + 1" in names
    assert "0 + 1 + 2" not in names


def test_work_stays_on_the_device_that_holds_the_data(cupy, machine):
    x = np.random.default_rng(0).normal(size=(3, 3000))
    with cupy.cuda.Device(1):
        on_second = cupy.asarray(x)
    te.composite_cusum(on_second[:, :30])  # the self-check copies its own results
    before = machine.downloaded_bytes
    alarms = te.composite_cusum(on_second, day_of_week=True).alarms
    assert machine.downloaded_bytes - before < x.nbytes / 2
    assert len(alarms)
    pd.testing.assert_frame_equal(alarms, te.composite_cusum(x, day_of_week=True).alarms)
