"""What every detector must do, on every back end."""

import dataclasses
import pkgutil
from importlib import import_module

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import gpu_tsevents as te

from . import cases


@pytest.fixture(params=[module.name for module in pkgutil.iter_modules(cases.__path__)])
def case(request):
    return import_module(f"{cases.__name__}.{request.param}").CASE


def assert_same(case, got, expected):
    assert len(expected) > 0
    pd.testing.assert_frame_equal(got, expected, rtol=case.rtol, atol=case.rtol)


def with_gaps(frame):
    return frame.mask(np.random.default_rng(0).random(frame.shape) < 0.01)


def numbered(frame):
    return frame.set_axis(range(frame.shape[1]), axis=1)


def test_back_ends_agree(case, backend):
    for frame in (case.frame(), with_gaps(case.frame())):
        result = case.run(frame, backend=backend)
        assert result.backend == backend
        assert_same(case, result.events, case.run(frame, backend="numpy").events)


def test_chunks_and_threads_change_nothing(case, backend):
    frame = case.frame()
    with te.configure(memory_budget="4KB", threads=3):
        chunked = case.run(frame, backend=backend).events
    with te.configure(threads=1):
        assert_same(case, chunked, case.run(frame, backend=backend).events)


def test_other_series_change_nothing(case, backend):
    if not case.independent:
        pytest.skip("this detector compares the series")
    frame = case.frame()
    together = case.run(frame, backend=backend).events
    name = together["series"].iloc[0]
    alone = case.run(frame[[name]], backend=backend).events
    assert_same(case, alone, together[together["series"] == name].reset_index(drop=True))


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


ARRAY_FORMS = {
    "plain": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "big-endian": lambda values: values.astype(">f8"),
    "read-only": read_only,
    "masked": lambda values: np.ma.array(np.nan_to_num(values, nan=1e6), mask=np.isnan(values)),
    "list": list,
    "quantity": lambda values: values * import_module("astropy.units").K,
}


@pytest.mark.parametrize("form", ARRAY_FORMS)
def test_arrays_equal_frames_and_are_left_alone(case, backend, form):
    frame = numbered(with_gaps(case.frame()))
    data = ARRAY_FORMS[form](frame.to_numpy().T.copy())
    before = np.array(data)
    got = case.run(data, times=frame.index, backend=backend).events
    assert_same(case, got, case.run(frame, backend="numpy").events)
    np.testing.assert_array_equal(np.array(data), before)


@pytest.mark.parametrize("dtype", ["int32", "float32"])
def test_narrow_types_equal_float64(case, backend, dtype):
    frame = (case.frame() * 8).round()
    got = case.run(frame.astype(dtype), backend=backend).events
    assert_same(case, got, case.run(frame, backend="numpy").events)


def test_device_arrays_equal_host_arrays(case, cupy):
    frame = numbered(case.frame())
    result = case.run(cupy.asarray(frame.to_numpy().T), times=frame.index, backend="auto")
    assert result.backend == "cuda"
    assert_same(case, result.events, case.run(frame, backend="numpy").events)


def test_labelled_containers_agree(case):
    import dask.dataframe
    import xarray

    frame = case.frame()
    expected = case.run(frame, backend="numpy").events
    long = frame.rename_axis("when").reset_index().melt("when", var_name="who", value_name="what")
    cube = xarray.DataArray(frame.to_numpy(), {"time": frame.index.values, "x": list(frame)})
    for data, columns in [
        (frame.sample(frac=1, random_state=0), {}),
        (dict(frame.items()), {}),
        (cube, {}),
        (dask.dataframe.from_pandas(frame, npartitions=2), {}),
        (long.sort_values("when", kind="stable"), {"id": "who", "time": "when", "value": "what"}),
    ]:
        assert_same(case, case.run(data, backend="numpy", **columns).events, expected)


def test_an_empty_series_is_skipped_with_a_reason(case, backend):
    frame = case.frame()
    result = case.run(frame.assign(hollow=np.nan), backend=backend)
    assert result.skipped["series"].tolist() == ["hollow"]
    assert "missing" in result.skipped["reason"].iloc[0]
    assert result.n_series == frame.shape[1]
    assert_same(case, result.events, case.run(frame, backend="numpy").events)


def test_an_infinite_value_is_named(case, backend):
    frame = case.frame()
    frame.iloc[5, -1] = np.inf
    result = case.run(frame, backend=backend)
    assert result.skipped["series"].tolist() == [frame.columns[-1]]
    assert "infinite" in result.skipped["reason"].iloc[0]


@pytest.mark.parametrize(
    ("data", "cause"),
    [([], "empty"), (["a", "b"], "text"), (np.zeros((2, 3, 4)), "shape"), ("a.csv", "te.read")],
)
def test_bad_input_names_the_cause(case, data, cause):
    with pytest.raises(ValueError, match=cause):
        case.run(data, backend="numpy")


def test_the_back_end_is_checked_and_has_a_default(case, monkeypatch):
    with pytest.raises(ValueError, match="backend must be"):
        case.run(case.frame(), backend="opencl")
    assert case.run(case.frame(), backend="auto").backend == "numba"
    monkeypatch.setenv("TSEVENTS_BACKEND", "numpy")
    assert case.run(case.frame(), backend="auto").backend == "numpy"


def test_results_are_frozen_and_show_themselves(case):
    result = case.run(case.frame(), backend="numpy")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.backend = "other"
    assert result.settings
    assert f"{len(result.events):,} event" in repr(result)
    for figure in (result.plot(), result.plot_event(0)):
        assert isinstance(figure, Figure)
        assert any(axes.get_xlabel() for axes in figure.axes)
