"""The rank-sum kernels on CUDA. ``gpu_tsevents.ranksum.protocol`` says what each computes.

Ragged rows go in one launch. Figures for whole rows return to the host only if they came from it.
"""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.ranksum import (
    Candidates,
    Lines,
    Measures,
    PerRow,
    Profiles,
    Ranked,
    Spans,
    empty_profiles,
    floor_shares,
    ladder,
    packed_starts,
    tie_shares,
)
from cpu_fallback.shared.splines import SplineRows

from ...arrays import Array, largest, namespace, on_device, to_host
from ..launch import MOST_STEPS, WARP, CudaModule, blocks_for, turns_per_launch

_RANKS = CudaModule(Path(__file__).with_name("ranksum_ranks.cu"))
_SEARCH = CudaModule(Path(__file__).with_name("ranksum.cu"))
_VALUES = CudaModule(Path(__file__).with_name("ranksum_values.cu"))
_PROFILES = CudaModule(Path(__file__).with_name("ranksum_profiles.cu"))
_CONTRAST = CudaModule(Path(__file__).with_name("ranksum_contrast.cu"))
_SPLINES = CudaModule(Path(__file__).with_name("ranksum_splines.cu"))
_NULL = CudaModule(Path(__file__).with_name("ranksum_null.cu"))

# More would leave room for only one block on most multiprocessors.
SHARED_BYTES = 48 * 1024
_SORT_BYTES_PER_POINT = 12
_SEARCH_BYTES_PER_POINT = 4
_MAX_THREADS = 512
_PROFILE_THREADS, _SPLINE_THREADS = 256, 128
_FEWEST_BLOCKS = 64  # in a launch: with fewer, each would take as long
_STEPS_PER_DRAW = 4
_SAMPLER_THREADS = 128
_SAMPLER_BLOCKS = 2048
_SAMPLER_SCRATCH_BYTES = 64 * 2**20


def rank(values: Array, starts: PerRow, lengths: PerRow) -> Ranked:
    points, positions = _room_for(lengths)
    layout, counts = (
        _upload(starts, lengths, packed_starts(lengths + 1)),
        cupy.empty(len(starts), np.int64),
    )
    shape = (len(starts), _threads_for(lengths))
    _RANKS.launch("gather_present", *shape, values, *layout, points, positions, counts)
    rows = (starts, lengths, packed_starts(lengths + 1), _beside(starts, counts))
    return _ranked(rows, (layout[2], counts), points, positions)


def rerank(values: Array, starts: PerRow, ranked: Ranked) -> Ranked:
    return cut(values, ranked._replace(starts=starts), 0 * starts, 0 * starts)


def cut(values: Array, ranked: Ranked, firsts: PerRow, widths: PerRow) -> Ranked:
    counts = ranked.counts - widths
    slots, (points, positions) = packed_starts(counts + 1), _room_for(counts)
    layout = _upload(ranked.starts, ranked.slots, firsts, widths, slots, counts)
    arguments = (values, ranked.positions, *layout, points, positions)
    _RANKS.launch("gather_ranked", len(counts), _threads_for(counts), *arguments)
    return _ranked((ranked.starts, ranked.lengths, slots, counts), layout[4:], points, positions)


def _room_for(sizes: PerRow) -> tuple[Array, Array]:
    room = int((sizes + 1).sum())
    return cupy.empty(room, np.float64), cupy.empty(room, np.int32)


def _ranked(
    rows: tuple[PerRow, ...], layout: Array | tuple[Array, Array], points: Array, positions: Array
) -> Ranked:
    """``rows`` has the first four fields, and ``layout`` the last two of these on the device."""
    starts, lengths, slots, counts = rows
    order, prefix = cupy.empty(len(points), np.int32), cupy.empty(len(points), np.int64)
    short = counts <= SHARED_BYTES // _SORT_BYTES_PER_POINT
    if capacity := largest(counts[short]):
        shared = capacity * _SORT_BYTES_PER_POINT
        shape = (len(counts), _threads_for(counts[short]))
        _RANKS.launch(
            "sort_short_rows", *shape, points, *layout, capacity, order, shared_bytes=shared
        )
    if not short.all():
        _sort_long_rows(points, slots[~short], counts[~short], order)
    figures, shape = cupy.empty((4, len(counts)), np.float64), (len(counts), _threads_for(counts))
    _RANKS.launch("sum_ranks", *shape, points, order, *layout, prefix, *figures)
    lowest, highest, areas, squares = _beside(counts, figures)
    per_row = (counts, lowest, highest, areas, tie_shares(squares, counts, namespace(counts)))
    return Ranked(starts, lengths, slots, *per_row, positions, order, prefix)


