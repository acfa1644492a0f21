"""One module for each detector, whose `CASE` enrols it in the contract suite."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    frame: Callable
    """Makes a small wide frame: named float columns, a DatetimeIndex, and events to find."""
    run: Callable
    """`run(data, *, backend, times=, id=, time=, value=)` gives a `Result`."""
    independent: bool
    """A series' events do not depend on the other series."""
    entry_points: tuple[str, ...]
    """The public names that take the command's settings. The first takes the data."""
    rtol: float = 1e-9
    """The documented tolerance between back ends."""
