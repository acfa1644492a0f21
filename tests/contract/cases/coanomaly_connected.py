from functools import partial

import pandas as pd

import gpu_tsevents as te

from . import Case

_PLACES = te.simulate.station_coordinates(11).reset_index(drop=True)
_NAMES = [f"station_{number}" for number in range(10)]
# The suite also numbers the series, marks their names, and adds an empty one.
_ALIASES = [[*_NAMES, "hollow"], range(11), [f"<b>{name}" for name in [*_NAMES, "hollow"]]]

CASE = Case(
    frame=lambda: te.simulate.temperatures(n_stations=10, years=4, n_waves=2).data,
    run=partial(
        te.co_anomalies,
        method="connected",
        step=8,  # few steps, as some tests give each a chunk of its own
        coordinates=pd.concat([_PLACES.set_axis(names) for names in _ALIASES]),
    ),
    independent=False,
    entry_points=("co_anomalies",),
    rtol=1e-6,
)
