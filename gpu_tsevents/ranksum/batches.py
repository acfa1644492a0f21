"""The scan of one batch, and of data that comes as several."""

from collections.abc import Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import arg, kwarg
from ..backends import BackendName, repays_device, select_backend, series_per_launch
from ..config import configure
from ..results import skipped_table
from ..scale import Parts
from ..scale.parts import Piece
from ..scale.pieces import PART, is_hollow, join, nothing_in, piece_of
from ..series import SeriesBatch, as_batch
from ..series.bands import SEPARATOR, objects_of
from ..series.joining import concatenate, no_series
from ..storage import index_from_json, index_to_json
from .bands import merge_bands, with_events_of_bands
from .local.events import Sizes
from .local.tables import SEARCHED, baselines_of, scan_with_tables, searched_table
from .notes import Notes, notes_on
from .protocol import Engine
from .result import ScanResult, event_table, most_notable_first
from .search.chunks import is_usual
from .search.passes import scan_chunk
from .settings import ScanSettings
from .windows import Windows

_NUMPY_SECONDS_PER_POINT, _NUMPY_SECONDS_PER_WINDOW = 1e-6, 3e-9
_LOCAL_WIDTHS = 1500  # as many widths take NumPy as long as a local baseline and its scan
_BYTES_PER_POINT, _DEVICE_BYTES_PER_POINT = 60, 100
_BYTES_PER_SERIES = 4096  # chiefly the fits of its noise
_LONG, _FEWEST_BLOCKS = 100_000, 128  # about as many as a large device has multiprocessors
_SLOPE = "(slope)"


def scan_batch(
    given: SeriesBatch, settings: ScanSettings, backend: BackendName
) -> tuple[ScanResult, list[Notes]]:
    merged = merge_bands(given) if settings.combine_bands else None
    batch = given if merged is None else merged.batch
    engine = _engine_for(batch, given, settings, backend)

    local = settings.detrend == "local"
    work = partial(scan_with_tables if local else scan_chunk, engine, batch, settings)
    outcomes: list[Any] = list(engine.run_chunks(work, len(batch), _costs(engine, batch, settings)))
    chunks = [outcome[0] for outcome in outcomes]
    reasons = {row: reason for outcome in outcomes for row, reason in outcome[1].items()}
    windows = Windows.join([chunk.events for chunk in chunks])
    if merged is not None:
        if settings.cut < 1 and not local:
            search = partial(_events_in, engine, settings)
            windows = with_events_of_bands(merged, windows, search, settings)
            windows = windows.take(~np.isin(windows.rows, list(reasons)))
        windows.amplitudes[:] *= merged.units[batch.point_index(windows.rows, windows.peaks)]
    events, searched = event_table(batch, windows, settings), None
    if local:
        sizes = Sizes.join([outcome.sizes for outcome in outcomes])
        if merged is not None:  # merged bands are in σ, and no fluxes
            sizes = Sizes(*Sizes.unknown(len(events))[:3], sizes.truncated, sizes.doubtful)
        events = events.assign(**sizes._asdict())
        figures = [outcome.searched for outcome in outcomes]
        searched = searched_table(batch.names.delete(list(reasons)), figures)
    order = most_notable_first(events, settings.rank_by, (windows.starts, windows.rows))
    result = ScanResult(
        _slopes=pd.Series(windows.slopes[order]),
        events=events.take(order).reset_index(drop=True),
        searched=searched,
        skipped=skipped_table(batch.with_reasons(reasons)),
        n_series=len(batch) - len(reasons),
        settings=settings.as_dict(),
        backend=engine.name,
        _batch=given,
    )
    return result, [
        notes_on(capped=batch.names[chunk.capped], smooth=batch.names[chunk.smooth])
        for chunk in chunks
    ]


def _events_in(engine: Engine, settings: ScanSettings, batch: SeriesBatch) -> Windows:
    work = partial(scan_chunk, engine, batch, settings)
    with configure(progress=lambda done, total: None):
        outcomes = list(engine.run_chunks(work, len(batch), _costs(engine, batch, settings)))
    return Windows.join([findings.events for findings, _ in outcomes])


def _costs(engine: Engine, batch: SeriesBatch, settings: ScanSettings) -> np.ndarray:
    """The working memory of each series, in bytes."""
    copies = 6 if settings.detrend == "local" else 1 if settings.segment_length is None else 3
    each = _BYTES_PER_POINT if engine.xp is np else _DEVICE_BYTES_PER_POINT
    return copies * each * batch.lengths + _BYTES_PER_SERIES


