"""From scores to ranked events, a chunk of steps at a time."""

import sys

import numpy as np
import pandas as pd

from cpu_fallback.shared.coanomaly import Patches
from cpu_fallback.shared.coanomaly.patches import spans_to_positions

from ...arguments import kwarg
from ...arrays import Array
from ...errors import warn
from ..protocol import Engine
from ..scratch import Spool, TiledFile
from ..settings import CoAnomalySettings
from ..steps import Steps
from ..tracking import Tracker
from . import Waves
from .network import Geography
from .tables import events_table, patches_table

_BYTES_PER_MEMBER = 64


def follow_waves(
    engine: Engine,
    tables: tuple[Array | TiledFile, ...],
    geography: Geography,
    steps: Steps,
    settings: CoAnomalySettings,
    base_score: int,
) -> tuple[Waves, pd.DataFrame, pd.DataFrame]:
    """The most severe events, with the table of them and that of their patches.

    ``tables`` has the scores and the anomalies, and ``base_score`` is that of their encoder.
    """
    network = geography.network.moved(engine.asarray)
    most = settings.max_events if isinstance(settings.max_events, int) else sys.maxsize
    members = Spool(isinstance(tables[0], TiledFile))
    tracker = Tracker(steps.days, most, settings.min_duration or 0)

    def work(start: int, stop: int) -> tuple[int, int, Patches, np.ndarray, np.ndarray]:
        first = max(start - 1, 0)  # the step before is done again, for its links
        scores, anomalies = (engine.asarray(table[first:stop, :]) for table in tables)
        if settings.direction != "both":
            scores = scores * (scores > 0 if settings.direction == "high" else scores < 0)
        patches, rows, links = engine.kernels.find_patches(
            scores, anomalies, network, base_score, settings.is_mask
        )
        return start, stop, patches._replace(step=patches.step + first), rows, links

    bytes_each = engine.kernels.patch_bytes(network.pairs.shape[1], len(network.weights))
    for start, stop, patches, rows, links in engine.run_chunks(work, len(steps), bytes_each):
        again = int(np.searchsorted(patches.step, start))
        fresh = patches.since(again)
        offsets = len(members) + np.cumsum(fresh.size) - fresh.size
        tracker.add(fresh, offsets, links - again, stop - 1)
        members.append(rows[patches.size[:again].sum() :])
    if tracker.n_ended > most:
        warn(
            f"kept the {most:,} most severe of {tracker.n_ended:,} events: "
            f"{kwarg('max_events')} sets how many, and {kwarg('max_events', 'all')} keeps all"
        )
    ranked, bounds, severity = tracker.ranked()
    waves = Waves(patches=ranked, bounds=bounds, members=members)
    footprints = _footprints(engine, waves, network.weights, engine.asarray(geography.moments))
    events = events_table(waves, footprints, severity, geography.unit_area, settings.tail, steps)
    return waves, events, patches_table(waves, geography.unit_area, steps)


def _footprints(engine: Engine, waves: Waves, weights: Array, moments: Array) -> np.ndarray:
    """Events are taken in order of time, so that each chunk reads one run of the members."""
    patches, starts = waves.patches, waves.bounds[:-1]
    by_time = np.argsort(patches.offset[starts])
    counts = np.diff(waves.bounds)[by_time]

    def work(start: int, stop: int) -> np.ndarray:
        chosen = spans_to_positions(starts[by_time[start:stop]], counts[start:stop])
        spans = np.stack([patches.offset[chosen], patches.size[chosen]])
        offsets = np.cumsum(np.append(0, counts[start:stop]))
        return engine.kernels.footprints(waves.members.view(), spans, offsets, weights, moments)

    sizes = np.add.reduceat(patches.size, starts)[by_time]
    footprints = np.zeros((5, len(starts)), np.int64)
    if len(starts):
        chunks = engine.run_chunks(work, len(starts), sizes * _BYTES_PER_MEMBER)
        footprints[:, by_time] = np.hstack(list(chunks))
    return footprints
