"""Guessed roles never cost a frame its events in silence."""

import warnings

import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.series import as_batch

ROWS = np.arange(200)
HOURS = pd.date_range("2024-01-01", periods=200, freq="h")
MACHINES = np.random.default_rng(1).integers(0, 40, 200)
QUIET = pytest.mark.filterwarnings("error")


def metric(step=30, seed=0):
    return np.random.default_rng(seed).normal(100, 2, 200) + step * (ROWS >= 120)


def steps(frame, **columns):
    changes = te.detect_changes(frame, backend="numpy", **columns).changes
    return list(zip(changes["series"], changes["position"], strict=True))


SPARE = {
    "host": [f"runner-{n}" for n in MACHINES],
    "worker_id": MACHINES,
    "branch": np.where(ROWS < 120, "v1", "v2"),
    "instance": np.where(MACHINES > 1, "usual", "rare"),
    "band": np.where(ROWS % 2, "5GHz", "2GHz"),
}
ORDERS = {
    "oldest first": ROWS,
    "newest first": ROWS[::-1],
    "one row late": np.append(np.delete(ROWS, 50), 50),
    "shuffled": np.random.default_rng(2).permutation(200),
}


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("name", SPARE)
def test_a_column_that_the_times_do_not_need_splits_nothing(name, order):
    frame = pd.DataFrame({"at": HOURS, "ms": metric(), name: SPARE[name]}).iloc[ORDERS[order]]
    with pytest.warns(UserWarning, match=f"pass id='{name}'") as said:
        assert steps(frame, time="at", value="ms") == [("ms", 120)]
    assert said[0].filename == __file__


@QUIET
@pytest.mark.parametrize("layout", ["repeat", "restart", "restart unsorted", "labels restart"])
def test_times_that_repeat_or_start_again_call_for_the_id(layout):
    lag = pd.Timedelta(minutes=0 if layout == "repeat" else 1)
    parts = [
        pd.DataFrame({"host": h, "at": HOURS + n * lag, "ms": metric()}) for n, h in enumerate("ab")
    ]
    if layout == "restart unsorted":
        parts = [part.iloc[ORDERS["shuffled"]] for part in parts]
    frame = pd.concat(parts)
    frame = frame.sort_values("at", kind="stable") if layout == "repeat" else frame
    frame = frame.drop(columns="at") if layout == "labels restart" else frame
    assert steps(frame, value="ms") == [("a", 120), ("b", 120)]


def test_only_the_needed_ids_split_and_the_remedy_works():
    runs = pd.DataFrame({"at": HOURS, "ms": metric(), "host": SPARE["host"]})
    frame = pd.concat([runs.assign(test="a"), runs.assign(test="b")])
    with pytest.warns(UserWarning, match=r"by host.*id=\['host', 'test'\]"):
        assert steps(frame, value="ms") == [("a", 120), ("b", 120)]
    columns = {"id": ["host", "test"], "value": "ms"}
    assert f"{SPARE['host'][0]}:b" in as_batch(frame, **columns)
    lazy = dask.dataframe.from_pandas(frame.reset_index(drop=True), npartitions=2)
    assert te.detect_changes(lazy, **columns).n_series == 2 * len(set(MACHINES))


def test_an_id_that_deals_a_frame_of_numbers_into_scraps_is_not_used():
    with pytest.warns(UserWarning, match="pass id='worker_id'"):
        assert steps(pd.DataFrame({"worker_id": MACHINES, "cpu": metric()}, HOURS)) == [
            ("cpu", 120)
        ]


@QUIET
def test_the_numbers_beside_a_value_are_searched():
    frame = pd.DataFrame({"timestamp": 1_700_000_000 + 60 * ROWS, "value": metric(0), "run": ROWS})
    frame = frame.assign(error=metric(), lat=metric(), hour=HOURS.hour)
    assert steps(frame) == [("error", 120), ("lat", 120)]
    assert list(as_batch(frame)) == ["value", "error", "lat"]


def test_a_long_table_names_the_numbers_that_it_leaves_out():
    frame = pd.DataFrame({"host": "a", "at": HOURS, "value": metric(), "errors": metric()})
    with pytest.warns(UserWarning, match="left out the numbers in errors"):
        assert steps(pd.concat([frame, frame.assign(host="b")])) == [("a", 120), ("b", 120)]