def _engine_for(
    batch: SeriesBatch, given: SeriesBatch, settings: ScanSettings, backend: BackendName
) -> Engine:
    # NumPy sums every window of every series, and again after each event.
    widths = np.minimum(batch.lengths // 2, float(settings.max_window or np.inf))
    widths = widths.clip(max=_LOCAL_WIDTHS) if settings.detrend == "local" else widths
    each = _NUMPY_SECONDS_PER_POINT + _NUMPY_SECONDS_PER_WINDOW * widths
    job = "scan" if is_usual(settings) else "scan by the host"
    job = "local scan" if settings.detrend == "local" or settings.spikes else job
    # One block of threads takes each series, so a few long ones would leave a device idle.
    is_long = batch.lengths.max(initial=0) > _LONG and settings.segment_length is None
    is_few = series_per_launch(_DEVICE_BYTES_PER_POINT * batch.lengths) < _FEWEST_BLOCKS
    return select_backend(
        backend,
        "ranksum",
        data=given.values,
        large=repays_device(job, batch.offsets[-1]),
        numpy_seconds=float((batch.lengths * each).sum()),
        serial=is_long and is_few,
    )


def scan_parts(
    parts: Parts, settings: ScanSettings, backend: BackendName
) -> tuple[ScanResult, list[Notes]]:
    if settings.noise == "auto":
        settings = replace(settings, **parts.begun_with("noise"))
    pieces = parts.map(partial(_scan_part, settings, backend), settings.as_dict())
    table, fields = join(pieces)
    if "contrast" not in table:  # every part is from before that column
        table["contrast"] = np.nan
    for name in ("one_off", "truncated", "doubtful"):
        if table.get(name, np.empty(0)).dtype == object:  # some parts are from before that column
            table[name] = table[name].astype("boolean")
    table = table.take(most_notable_first(table, settings.rank_by)).reset_index(drop=True)
    leaders = table.drop_duplicates("series").head(parts.drawn).groupby(PART)["series"]
    wanted = {int(part): [*names, *map(_object_of, names)] for part, names in leaders}
    drawn = concatenate(list(parts.fetch(wanted))) if wanted else no_series(())
    result = ScanResult(
        _slopes=table.pop(_SLOPE) if _SLOPE in table else None,
        events=table.drop(columns=PART),
        settings=settings.as_dict(),
        searched=_searched_in(pieces) if settings.detrend == "local" else None,
        _batch=drawn,
        **fields,
    )
    return result, [notes for piece in pieces for notes in piece.facts.get("notes", ())]


def _scan_part(settings: ScanSettings, backend: BackendName, batch: SeriesBatch) -> Piece:
    if is_hollow(batch):
        return nothing_in(batch)
    result, notes = scan_batch(replace(batch, single=False), settings, backend)
    piece = piece_of(result, batch)
    table, facts = piece.table.assign(**{_SLOPE: result._slopes}), {"notes": notes}
    if result.searched is None:
        return replace(piece, table=table, facts=facts)
    searched = piece_of(replace(result, events=result.searched), batch).table
    names = {"items": searched["series"].tolist()}
    with suppress(ValueError):  # names that JSON cannot hold come from no file, and are not stored
        names = index_to_json(pd.Index(searched["series"], tupleize_cols=False))
    arrays = {"searched": searched.drop(columns="series").to_numpy(float)}
    return replace(piece, table=table, arrays=arrays, facts={**facts, "searched": names})


def _searched_in(pieces: Sequence[Piece]) -> pd.DataFrame:
    """Parts from before this table have no rows in it."""
    pieces = [piece for piece in pieces if "searched" in piece.facts and piece.n_series]
    names = [name for piece in pieces for name in index_from_json(piece.facts["searched"])]
    figures = [piece.arrays["searched"] for piece in pieces]
    table = searched_table(pd.Index(names, tupleize_cols=False), figures)
    if figures and all(some.shape[1] > len(SEARCHED) for some in figures):
        # The parts were shuffled, and a further column has each series' place in the input.
        table = table.take(np.argsort(np.concatenate(figures)[:, -1], kind="stable"))
    return table.reset_index(drop=True)


def baseline_table(result: ScanResult, name: Hashable | None, data: object) -> pd.DataFrame:
    """They are fitted again, which takes less than keeping them for every series would."""
    if result.settings.get("detrend") != "local":
        raise ValueError(f"only a scan with {kwarg('detrend', 'local')} has baselines")
    settings = ScanSettings.pick(result.settings)
    given = result._batch if data is None else as_batch(data)
    objects = objects_of(given)
    names = objects.names[objects.of_series] if settings.combine_bands else given.names
    advice = f"a search in parts keeps only its top series, so give the curves as {arg('data')}"
    if name is not None:
        if not len(rows := np.flatnonzero(names.isin([name]))):
            raise ValueError(f"no series named {name!r} is at hand; {advice}")
        given = given.take(rows)
    elif data is None and names.nunique() < result.n_series:
        raise ValueError(advice)
    batch = merge_bands(given).batch if settings.combine_bands and len(given) else given
    engine = _engine_for(batch, given, settings, "numpy" if result.backend == "numpy" else "auto")
    work, costs = partial(baselines_of, engine, batch, settings), _costs(engine, batch, settings)
    baselines = np.concatenate([np.empty(0), *engine.run_chunks(work, len(batch), costs)])
    return replace(batch, extras={}).to_frame().assign(baseline=baselines)


def _object_of(name: object) -> object:
    """The name that also fetches a band's siblings, for the plots."""
    return name.rpartition(SEPARATOR)[0] if isinstance(name, str) else name
