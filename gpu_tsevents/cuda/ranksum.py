"""The rank-sum kernels on CUDA. ``gpu_tsevents.backends.ranksum`` says what each computes.

Ragged rows go in one launch. Only figures for whole rows, and candidates, return to the host.
"""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.ranksum import Candidates, Ranked, packed_starts

from ..arrays import Array
from .launch import WARP, CudaModule, blocks_for

_RANKS = CudaModule(Path(__file__).with_name("ranksum_ranks.cu"))
_SEARCH = CudaModule(Path(__file__).with_name("ranksum.cu"))
_VALUES = CudaModule(Path(__file__).with_name("ranksum_values.cu"))
_NULL = CudaModule(Path(__file__).with_name("ranksum_null.cu"))

# More would leave room for only one block on most multiprocessors.
SHARED_BYTES = 48 * 1024
_SORT_BYTES_PER_POINT = 12
_SEARCH_BYTES_PER_POINT = 4
_MAX_THREADS = 512
_SAMPLER_THREADS = 128
_SAMPLER_BLOCKS = 2048
_SAMPLER_SCRATCH_BYTES = 64 * 2**20


def rank(values: Array, starts: np.ndarray, lengths: np.ndarray) -> Ranked:
    rows, slots, size = len(starts), packed_starts(lengths + 1), int((lengths + 1).sum())
    points, prefix = cupy.empty(size, np.float64), cupy.empty(size, np.int64)
    positions, order = cupy.empty(size, np.int32), cupy.empty(size, np.int32)
    device_starts, device_lengths, device_slots = _upload(starts, lengths, slots)
    device_counts, figures = cupy.empty(rows, np.int64), cupy.empty((3, rows), np.float64)
    layout, threads = (device_slots, device_counts), _threads_for(lengths)

    arguments = (values, device_starts, device_lengths, device_slots, points, positions)
    _RANKS.launch("gather_present", rows, threads, *arguments, device_counts)
    counts = device_counts.get()
    short = counts <= SHARED_BYTES // _SORT_BYTES_PER_POINT
    if capacity := int(counts[short].max(initial=0)):
        shared = capacity * _SORT_BYTES_PER_POINT
        shape = (rows, _threads_for(counts[short]))
        _RANKS.launch(
            "sort_short_rows", *shape, points, *layout, capacity, order, shared_bytes=shared
        )
    if not short.all():
        _sort_long_rows(points, slots[~short], counts[~short], order)
    _RANKS.launch("sum_ranks", rows, threads, points, order, *layout, prefix, *figures)
    lowest, highest, areas = figures.get()
    return Ranked(starts, lengths, slots, counts, lowest, highest, areas, positions, order, prefix)


def _sort_long_rows(points: Array, slots: np.ndarray, counts: np.ndarray, order: Array) -> None:
    """One sort by row and value, which CuPy spreads over the whole device."""
    slots, starts = _upload(slots, packed_starts(counts))
    numbers = cupy.arange(int(counts.sum()))
    rows = cupy.searchsorted(starts, numbers, side="right") - 1
    numbers -= starts[rows]
    places = slots[rows] + numbers
    keys = cupy.empty((2, len(rows)), np.float64)
    keys[0], keys[1] = points[places], rows
    del rows  # the sort needs the room
    order[places] = numbers.astype(np.int32)[cupy.lexsort(keys)]


def cut(
    values: Array,
    starts: np.ndarray,
    lengths: np.ndarray,
    cut_starts: np.ndarray,
    cut_stops: np.ndarray,
) -> Array:
    packed = cupy.empty(int(lengths.sum()), np.float64)
    layout = _upload(starts, lengths, cut_starts, cut_stops, packed_starts(lengths))
    _VALUES.launch("cut_rows", len(starts), _threads_for(lengths), values, *layout, packed)
    return packed


def detrend(
    values: Array, ranked: Ranked, times: Array | None, time_starts: np.ndarray, robust: bool
) -> Array:
    packed = cupy.full(int(ranked.lengths.sum()), np.nan)
    device_time_starts, destinations = _upload(time_starts, packed_starts(ranked.lengths))
    arguments = (times, device_time_starts, robust, destinations, packed)
    _launch_on_values("detrend_rows", values, ranked, *arguments)
    return packed


