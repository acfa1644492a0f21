"""Launching the offline partition: one warp takes one series."""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.changes import LEVELS, RobustRule
from cpu_fallback.shared.changes_levels import Segmentation, read_levels

from ...arrays import Array
from ..launch import WARP, CudaModule, blocks_for, turns_per_launch

_MODULE = CudaModule(Path(__file__).with_name("changes_offline.cu"))
_THREADS = 128
_STEPS_PER_POINT = 16
"""A choice of cost: the work on a point, by which a launch is kept short."""


def levels(values: Array, offsets: np.ndarray, rule: RobustRule) -> Segmentation:
    return read_levels(cupy, partition, values, offsets, rule)


def partition(cells: Array, fractions: Array, offsets: np.ndarray, penalty: float) -> Array:
    count, size = len(offsets) - 1, int(cells.max()) + LEVELS
    gains, starts = cupy.zeros(size), cupy.zeros(size, dtype=np.int64)
    last_starts, is_start = cupy.empty_like(cells), cupy.zeros(len(cells), dtype=bool)
    inputs, blocks = (cells, fractions, cupy.asarray(offsets)), blocks_for(count, _THREADS // WARP)
    tables = (cupy.zeros(count), gains, starts, last_starts, is_start)
    steps = turns_per_launch(count * WARP, _STEPS_PER_POINT)
    for step in range(0, np.diff(offsets).max(), steps):
        arguments = (*inputs, step, steps, count, penalty, *tables)
        _MODULE.launch("partition_levels", blocks, _THREADS, *arguments)
    return is_start
