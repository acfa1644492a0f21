"""All the bands of an object are in one part."""

import dask.dataframe as dd
import numpy as np
import pandas as pd

from gpu_tsevents import io
from gpu_tsevents.scale import as_parts
from gpu_tsevents.scale.collections import _shares
from gpu_tsevents.scale.files import FileParts
from gpu_tsevents.scale.parts import Piece
from gpu_tsevents.scale.runners import run_here
from gpu_tsevents.series import as_batch

ROWS = [
    (f"s{star}", band, day, 17.0, 0.1) for band in "gr" for star in range(9) for day in range(20)
]
TABLE = pd.DataFrame(ROWS, columns=["id", "band", "time", "mag", "err"])
ROLES = {"id": "id", "band": "band", "time": "time", "value": "mag", "error": "err"}


def describe(batch):
    assert len(batch) == 0 or np.all(batch.extras["error"] == 0.1)
    return Piece(n_series=len(batch), facts={"names": list(batch.names)})


def assert_whole_objects(parts):
    parts = [names for names in parts if names]
    assert len(parts) > 1
    assert sum(map(len, parts)) == 18
    for names in parts:
        assert set(names) == {f"{name[:2]}:{band}" for name in names for band in "gr"}


def test_in_streamed_files(tmp_path):
    TABLE.to_parquet(tmp_path / "survey", partition_cols=["band"])
    sources = io.list_files(tmp_path / "survey", io.Log())
    with FileParts("scan", sources, io.ReadSettings(), 70, run_here, None, lambda _: None) as parts:
        pieces = parts.map(describe, {"combine_bands": True})
        assert_whole_objects(piece.facts["names"] for piece in pieces)
        assert list(next(parts.fetch({0: ["s0"]})).names) == ["s0:g", "s0:r"]


def test_in_a_dask_frame():
    parts = as_parts(dd.from_pandas(TABLE, npartitions=4), None, **ROLES)
    assert_whole_objects(piece.facts["names"] for piece in parts.map(describe, {}))


def test_in_shares_of_a_table_in_memory():
    assert_whole_objects(list(share.names) for share in _shares(as_batch(TABLE, **ROLES), 4))
