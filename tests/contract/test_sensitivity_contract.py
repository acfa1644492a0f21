"""The contracts of the detectors, as far as they apply to ``te.sensitivity``, for each job."""

import dataclasses
import pickle
import threading
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from benchmarks.harness import working_megabytes
from gpu_tsevents.injection import batches
from gpu_tsevents.series import as_batch

from .test_contract import ARRAY_FORMS, TABLE_FORMS

LONG = {"id": "who", "time": "when", "value": "what"}


class Planted(NamedTuple):
    job: object
    sizes: list
    """The job misses the first and finds the second."""
    duration: int
    settings: dict = {}  # noqa: RUF012
    on_branch: bool = False

    def __call__(self, data, *, form=None, **arguments):
        """``form`` turns the data into what is passed. A branch is judged against the same runs."""
        given = (lambda: data) if form is None else (lambda: form(data))
        against = {"against": given()} if self.on_branch else {}
        arguments = {"backend": "numpy", "trials": 3, **self.settings, **against, **arguments}
        return te.sensitivity(self.job, given(), self.sizes, durations=self.duration, **arguments)


JOBS = {
    "transients": Planted(te.find_transients, [0.1, 30], 8),
    "flares": Planted(te.find_flares, [0.001, 1], 10),
    "incidents": Planted(te.find_incidents, [0.1, 40], 3),
    "main": Planted(te.find_regressions, [0.001, 1], 8, {"better": "lower"}),
    "branch": Planted(te.find_regressions, [0.001, 1], 2, {"better": "lower"}, on_branch=True),
    "outbreaks": Planted(te.find_outbreaks, [1, 2000], 3),
}


@pytest.fixture(params=JOBS)
def name(request):
    return request.param


def frame():
    """Counts with gaps, which every job takes."""
    rng = np.random.default_rng(0)
    days = pd.date_range("2024-01-01", periods=90, name="when", unit="ns")
    table = pd.DataFrame(rng.poisson(900, (90, 3)), days, ["a", "b", "c"], float)
    return table.mask(rng.random(table.shape) < 0.02)


def long(wide):
    return wide.reset_index().melt("when", var_name="who", value_name="what")


@cache
def expected(name):
    trials = JOBS[name](frame()).trials
    assert 0 < trials["found"].sum() < len(trials)
    return trials


def assert_usual(found, name, names=None):
    usual = expected(name)
    usual = usual if names is None else usual.assign(series=usual["series"].map(names))
    pd.testing.assert_frame_equal(found.trials, usual, rtol=1e-6)


def test_back_ends_agree(name, backend):
    assert_usual(JOBS[name](frame(), backend=backend), name)


def test_chunks_and_threads_change_nothing(name, monkeypatch):
    monkeypatch.setattr(batches, "_RUNS_PER_BATCH", 2)
    for kind in batches._SERIES_WORTH_THREADS:
        monkeypatch.setitem(batches._SERIES_WORTH_THREADS, kind, 0)
    for budget in (100, "1GB"):
        with te.configure(memory_budget=budget, threads=3):
            assert_usual(JOBS[name](frame(), backend="numba"), name)


def test_a_client_changes_nothing(monkeypatch):
    monkeypatch.setattr(batches, "_RUNS_PER_BATCH", 2)
    distributed = pytest.importorskip("distributed")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        for name, run in JOBS.items():
            before = client.cluster.scheduler.n_tasks
            assert_usual(run(frame(), client=client), name)
            assert client.cluster.scheduler.n_tasks > before


@pytest.mark.parametrize("form", ARRAY_FORMS)
def test_arrays_equal_frames_and_are_left_alone(name, form):
    data = ARRAY_FORMS[form](frame().to_numpy().T.copy())
    before = np.array(data)
    assert_usual(JOBS[name](data, times=frame().index), name, {"a": 0, "b": 1, "c": 2})
    np.testing.assert_array_equal(np.array(data), before)


def test_device_arrays_equal_host_arrays(name, cupy):
    data = cupy.asarray(frame().to_numpy().T)
    assert_usual(JOBS[name](data, times=frame().index), name, {"a": 0, "b": 1, "c": 2})
    np.testing.assert_array_equal(data.get(), frame().to_numpy().T)


