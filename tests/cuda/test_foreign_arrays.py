"""GPU arrays that are not CuPy's, as mocks of the protocols that each library speaks."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.series import as_batch

from ..contract.conftest import case  # noqa: F401
from ..contract.test_contract import numbered

VALUES = np.arange(12, dtype=np.float32).reshape(3, 4)


class Foreign:
    def __init__(self, host):
        self.host, self.shape, self.ndim, self.dtype = host, host.shape, host.ndim, host.dtype

    def __array__(self, *args, **kwargs):
        raise TypeError("a device array has no implicit host copy")


class Numba(Foreign):
    @property
    def __cuda_array_interface__(self):
        return self.host.__array_interface__


class Torch(Foreign):
    place, requires_grad = (2, 0), False

    def __dlpack_device__(self):
        return self.place

    def __dlpack__(self, **options):
        if self.requires_grad:
            raise BufferError("cannot export a tensor that requires a gradient")
        return self.host.__dlpack__(**options)

    def detach(self):
        return Torch(self.host)


class Jax(Torch):
    def __array__(self, *args, **kwargs):
        return self.host.copy()


class CudfSeries(Numba):
    def __init__(self, series):
        super().__init__(series.to_numpy(na_value=-1))
        self.series, self.name, self.hasnans = series, series.name, series.hasnans
        self.index = SimpleNamespace(to_pandas=lambda: series.index)

    def to_pandas(self):
        return self.series

    def astype(self, dtype):
        return CudfSeries(self.series.astype(dtype))

    def to_cupy(self, na_value):
        return sys.modules["cupy"].asarray(self.series.to_numpy(na_value=na_value))


class CudfFrame(SimpleNamespace):
    pass


@pytest.fixture
def cudf(monkeypatch):
    monkeypatch.setitem(
        sys.modules, "cudf", SimpleNamespace(Series=CudfSeries, DataFrame=CudfFrame)
    )


@pytest.mark.parametrize("kind", [Numba, Torch, Jax])
@pytest.mark.parametrize("host", [VALUES, VALUES.T, VALUES[1]], ids=["rows", "columns", "one"])
def test_it_is_taken_without_a_copy(machine, kind, host):
    values = as_batch(kind(host)).values.host
    assert np.shares_memory(values, host)
    assert np.array_equal(values.reshape(host.shape), host)
    assert machine.uploaded_bytes == machine.downloaded_bytes == 0


def test_every_detector_takes_it(case, machine):  # noqa: F811
    frame = numbered(case.frame())
    values = frame.to_numpy(copy=True).T
    expected = case.run(values, times=frame.index, backend="numpy").events
    got = case.run(Torch(values), times=frame.index, backend="cuda").events
    pd.testing.assert_frame_equal(got, expected, rtol=case.rtol, atol=case.rtol)


def test_it_is_worked_on_where_it_lies(cupy, machine):
    curves = Jax(VALUES)
    curves.place = (2, 1)
    with cupy.cuda.Device(1):
        assert te.cross_correlate(curves, VALUES).shift.device.id == 1
    curves.place = (1, 0)
    assert isinstance(te.cross_correlate(curves, VALUES).shift, np.ndarray)


def test_members_and_times_and_tensors_with_gradients(machine):
    tracked = Torch(VALUES[0])
    tracked.requires_grad = True
    batch = as_batch([tracked, Numba(VALUES[1])], times=Torch(VALUES[2]))
    assert batch.values.tolist() == list(range(8))
    assert batch.times.tolist() == [8, 9, 10, 11] * 2


def test_cudf_keeps_its_nulls_names_and_times(machine, cudf):
    days = pd.date_range("2020", periods=3)
    series = pd.Series([5, None, 7], days, "Int64", "flux")
    batch = as_batch(CudfSeries(series))
    np.testing.assert_array_equal(batch.values.get(), [[5, np.nan, 7]])
    assert (batch.names.tolist(), batch.times.tolist()) == (["flux"], days.tolist())
    assert as_batch([1, 2, 3], times=CudfSeries(days.to_series())).times.equals(days)
    assert as_batch(CudfFrame(to_pandas=series.to_frame)).names.tolist() == ["flux"]


def test_without_cupy_it_is_copied_aloud_or_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.warns(UserWarning, match="data is on a GPU.*copied to the host"):
        assert np.array_equal(as_batch(Jax(VALUES)).values, VALUES)
    with pytest.raises(ValueError, match=r"data is on a GPU.*copy it to the host"):
        as_batch(Torch(VALUES))