def _sort_long_rows(points: Array, slots: PerRow, counts: PerRow, order: Array) -> None:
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


def detrend(
    values: Array, ranked: Ranked, times: Array | None, time_starts: PerRow, robust: bool
) -> Lines:
    packed, lines = cupy.empty(int(ranked.lengths.sum())), cupy.empty((2, len(time_starts)))
    layout = _upload(time_starts, ranked.lengths, packed_starts(ranked.lengths))
    _launch_on_values("detrend_rows", values, ranked, times, *layout, robust, packed, *lines)
    return Lines(packed, *_beside(time_starts, lines))


def measure(
    values: Array, ranked: Ranked, firsts: PerRow, widths: PerRow, signs: PerRow
) -> Measures:
    figures = cupy.empty((len(firsts), len(Measures._fields)))
    _launch_on_values("measure_windows", values, ranked, *_upload(firsts, widths, signs), figures)
    columns = _beside(firsts, figures).T
    return Measures(*columns[:3].astype(np.int64), *columns[3:])


def profile(
    values: Array, ranked: Ranked, whole: Ranked, measures: Measures, signs: PerRow
) -> Profiles:
    rows, profiles = len(signs), empty_profiles(whole.counts, cupy)
    layout = (ranked.starts, whole.slots, whole.counts, ranked.slots, ranked.counts)
    rooms = packed_starts(whole.counts + 1)
    table = _upload(*layout, measures.starts, measures.stops, rooms)
    scales = cupy.asarray(namespace(signs).stack((measures.baselines, signs * measures.noises)))
    (widths,) = _upload(ladder(largest(whole.counts, 2)))
    _PROFILES.launch(
        "profile_rows",
        rows,
        min(_threads_for(whole.counts), _PROFILE_THREADS),
        *(values, whole.positions, ranked.positions, table, rows, *scales),
        *(widths, len(widths), profiles.energies.shape[2]),
        *(*cupy.empty((3, int((whole.counts + 1).sum()))), *profiles),
    )
    return Profiles(*(_beside(signs, field) for field in profiles))


def contrast(values: Array, times: Array | None, errors: Array | None, spans: Spans) -> np.ndarray:
    events, room = len(spans.starts), int(spans.lengths.sum())
    table, contrasts = _upload(*spans[:-1], packed_starts(spans.lengths)), cupy.empty(events)
    _CONTRAST.launch(
        "contrast_events",
        events,
        min(_threads_for(spans.lengths), _PROFILE_THREADS),
        *(values, times, errors, table, events, cupy.asarray(spans.slopes)),
        *(cupy.empty(room, np.int32), cupy.empty(room), contrasts),
    )
    return contrasts.get()


def smooth(rows: SplineRows, passes: int, trial: bool) -> tuple[Array, np.ndarray]:
    count, sizes, points = len(rows.lengths), rows.cells + 3, int(rows.lengths.sum())
    layout = (rows.starts, rows.lengths, packed_starts(rows.lengths), sizes, packed_starts(sizes))
    inputs = (rows.values, rows.knots, *_upload(*layout))
    system, weights, residuals = (
        cupy.empty(5 * int(sizes.sum())),
        cupy.ones(points),
        cupy.empty(points),
    )
    scales, errors = cupy.full((2, count), np.inf)
    for done in range(1, passes + 1):
        state = (system, weights, residuals, scales, errors)
        _SPLINES.launch("fit_splines", count, _SPLINE_THREADS, *inputs, done, trial, *state)
    return residuals, errors.get()


def _launch_on_values(kernel: str, values: Array, ranked: Ranked, *arguments: object) -> None:
    layout = _upload(ranked.starts, ranked.slots, ranked.counts)
    rows = (values, ranked.positions, ranked.order, *layout)
    _VALUES.launch(kernel, len(ranked.counts), _threads_for(ranked.counts), *rows, *arguments)


