"""What every simulator returns."""

from typing import Generic, NamedTuple, TypeVar

import pandas as pd

Input = TypeVar("Input")


class Simulation(NamedTuple, Generic[Input]):
    data: Input
    """Input that the matching detector takes as it is."""
    truth: pd.DataFrame
    """One row for each planted event."""
