import datetime

import numpy as np
import pandas as pd
import pytest

from gpu_tsevents.durations import as_duration, in_days

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("given", "hours"),
    [
        ("6h", 6),
        ("90min", 1.5),
        ("1d6h", 30),
        ("2 d", 48),
        ("1w", 168),
        ("1 day", 24),
        ("06:00:00", 6),
        (str(pd.Timedelta(days=1.5)), 36),
        (datetime.timedelta(hours=3), 3),
        (np.timedelta64(2, "D"), 48),
        (pd.offsets.Hour(), 1),
    ],
)
def test_each_spelling_gives_its_length(given, hours):
    assert in_days(as_duration(given)) == hours / 24


@pytest.mark.parametrize(
    "given",
    [6, 0.5, "6", "1e3", "", "nan", "NaT", "soon", "1M", "1Y", None, np.timedelta64("NaT", "s")],
)
def test_bare_numbers_months_and_other_text_are_no_durations(given):
    assert as_duration(given) is None