def test_labelled_containers_agree_and_are_left_alone(name):
    import dask.dataframe
    import xarray

    wide, batch = frame(), as_batch(frame())
    for data, columns in [
        (wide, {}),
        (batch, {}),
        (wide.astype("float32"), {}),
        (wide.astype("Int32"), {}),
        (wide.sample(frac=1, random_state=0), {}),
        (dict(wide.items()), {}),
        (xarray.DataArray(wide.to_numpy(), {"time": wide.index.values, "x": list(wide)}), {}),
        (dask.dataframe.from_pandas(wide, npartitions=2), {}),
        (long(wide), LONG),
    ]:
        assert_usual(JOBS[name](data, **columns), name)
    pd.testing.assert_frame_equal(wide, frame())
    np.testing.assert_array_equal(batch.values, frame().to_numpy().T)


@pytest.mark.parametrize("form", TABLE_FORMS.values(), ids=TABLE_FORMS)
def test_arrow_and_polars_tables_equal_pandas(name, form):
    assert_usual(JOBS[name](long(frame()), form=form, **LONG), name)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("value", "reason"), [(np.nan, "missing|no value"), (np.inf, "infinite")])
def test_an_unusable_series_is_skipped_with_a_reason(name, value, reason):
    found = JOBS[name](frame().assign(odd=value))
    assert found.skipped["series"].tolist() == ["odd"]
    assert found.skipped["reason"].str.contains(reason).item()
    assert set(found.trials["series"]) == {"a", "b", "c"}


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        (["a", "b"], "text"),
        (np.zeros((2, 3, 4)), "shape"),
        (frame()[:0], "no series"),
    ],
)
def test_bad_input_names_the_cause(name, data, cause):
    with pytest.raises(ValueError, match=cause):
        JOBS[name](data)


def test_the_back_end_is_checked(name):
    with pytest.raises(ValueError, match="backend must be"):
        JOBS[name](frame(), backend="opencl")


def test_progress_counts_the_trials(name):
    calls = []
    with te.configure(memory_budget=100, progress=lambda *pair: calls.append(pair)):
        JOBS[name](frame())
    assert calls == [(done, 6) for done in range(1, 7)]


@pytest.mark.parametrize("name", ["branch", "outbreaks"])
def test_trials_that_are_runs_of_their_own_go_to_threads(name, monkeypatch):
    run, threads = batches._run, set()
    monkeypatch.setattr(
        batches, "_run", lambda *given: threads.add(threading.current_thread()) or run(*given)
    )
    for kind in batches._SERIES_WORTH_THREADS:
        monkeypatch.setitem(batches._SERIES_WORTH_THREADS, kind, 3)
    with te.configure(threads=2):
        JOBS[name](frame())
    assert threads and threading.current_thread() not in threads


def test_only_the_seed_decides_the_places(name):
    assert_usual(JOBS[name](frame(), seed=0), name)
    assert not JOBS[name](frame(), seed=1).trials["start"].equals(expected(name)["start"])


@pytest.mark.parametrize("name", ["transients", "incidents"])
def test_the_copies_keep_to_the_memory_budget(name):
    data, peaks = np.random.default_rng(0).normal(900, 30, (2, 1500)), {}
    JOBS[name](data, backend="numba")
    for megabytes in (1, 64):
        with te.configure(memory_budget=megabytes * 2**20):
            peaks[megabytes] = working_megabytes(
                lambda: JOBS[name](data, backend="numba", trials=100)
            )
    assert peaks[1] < 1.5 < peaks[64] / 2


def test_results_are_frozen_survive_pickling_and_keep_names_as_text(name):
    found = JOBS[name](frame().add_prefix("<b>"))
    with pytest.raises(dataclasses.FrozenInstanceError):
        found.unit = "other"
    copy = pickle.loads(pickle.dumps(found))
    pd.testing.assert_frame_equal(copy.by_series, found.by_series)
    assert copy.settings == found.settings and found.settings
    assert "<b>" not in found._repr_html_() and copy.plot().axes[0].get_xlabel()