@QUIET
@pytest.mark.parametrize(
    "columns",
    [
        {"flux": metric(), "quality": (ROWS >= 120).astype(int)},
        {"flux": metric(), "error": np.where(ROWS >= 120, -1.0, 1.0)},
        {"magnitude": 60 + ROWS % 3 + 35 * (ROWS >= 120)},
    ],
)
def test_a_flux_that_is_not_of_a_star_keeps_its_points(columns):
    frame = pd.DataFrame({"meter": "a", "at": HOURS, **columns})
    assert steps(frame, id="meter", time="at", value=next(iter(columns))) == [("a", 120)]


def test_photometry_drops_points_with_a_warning_on_dask_too():
    frame = pd.DataFrame({"id": 1, "mjd": 5e4 + ROWS, "flux": metric(), "quality": 1 * (ROWS < 3)})
    for data in (frame, dask.dataframe.from_pandas(frame, npartitions=2)):
        with pytest.warns(UserWarning, match="dropped 3 points: 3 flagged in quality"):
            assert steps(data, id="id") == [(1, 120)]


NAMES = """value val measurement error errors err e sigma quality flux magnitude mag time t ts date
lat long altitude comments version tag note build run index step day week month hour year phase
seconds elapsed epoch sample target star station object series id user_id band filter age period
p class rate latency_err unit test count report_year""".split()  # noqa: SIM905
SURROUNDINGS = {
    "dates in the index": lambda frame: frame.set_axis(HOURS),
    "no times": lambda frame: frame,
    "Unix time": lambda frame: frame.assign(timestamp=1_700_000_000 + 60 * ROWS),
    "one device": lambda frame: frame.assign(device_id=7),
    "two hosts": lambda frame: pd.concat(frame.assign(at=HOURS, host=host) for host in "ab"),
}


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("surround", SURROUNDINGS.values(), ids=SURROUNDINGS)
def test_renaming_a_metric_never_changes_its_events_in_silence(surround, seed):
    random = np.random.default_rng(seed)
    values = metric().round().astype(int) if seed % 2 else metric()
    for name, other in zip(NAMES, random.permutation(NAMES), strict=True):
        frame = surround(pd.DataFrame({other: metric(0, 5), name: values}))
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                batch = as_batch(frame, value=name if seed == 3 else None)
            except ValueError:
                continue  # not in silence
        found = [np.array_equal(batch[series], values) for series in batch]
        assert said or sum(found) == len(frame) // 200, (name, other)


def test_map_partitions_learns_the_columns_from_a_table_without_rows():
    frame = pd.DataFrame({"id": ROWS // 100, "mjd": 5e4 + ROWS, "flux": metric()})
    lazy = dask.dataframe.from_pandas(frame, npartitions=2).query("id > 0")
    meta, whole = te.scan(frame[:0]).events, te.scan(frame).events
    assert meta.dtypes.equals(whole.dtypes)
    got = lazy.map_partitions(lambda rows: te.scan(rows).events, meta=meta).compute()
    assert got["score"].tolist() == whole["score"].tolist() != []


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(("value", "times"), [("flux", np.sqrt(ROWS)), ("load", 60 * ROWS)])
def test_shuffled_times_are_warned_of_and_the_remedy_works(value, times, named):
    frame = pd.DataFrame({"time": times, value: metric()}).iloc[ORDERS["shuffled"]]
    columns = {"value": value} if named else {}
    if not (named and value == "flux"):  # which is a light curve, and is sorted
        with pytest.warns(UserWarning, match="out of order. Pass time='time'"):
            assert as_batch(frame, **columns)[value].tolist() == frame[value].tolist()
    assert steps(frame, time="time", **columns) == [(value, 120)]


@QUIET
@pytest.mark.parametrize("durations", [metric(), metric().round()])
def test_a_time_that_is_a_duration_is_searched_without_a_warning(durations):
    assert steps(pd.DataFrame({"time": durations, "memory": metric(0)})) == [("time", 120)]


@QUIET
def test_times_that_start_again_with_each_id_are_in_order():
    runs = pd.concat(pd.DataFrame({"host": h, "time": ROWS, "ms": metric()}) for h in "ab")
    assert steps(runs, id="host", value="ms") == [("a", 120), ("b", 120)]


@QUIET
def test_a_named_flux_is_sorted_by_evenly_spaced_times():
    frame = pd.DataFrame({"time": ROWS, "flux": metric()}).iloc[ORDERS["shuffled"]]
    assert steps(frame, value="flux") == [("flux", 120)]


def test_a_shuffled_timestamp_is_warned_of_whatever_its_steps():
    frame = pd.DataFrame({"timestamp": 1.7e9 + ROWS**2, "load": metric()})
    with pytest.warns(UserWarning, match="Pass time='timestamp'"):
        as_batch(frame.iloc[ORDERS["shuffled"]])
