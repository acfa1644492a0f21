"""The scan's self-check."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpu_fallback.shared.ranksum import Ranked, Spans, packed_starts
from cpu_fallback.shared.scan_rules import TREND_BLOCKS
from cpu_fallback.shared.splines import GAP_CELLS, SplineRows

from ...arrays import Array, to_host
from ...engine import Backend
from . import Case

_QUICK = (1, 33, 0, 150)
_EDGES = (1, 2, 31, 32, 33, 1023, 1024, 1025)
_BEYOND_SHARED_MEMORY = (4096, 4097, 50, 12_287, 12_288)
_KEY = 0xFEDC_BA98_7654_3210

Lengths = tuple[int, ...]


def cases(full: bool) -> Iterator[Case]:
    batches: list[tuple[Lengths, str]] = [(_QUICK, "ties and gaps")]
    samplings = [(40, 7, 300), (200, 3, 300)]
    if full:
        batches += [(_EDGES, kind) for kind in ("distinct", "ties and gaps", "counts")]
        batches += [((), "distinct"), (_BEYOND_SHARED_MEMORY, "distinct")]
        samplings += [(1, 0, 1), (33, 33, 31), (1025, 500, 1023), (5000, 2, 300_000)]
    for lengths, kind in batches:
        name = f"of rows {list(lengths)}, {kind}"
        yield Case(f"ranks {name}", partial(_ranks, lengths, kind))
        yield Case(f"search {name}", partial(_search, lengths, kind))
        yield Case(f"values {name}", partial(_values, lengths, kind), rtol=1e-9, atol=1e-11)
    for lengths in [(21, 140), *([(127, 128, 129, 1025)] if full else [])]:
        yield Case(f"splines of rows {list(lengths)}", partial(_splines, lengths), 1e-6, 1e-6)
    for n, width, samples in samplings:
        yield Case(f"{samples} sums of {width} out of {n}", partial(_histogram, n, width, samples))


def _ranked_rows(lengths: Lengths, kind: str, engine: Backend) -> tuple[Array, Ranked]:
    """Rows with a slope, a rise and a dip."""
    random, sizes = np.random.default_rng(0), np.array(lengths, np.int64)
    phase = np.concatenate([[], *(np.linspace(0, 1, length) for length in lengths)])
    values = random.normal(size=len(phase)) + phase
    values += 3 * (abs(phase - 0.3) < 0.1) - 3 * (abs(phase - 0.8) < 0.05)
    if kind == "ties and gaps":
        values = np.where(random.random(len(values)) < 0.1, np.nan, values.round(1))
    if kind == "counts":
        values = (values // 2.5).clip(0)
    values = engine.asarray(values)
    return values, engine.kernels.rank(values, packed_starts(sizes), sizes)


def _ranks(lengths: Lengths, kind: str, engine: Backend) -> object:
    _, ranked = _ranked_rows(lengths, kind, engine)
    sums = engine.kernels.window_sums(ranked, max(lengths, default=1), 34)
    prefix = to_host(ranked.prefix)[ranked.slots + ranked.counts // 2].astype(np.int64)
    return ranked.counts, ranked.lowest, ranked.highest, ranked.areas, ranked.ties, prefix, sums


def _search(lengths: Lengths, kind: str, engine: Backend) -> object:
    """Back ends differ in how many hopeless windows they return, so the leaders are compared."""
    _, ranked = _ranked_rows(lengths, kind, engine)
    leaders = []
    for least, level, high, low in ((1, 0.0, True, True), (35, 6.0, False, True)):
        rows = ranked.take(ranked.counts >= 2 * least)
        widest = rows.counts // 2 if high else rows.counts - 1
        levels = np.full(len(widest), level)
        table = np.array(engine.kernels.search(rows, least, widest, levels, high, low))
        row, _, width, excess = table = table[:, np.lexsort(table)]
        n = rows.counts[row]
        for merit in (
            _exponents(abs(excess), width, n),
            excess**2 / (width * (n - width) * (n + 1) / 1.5),
        ):
            order = np.lexsort((-merit, row))
            best = order[np.diff(row[order], prepend=-1) != 0]
            leaders.append(table[:, best[merit[best] >= 2 * level]])
    return tuple(leaders)


def _exponents(excess: np.ndarray, width: np.ndarray, n: np.ndarray) -> np.ndarray:
    """Chernoff's exponent by brute force, which is close to -ln p."""
    tilts, exponents = np.geomspace(1e-6, 10, 400), np.empty(len(n))
    for i, u in enumerate((width * (n - width) - excess) / 2 + 0.5):
        parts = np.arange(1, min(width[i], n[i] - width[i]) + 1)[:, None]
        longer = parts + max(width[i], n[i] - width[i])
        ratios = np.expm1(-tilts * longer) / np.expm1(-tilts * parts) * parts / longer
        exponents[i] = -(np.log(ratios).sum(axis=0) + tilts * u).min()
    return exponents


