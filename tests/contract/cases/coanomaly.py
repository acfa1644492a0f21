import gpu_tsevents as te

from . import Case

CASE = Case(
    frame=lambda: te.simulate.temperatures(n_stations=10, years=4, n_waves=2).data,
    run=te.co_anomalies,
    independent=False,
    entry_points=("co_anomalies",),
    rtol=0.0,
)
