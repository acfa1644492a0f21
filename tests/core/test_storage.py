import json
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from gpu_tsevents.storage import (
    atomic_path,
    index_from_json,
    index_to_json,
    load_arrays,
    locked,
    save_arrays,
)


def load(path, kind="model", newest=2):
    with load_arrays(path, kind, newest) as stored:
        return stored.version, stored.meta["k"], stored.arrays["x"].tolist()


@pytest.fixture
def saved(tmp_path):
    save_arrays(tmp_path / "saved", "model", 2, {"k": 1}, {"x": np.arange(3.0)})
    return tmp_path / "saved"


def test_a_file_opens_only_as_what_it_is(saved):
    assert load(saved) == (2, 1, [0, 1, 2])
    with pytest.raises(ValueError, match="not a saved state"):
        load(saved, kind="state")
    with pytest.raises(ValueError, match="upgrade"):
        load(saved, newest=1)


def test_no_flipped_bit_or_lost_tail_is_misread(saved):
    whole, refused = saved.read_bytes(), 0
    for at in range(0, len(whole), 3):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]):
            saved.write_bytes(damaged)
            try:
                assert load(saved) == (2, 1, [0, 1, 2])
            except ValueError as error:
                refused += "damaged" in str(error)
    assert refused > len(whole) / 2


def test_objects_are_never_pickled(tmp_path):
    with pytest.raises(TypeError, match="pickle"):
        save_arrays(tmp_path / "saved", "model", 1, {}, {"x": np.array([None])})


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(saved):
    with (
        pytest.raises(OSError, match=r"cannot write .*saved: No space"),
        atomic_path(saved) as scratch,
    ):
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert load(saved) == (2, 1, [0, 1, 2])
    assert list(saved.parent.iterdir()) == [saved]


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(["007", "é"]),
        pd.Index([2**60 + 1, 3]),
        pd.Index([0.1, 2_460_000.123456789]),
        pd.Index([1, "1", (2, "b")], tupleize_cols=False),
        pd.DatetimeIndex(["2024-01-01 00:00:00.000000001", None]),
        pd.DatetimeIndex(["2023-10-29 03:30"], tz="Europe/Berlin"),
        pd.to_timedelta([1, 2], "s"),
    ],
)
def test_names_and_times_survive_json(index):
    pd.testing.assert_index_equal(
        index_from_json(json.loads(json.dumps(index_to_json(index)))), index
    )


def test_jobs_on_one_locked_file_take_turns_and_leave_no_lock(tmp_path):
    counter = tmp_path / "counter"

    def count(_):
        with locked(counter):
            so_far = int(counter.read_text()) if counter.exists() else 0
            time.sleep(0.002)
            counter.write_text(str(so_far + 1))

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(count, range(40)))
    assert counter.read_text() == "40"
    assert list(tmp_path.iterdir()) == [counter]


def test_a_lock_that_cannot_be_taken_names_the_file(tmp_path):
    with pytest.raises(OSError, match=r"cannot write .*state"), locked(tmp_path / "no" / "state"):
        pass