def _values(lengths: Lengths, kind: str, engine: Backend) -> object:
    kernels = engine.kernels
    values, ranked = _ranked_rows(lengths, kind, engine)
    times = engine.asarray(np.random.default_rng(1).random(sum(lengths)).cumsum())
    whole = ranked.take((ranked.counts >= TREND_BLOCKS) & (ranked.lowest < ranked.highest))
    firsts, widths, signs = whole.counts // 5, whole.counts // 5, 1 - 2 * (whole.counts % 2)
    left = kernels.cut(values, whole, firsts + 2, widths // 2)
    lines = kernels.detrend(values, left, times, left.starts, True)
    level = kernels.rerank(lines.residuals, packed_starts(left.lengths), left)
    outputs: list[object] = [lines, kernels.detrend(values, whole, None, whole.starts, False)]
    windows: list[tuple[np.ndarray, np.ndarray]] = []
    for some, rows, first, width in (
        (values, whole, 4 * firsts, widths),
        (values, whole, 0 * firsts, np.ones_like(widths)),
        (lines.residuals, level, firsts, widths),
    ):
        measures = kernels.measure(some, rows, first, width, signs)
        windows.append((measures.starts, measures.stops))
        outputs += [measures, kernels.profile(some, rows, whole, measures, signs)]
    errors = engine.asarray(np.random.default_rng(2).lognormal(size=sum(lengths)).round(1))
    for timed, some_errors, (starts, stops) in (
        (times, errors, windows[0]),
        (None, None, windows[1]),
    ):
        spans = Spans(whole.starts, whole.starts, whole.lengths, starts, stops, signs, lines.slopes)
        outputs.append(kernels.contrast(values, timed, some_errors, spans))
    return (left.areas, left.ties, level.areas, *outputs)


def _splines(lengths: Lengths, engine: Backend) -> object:
    """Rows with a gap, and with events beside it, at an end and clear of both."""
    random, sizes, values, knots = np.random.default_rng(0), np.array(lengths), [], []
    for n in lengths:
        steps, events = (
            np.full(n, 1 / 14.5),
            np.isin(np.arange(n) // 4, (0, n // 16, n // 8, n // 5)),
        )
        steps[0], steps[n // 2] = 0, GAP_CELLS if n > 100 else 0
        knots.append(steps.cumsum())
        values.append(
            np.sin(knots[-1]) + random.normal(0, 0.1, n) + events * np.sign(knots[-1] - 3)
        )
    cells = np.array([int(row[-1]) + 1 for row in knots])
    uploaded = [engine.asarray(np.concatenate(rows)) for rows in (values, knots)]
    rows = SplineRows(uploaded[0], packed_starts(sizes), sizes, uploaded[1], cells)
    return tuple(engine.kernels.smooth(rows, 4, trial) for trial in (False, True))


def _histogram(n: int, width: int, samples: int, engine: Backend) -> object:
    return engine.kernels.u_histogram(n, width, samples, _KEY)
