"""The surveillance data of the benchmarks for counts, as tables with a column for each series."""

import pandas as pd

from .harness import Report


def dated_table(report: Report, name: str) -> pd.DataFrame | None:
    path = report.data(f"series/{name}")
    return None if path is None else pd.read_csv(path, index_col=0, parse_dates=True)


def districts(report: Report, disease: str, state: str | None = None) -> pd.DataFrame | None:
    if (folder := report.data("series/health_germany_districts")) is None:
        return None
    cases = pd.read_parquet(folder / f"{disease}.parquet").astype({"date": "datetime64[ns]"})
    wide = cases.pivot(index="date", columns="district", values="cases")
    places = pd.read_csv(folder / "districts.csv")
    return wide if state is None else wide[places["district"][places["state"] == state]]
