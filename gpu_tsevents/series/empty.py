"""A table with columns but no rows, as Dask passes to a function to learn what it returns."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..arguments import kwarg
from .batch import SeriesBatch
from .joining import no_series
from .roles import names
from .roles.settings import Roles


def without_rows(frame: pd.DataFrame, given: Roles, extras: Sequence[str]) -> SeriesBatch:
    """No series, with the types of name and time that rows would have given."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    types = {name: frame.index.get_level_values(name).dtype for name in levels} | dict(frame.dtypes)
    for role, name in (*given.items(), *(("column", name) for name in extras)):
        # A nested frame names the fields of its inner tables.
        if name is not None and name not in types and str(name).partition(".")[0] not in types:
            raise ValueError(f"{kwarg(role, name)} is not among the columns {list(frame)[:20]}")
    labels = [name for name in types if isinstance(name, str)]
    ids = [given["id"], *names.find(labels, names.IDS), *filter(names.is_id, labels)]
    id_type = next((types[name] for name in ids if name in types), None)
    is_banded = given["band"] is not None or names.find(labels, names.BANDS)
    dated = [name for name, kind in types.items() if kind.kind == "M"]
    timed = [given["time"], *names.find(labels, names.JULIAN), *dated]
    timed += names.find(labels, names.TIMES)
    time_type = next((types[name] for name in timed if name in types), frame.index.dtype)
    batch = no_series(())
    if id_type is not None and id_type.kind in "iu" and not is_banded:
        batch = replace(batch, names=pd.Index([], id_type))
    return replace(
        batch,
        times=pd.Index(
            [], {"i": np.int64, "u": np.int64, "f": float}.get(time_type.kind, time_type)
        )
        if time_type.kind in "iufmM"
        else pd.DatetimeIndex([]).as_unit("us"),
        extras={name: np.empty(0, object) for name in extras},
    )