def score(
    values: Array, ranked: Ranked, firsts: np.ndarray, widths: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    heights = cupy.empty(len(firsts), np.float64)
    _launch_on_values("score_windows", values, ranked, *_upload(firsts, widths, signs), heights)
    return heights.get()


def _launch_on_values(kernel: str, values: Array, ranked: Ranked, *arguments: object) -> None:
    layout = _upload(ranked.starts, ranked.slots, ranked.counts)
    rows = (values, ranked.positions, ranked.order, *layout)
    _VALUES.launch(kernel, len(ranked.counts), _threads_for(ranked.counts), *rows, *arguments)


def search(
    ranked: Ranked,
    min_window: int,
    max_windows: np.ndarray,
    levels: np.ndarray,
    high: bool,
    low: bool,
) -> Candidates:
    rows, threads = len(ranked.counts), _threads_for(ranked.counts)
    tiles, widths = ranked.counts // WARP + 1, max_windows - min_window + 1
    blocks = (max_windows // WARP - min_window // WARP) // (threads // WARP) + 1
    host_width_starts = packed_starts(widths)
    slots, counts, widest, tile_starts, width_starts, block_starts = _upload(
        ranked.slots,
        ranked.counts,
        max_windows,
        packed_starts(tiles),
        host_width_starts,
        packed_starts(blocks),
    )
    levels, rates = cupy.asarray(levels, np.float64), cupy.empty(rows, np.float64)
    tops, bottoms = cupy.empty((2, int(tiles.sum())), np.int64)
    cells = 2 * int(widths.sum())
    excesses, (firsts, lists) = cupy.empty(cells, np.int64), cupy.empty((2, cells), np.int32)
    fitting = ranked.counts[ranked.counts < SHARED_BYTES // _SEARCH_BYTES_PER_POINT]
    capacity = int(fitting.max(initial=0)) + 1

    sums, wanted = (ranked.prefix, slots, counts, tile_starts), (min_window, widest, high, low)
    _SEARCH.launch("bound_rows", rows, threads, *sums, *wanted, levels, tops, bottoms, rates)
    _SEARCH.launch(
        "search_widths",
        int(blocks.sum()),
        threads,
        *(*sums, width_starts, block_starts, rows, capacity, *wanted),
        *(tops, bottoms, rates, excesses, firsts),
        shared_bytes=capacity * _SEARCH_BYTES_PER_POINT,
    )
    arguments = (counts, width_starts, min_window, widest, levels, excesses, lists)
    _SEARCH.launch("keep_corners", rows, threads, *arguments)
    return _candidates(excesses, firsts, host_width_starts, min_window)


def _candidates(
    excesses: Array, firsts: Array, width_starts: np.ndarray, min_window: int
) -> Candidates:
    kept = cupy.flatnonzero(excesses)
    cells, sizes, first_points = cupy.stack((kept, excesses[kept], firsts[kept])).get()
    index, is_low = cells // 2, cells % 2
    rows: Array = np.searchsorted(width_starts, index, side="right") - 1
    widths = min_window + index - width_starts[rows]
    return Candidates(rows, first_points, widths, np.where(is_low, -sizes, sizes))


def window_sums(ranked: Ranked, length: int, max_window: int) -> Array:
    rows = len(ranked.counts)
    sums = cupy.full((rows, max_window, length), np.nan)
    layout = (ranked.prefix, ranked.positions, *_upload(ranked.slots, ranked.counts))
    blocks = blocks_for(rows * length, 4 * WARP)
    _RANKS.launch("sum_windows", blocks, 4 * WARP, *layout, rows, length, max_window, sums)
    return sums


def slack_histogram(n: int, width: int, samples: int, key: int) -> Array:
    histogram = cupy.zeros(width * (n - width) + 1, np.uint64)
    blocks = min(blocks_for(samples, _SAMPLER_THREADS), _SAMPLER_BLOCKS)
    shared, spacious = 4 * blocks_for(n, 32) * _SAMPLER_THREADS, None
    if shared > SHARED_BYTES:
        blocks = min(blocks, max(_SAMPLER_SCRATCH_BYTES // shared, 1))
        shared, spacious = 0, cupy.empty(blocks * shared // 4, np.uint32)
    arguments = (n, width, samples, key, spacious, histogram)
    _NULL.launch("sample_rank_sums", blocks, _SAMPLER_THREADS, *arguments, shared_bytes=shared)
    return histogram.view(np.int64)


def _upload(*columns: np.ndarray) -> Array:
    """Integers for each row, in one transfer. Unpacking the result gives them back in turn."""
    return cupy.asarray(np.array(columns, np.int64))


def _threads_for(lengths: np.ndarray) -> int:
    """A block in which each thread has about eight points of the longest row."""
    warps = blocks_for(int(lengths.max(initial=0)), 8 * WARP)
    return min(max(warps, 2) * WARP, _MAX_THREADS)
