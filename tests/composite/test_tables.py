"""Counts in DataFrames, as analysts have them."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .test_counts import noise

CASES = noise(3, 3, 70)  # 2020 has a week 53
CASES.iloc[60, 1] = 40
BY_WEEK = CASES.set_axis(CASES.index.strftime("%G-W%V"))
LONG = BY_WEEK.rename_axis("week").reset_index().melt("week", var_name="place", value_name="n")


@pytest.mark.parametrize(
    ("data", "roles"),
    [
        (BY_WEEK, {}),
        (BY_WEEK["d1"], {}),
        (BY_WEEK.to_numpy().T, {"times": list(BY_WEEK.index.str.replace("-", ""))}),
        (LONG, {}),
        (LONG, {"id": "place", "time": "week", "value": "n"}),
    ],
)
def test_iso_weeks_are_dated_by_their_mondays(data, roles):
    result = te.find_outbreaks(data, **roles)
    assert result.events["start_time"][0] == CASES.index[60]
    assert (result.settings["step"], result.settings["alpha"]) == ("7D", 0.007)


def test_a_week_that_its_year_lacks_is_refused():
    with pytest.raises(ValueError, match="'2021-W53', which is no ISO week"):
        te.find_outbreaks(BY_WEEK.rename({"2021-W05": "2021-W53"}))


@pytest.mark.parametrize("roles", [{}, {"id": "district", "time": "onset"}])
@pytest.mark.parametrize("further", [[], ["age"], ["age", "case_id"]])
@pytest.mark.parametrize("as_text", [False, True])
def test_a_line_list_gets_advice_that_works(roles, further, as_text):
    rng, days = np.random.default_rng(0), pd.date_range("2020-01-06", periods=210)
    data = pd.DataFrame(
        {
            "onset": rng.choice(days.astype(str) if as_text else days, 900),
            "district": rng.choice(list("abc"), 900),
            "age": rng.integers(90, size=900),
            "case_id": range(900),
        }
    )[["onset", "district", *further]]
    with pytest.raises(ValueError, match="If each row is one case") as caught:
        te.find_outbreaks(data, **roles)
    counts = eval(str(caught.value).rpartition("districts: ")[2])
    assert counts.sum().to_dict() == data["district"].value_counts().to_dict()
    assert te.find_outbreaks(counts).settings["step"] == "7D"


def test_a_table_of_counts_gets_no_such_advice():
    twice = pd.concat([CASES, CASES]).rename_axis("date").reset_index()[["date", "d0"]]
    with pytest.raises(ValueError, match=r"is repeated$"):
        te.find_outbreaks(twice.rename(columns={"d0": "cases"}))
