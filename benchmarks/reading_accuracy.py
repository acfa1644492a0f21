"""How many real downloads ``te.read`` reads rightly with no keyword, and how the others fail.

A reading is right if it has the labelled number of series, length of the longest and kind of times,
and gives no warning. The labels are model-labelled.
"""

import warnings
from pathlib import Path

import pandas as pd

import gpu_tsevents as te

from .harness import Report

EXPORTS = "series/exports"
OUTCOMES = ("right", "warned", "refused", "silently wrong")


def kind_of_times(batch: te.SeriesBatch) -> str:
    if batch.times is None:
        return "no year"
    if isinstance(batch.times, pd.DatetimeIndex):
        return "date"
    return "year" if 1500 <= batch.times.max() < 2200 else "number"


def judge(path: Path, truth: tuple[int, int, str]) -> tuple[str, str]:
    """The outcome, and what was read or said."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", UserWarning)
        try:
            batch = te.read(path)
        except ValueError as error:
            return "refused", str(error).removeprefix(str(path)).lstrip(":, ")
    if messages := [str(each.message) for each in said if each.category is UserWarning]:
        return "warned", messages[0].removeprefix(f"{path}: ")
    found = len(batch), int(batch.lengths.max()), kind_of_times(batch)
    return "right" if found == truth else "silently wrong", "{} series of {}; {}".format(*found)


def score(folder: Path) -> pd.DataFrame:
    truth = pd.read_csv(folder / "truth.csv")
    labels = zip(truth["series"], truth["longest"], truth["times"], strict=True)
    outcomes = [judge(folder / name, own) for name, own in zip(truth["file"], labels, strict=True)]
    return truth[["file", "part"]].join(pd.DataFrame(outcomes, columns=["outcome", "reading"]))


def run(report: Report) -> None:
    if (folder := report.data(EXPORTS)) is None:
        return
    rows = score(folder)
    report.table("Each export", rows.assign(reading=rows["reading"].str[:80]))
    counts = pd.crosstab(rows["part"], rows["outcome"]).reindex(columns=OUTCOMES, fill_value=0)
    report.table("Outcomes", counts.reset_index())
    report.target("exports read rightly with no flag", counts["right"].sum(), at_least=10)
    report.target("exports misread in silence", counts["silently wrong"].sum(), at_most=0)
