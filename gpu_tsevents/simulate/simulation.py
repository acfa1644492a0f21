"""What every simulator returns."""

from typing import Any, NamedTuple

import pandas as pd


class Simulation(NamedTuple):
    data: Any
    """Input that the matching detector takes as it is."""
    truth: pd.DataFrame
    """One row for each planted event."""