def search(
    ranked: Ranked,
    min_window: int,
    max_windows: PerRow,
    levels: PerRow,
    high: bool,
    low: bool,
) -> Candidates:
    rows, threads = len(ranked.counts), _threads_for(ranked.counts)
    tiles, widths = ranked.counts // WARP + 1, max_windows - min_window + 1
    blocks = (max_windows // WARP - min_window // WARP) // (threads // WARP) + 1
    xp, own_width_starts = namespace(widths), packed_starts(widths)
    slots, counts, widest, tile_starts, width_starts, block_starts = _upload(
        ranked.slots,
        ranked.counts,
        max_windows,
        packed_starts(tiles),
        own_width_starts,
        packed_starts(blocks),
    )
    lowered = levels * (1 - np.finfo(np.float32).eps)
    bars = cupy.asarray(xp.stack((lowered, floor_shares(ranked.ties, xp))).astype(np.float32))
    (levels, shares), rates = bars, cupy.empty(rows, np.float64)
    tops, bottoms = cupy.empty((2, int(tiles.sum())), np.int64)
    cells = 2 * int(widths.sum())
    excesses, (firsts, lists) = cupy.empty(cells, np.int64), cupy.empty((2, cells), np.int32)
    fitting = ranked.counts[ranked.counts < SHARED_BYTES // _SEARCH_BYTES_PER_POINT]
    capacity = largest(fitting) + 1

    sums, wanted = (ranked.prefix, slots, counts, tile_starts), (min_window, widest, high, low)
    _SEARCH.launch("bound_rows", rows, threads, *sums, *wanted, levels, tops, bottoms, rates)
    _SEARCH.launch_in_slices(
        "search_widths",
        int(blocks.sum()),
        threads,
        *(*sums, width_starts, block_starts, rows, capacity, *wanted),
        *(tops, bottoms, rates, shares, excesses, firsts),
        steps_per_block=min(threads * largest(ranked.counts), MOST_STEPS / _FEWEST_BLOCKS),
        shared_bytes=capacity * _SEARCH_BYTES_PER_POINT,
    )
    arguments = (counts, width_starts, min_window, widest, levels, shares, excesses)
    _SEARCH.launch("keep_corners", rows, threads, *arguments, lists)
    _SEARCH.launch("keep_rivals", rows, threads, *arguments)
    return _candidates(excesses, firsts, own_width_starts, min_window)


def _candidates(
    excesses: Array, firsts: Array, width_starts: PerRow, min_window: int
) -> Candidates:
    xp, kept = namespace(width_starts), cupy.flatnonzero(excesses)
    cells, sizes, first_points = _beside(
        width_starts, cupy.stack((kept, excesses[kept], firsts[kept]))
    )
    index, is_low = cells // 2, cells % 2
    rows = xp.searchsorted(width_starts, index, side="right") - 1
    widths = min_window + index - width_starts[rows]
    return Candidates(rows, first_points, widths, xp.where(is_low, -sizes, sizes))


def window_sums(ranked: Ranked, length: int, max_window: int) -> Array:
    rows = len(ranked.counts)
    sums = cupy.full((rows, max_window, length), np.nan)
    layout = (ranked.prefix, ranked.positions, *_upload(ranked.slots, ranked.counts))
    blocks = blocks_for(rows * length, 4 * WARP)
    _RANKS.launch("sum_windows", blocks, 4 * WARP, *layout, rows, length, max_window, sums)
    return sums


def u_histogram(n: int, width: int, samples: int, key: int) -> Array:
    histogram = cupy.zeros(width * (n - width) + 1, np.uint64)
    blocks = min(blocks_for(samples, _SAMPLER_THREADS), _SAMPLER_BLOCKS)
    shared, spacious = 4 * blocks_for(n, 32) * _SAMPLER_THREADS, None
    if shared > SHARED_BYTES:
        blocks = min(blocks, max(_SAMPLER_SCRATCH_BYTES // shared, 1))
        shared, spacious = 0, cupy.empty(blocks * shared // 4, np.uint32)
    threads = blocks * _SAMPLER_THREADS
    step = threads * turns_per_launch(threads, _STEPS_PER_DRAW * max(width, 1))
    for first in range(0, samples, step):
        arguments = (n, width, first, min(first + step, samples), key, spacious, histogram)
        _NULL.launch("sample_rank_sums", blocks, _SAMPLER_THREADS, *arguments, shared_bytes=shared)
    return histogram.view(np.int64)


def _beside(given: PerRow, figures: Array) -> PerRow:
    return figures if on_device(given) else to_host(figures)


def _upload(*columns: PerRow) -> Array:
    """Integers for each row, in one narrow transfer. Unpacking gives them back as int64."""
    if on_device(columns[0]):
        return cupy.stack(columns).astype(np.int64, copy=False)
    table = np.array(columns, np.int64)
    narrow = np.min_scalar_type(-1 - abs(table).max(initial=0))
    return cupy.asarray(table.astype(narrow)).astype(np.int64)


def _threads_for(lengths: PerRow) -> int:
    """A block in which each thread has about eight points of the longest row."""
    warps = blocks_for(largest(lengths), 8 * WARP)
    return min(max(warps, 2) * WARP, _MAX_THREADS)
