import os
import signal

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import gpu_tsevents as te

COLUMNS = {"id": "id", "time": "time", "value": "mag"}


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def array():
    values = np.random.default_rng(0).normal(size=(40, 200))
    values[::3, 120:150] += 5
    values[17] = np.nan
    return values


def assert_same(got, expected):
    assert len(expected.events) > 10
    pd.testing.assert_frame_equal(got.events, expected.events, check_dtype=False)
    assert got.skipped.to_numpy().tolist() == expected.skipped.to_numpy().tolist()
    assert got.n_series == expected.n_series
    assert got.plot().axes


@pytest.mark.parametrize("detect", [te.scan, te.detect_changes])
def test_arrays_and_frames_equal_one_process(client, array, survey, detect):
    expected = detect(array)
    assert_same(detect(array, client=client), expected)
    assert_same(detect(da.from_array(array, chunks=(7, 200)), client=client), expected)
    assert_same(detect(da.from_array(array, chunks=(7, 64))), expected)
    rows = survey.sample(frac=1, random_state=0, ignore_index=True)
    got = detect(dd.from_pandas(rows, npartitions=4), **COLUMNS, client=client)
    assert_same(got, detect(rows, **COLUMNS))


def test_pcad_scores_equal_one_process(client, array):
    curves = np.delete(array, 17, axis=0)
    model = te.PCAD(2).fit(curves)
    for given in (curves, da.from_array(curves, chunks=(7, 200)), dd.from_array(curves, 9)):
        np.testing.assert_allclose(
            model.score_samples(given, client=client), model.score_samples(curves)
        )


def test_the_command_starts_its_own_cluster(file, table):
    pd.testing.assert_frame_equal(table("scan", file, "--workers", 2), table("scan", file))


def test_a_worker_that_is_killed_costs_nothing(client, file, table, tmp_path):
    marker, stop = str(tmp_path / "killed"), signal.SIGKILL

    class DieOnce(WorkerPlugin):
        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            if self.started == 12:
                try:
                    os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
                except FileExistsError:
                    return
                os.kill(os.getpid(), stop)

    client.register_plugin(DieOnce())
    got = table("scan", file, "--scheduler", client.scheduler.address, "--memory", "200KB")
    assert (tmp_path / "killed").exists()
    pd.testing.assert_frame_equal(got, table("scan", file))
