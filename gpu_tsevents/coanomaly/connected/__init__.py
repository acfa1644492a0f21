"""Events that are connected in space and time: patches of neighbours, linked from step to step.

Only what a result keeps is here, since released pickles name these classes by this path.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cpu_fallback.shared.coanomaly.patches import spans_to_positions

from ...arrays import Array, to_host
from ...series.batch import owners_of
from ..evidence import Membership, Sources
from ..scratch import Spool, TiledFile
from ..tracking import Tracked


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Waves:
    patches: Tracked
    """Event by event, the most severe first."""
    bounds: np.ndarray
    """Event ``i`` has the patches ``bounds[i]:bounds[i + 1]``."""
    members: Spool
    """The rows of all patches, end to end. ``patches.offset`` points into it."""

    @cached_property
    def event(self) -> np.ndarray:
        """Each patch's event."""
        return owners_of(self.bounds)

    def members_of(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each member of these patches, its patch and its row."""
        sizes = self.patches.size[chosen]
        positions = spans_to_positions(self.patches.offset[chosen], sizes)
        return np.repeat(chosen, sizes), self.members.view()[positions]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class WaveEvidence(Sources):
    """The sources of a result of connected waves."""

    waves: Waves
    anomalies: Array | TiledFile
    """``(n_steps, n_series)``."""

    def membership(self, events: range) -> Membership:
        waves, n_steps, n_series = self.waves, len(self.steps), len(self.names)
        chosen = np.arange(*waves.bounds[[events.start, events.stop]])
        keys = waves.event[chosen] * n_steps + waves.patches.step[chosen]
        stages, stage_of = np.unique(keys, return_inverse=True)
        patch, row = waves.members_of(chosen)
        members = np.sort(stage_of[patch - waves.bounds[events.start]] * n_series + row)
        event, step = np.divmod(stages, n_steps)
        stage, row = np.divmod(members, n_series)
        return Membership(event, step, stage, row)

    def event_numbers(self, steps: range) -> np.ndarray:
        step = self.waves.patches.step
        chosen = np.flatnonzero((step >= steps.start) & (step < steps.stop))
        patch, row = self.waves.members_of(chosen)
        numbers = np.full((len(steps), len(self.names)), -1, np.int32)
        numbers[step[patch] - steps.start, row] = self.waves.event[patch]
        return numbers

    def departures(self, steps: range) -> np.ndarray:
        return to_host(self.anomalies[steps.start : steps.stop, :])
