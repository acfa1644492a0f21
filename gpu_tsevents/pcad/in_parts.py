"""PCAD on a survey that comes in parts, with the result that the whole would give.

Folding and scoring treat each star on its own. Only the fit needs all of them: its sample is drawn
from the stars in the order of the input, and the clusters' totals are added over the parts.
"""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from ..arrays import device_of, to_host
from ..results import skipped_table
from ..scale.parts import Parts, Piece
from ..scale.pieces import FIRST_ROW, PART, fetch, join, with_first_rows
from ..series import SeriesBatch
from . import scoring
from .centroids.fitting import fit_centers, sample_rows, set_fitted
from .correlation import engine_for, unit_on
from .curves import FoldedCurves, UnusableCurveWarning, as_curves
from .model import PCAD
from .results import PCADResult
from .settings import Limits

Fold = Callable[[SeriesBatch], FoldedCurves]


def rank_curves(model: PCAD, curves: FoldedCurves, limits: Limits) -> PCADResult:
    """Fit the model unless it is fitted, and rank curves that are all in memory."""
    if not model.__sklearn_is_fitted__():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnusableCurveWarning)  # the result lists them
            # A table without rows has nothing to rank, so any centroid will do.
            known = curves if len(curves) or curves.reasons else as_curves(np.eye(1, curves.bins))
            model.fit(_reliable(known, _cut_before_fit(known.reliability, limits)))
    return model.detect(curves, **limits.as_dict())


def rank_in_parts(
    model: PCAD,
    parts: Parts,
    fold: Fold,
    settings: Mapping[str, object],
    limits: Limits,
) -> tuple[PCADResult, int]:
    """Fit the model unless it is fitted, and rank. Also count the periods that were estimated.

    A fitted model scores each part where it is folded. Otherwise the folded parts are kept, and
    gone through again to sample, to weigh and to score.
    """
    fitted = model.__sklearn_is_fitted__()
    score = partial(_score, model, limits.adjusted)
    pieces = parts.map(partial(_fold, fold, score if fitted else None), settings)
    if not fitted:
        _fit(model, pieces, limits)
    scored = pieces if fitted else [score(piece, _curves(piece)) for piece in pieces]
    table, fields = join(scored)
    table, noisy = scoring.reliable(table, limits.min_reliability)
    skipped = skipped_table([*fields["skipped"].itertuples(index=False), *noisy])
    fields |= {"skipped": skipped, "n_series": len(table)}
    table = scoring.ranked(table, limits).reset_index(drop=True)
    drawn = fetch(parts, table)
    nothing = FoldedCurves(curves=np.empty((0, model.n_features_in_)), names=pd.Index([]))
    curves = fold(drawn) if len(drawn) else nothing
    result = model._result(table.drop(columns=PART), curves, limits, **fields)
    return result, sum(piece.facts["n_estimated"] for piece in scored)


def _cut_before_fit(reliability: np.ndarray | None, limits: Limits) -> float | None:
    """The adjusted score takes its classes from the stars that it ranks, if there are any."""
    least = limits.min_reliability
    if not limits.adjusted or least is None or reliability is None:
        return None
    return least if (reliability >= least).any() else None


def _reliable(curves: FoldedCurves, least: float | None) -> FoldedCurves:
    if least is None or curves.reliability is None:
        return curves
    with device_of(curves.curves):
        return curves.take(np.flatnonzero(curves.reliability >= least))


def _fold(
    fold: Fold, score: Callable[[Piece, FoldedCurves], Piece] | None, batch: SeriesBatch
) -> Piece:
    """The piece of one part: its scores if ``score`` is given, and else its folded curves."""
    if len(batch) == 0:
        return Piece(skipped=batch.skipped, facts={"n_estimated": 0})
    folded = fold(batch)
    table = pd.DataFrame({"series": folded.names})
    if folded.periods is not None:
        table = table.assign(period=folded.periods, reliability=folded.reliability)
    table = with_first_rows(table, batch)
    piece = Piece(table, folded.reasons, facts={"n_estimated": folded.n_estimated})
    if score is not None:
        return score(piece, folded)
    arrays = {"curves": to_host(folded.curves)}
    if folded.mean_of_halves is not None:
        arrays["mean_of_halves"] = folded.mean_of_halves
    return replace(piece, arrays=arrays)


def _curves(piece: Piece) -> FoldedCurves:
    """The folded curves that ``_fold`` put into a piece."""
    table = piece.table
    return FoldedCurves(
        curves=piece.arrays.get("curves", np.empty((0, 0))),
        names=pd.Index(table.get("series", [])),
        periods=table["period"].to_numpy() if "period" in table else None,
        reliability=table["reliability"].to_numpy() if "reliability" in table else None,
        mean_of_halves=piece.arrays.get("mean_of_halves"),
        reasons=piece.skipped,
    )


def _score(model: PCAD, adjusted: bool, piece: Piece, folded: FoldedCurves) -> Piece:
    """``folded`` has a curve for each row of the piece's table."""
    if len(folded) == 0:
        return Piece(skipped=folded.reasons, facts=piece.facts)
    engine = engine_for(model.backend, model._matching_curves(folded), model.n_clusters_)
    table, skipped = scoring.score_table(engine, folded, model._centroids, adjusted)
    if FIRST_ROW in piece.table:
        table = table.assign(**{FIRST_ROW: piece.table[FIRST_ROW].to_numpy()[table.index]})
    return Piece(table, folded.reasons + skipped, len(table), engine.name, facts=piece.facts)


def _fit(model: PCAD, pieces: Sequence[Piece], limits: Limits) -> None:
    """Fit the model to the folded pieces, with the curves of only one in memory at a time."""

    def filled(least: float | None = None) -> Iterator[FoldedCurves]:
        parts = (_reliable(_curves(piece), least) for piece in pieces)
        return (folded for folded in parts if len(folded))

    bins, masks = set(), [np.empty(0, bool)]
    for folded in filled():
        bins.add(folded.bins)
        masks.append(unit_on(engine_for(model.backend, folded, 1), folded.curves)[1])
    if len(bins) > 1:
        raise ValueError(f"the curves have unequal lengths: {min(bins)} and {max(bins)}")
    if not (usable := np.concatenate(masks)).any():
        reasons = ["{}: {}".format(*entry) for piece in pieces for entry in piece.skipped[:1]]
        raise ValueError("; ".join(["none of the curves can be used", *reasons[:1]]))
    # The rows are in the order of the input, and their index counts through the pieces.
    stars = join(pieces)[0]
    reliability = stars["reliability"].to_numpy() if "reliability" in stars else None
    if (least := _cut_before_fit(reliability, limits)) is not None:
        stars = stars[stars["reliability"] >= least]
    places = stars.index.to_numpy()
    places = places[sample_rows(model, len(places), usable[places].take)]
    sample = as_curves(_gathered(filled(), places, bins.pop()))
    engine = engine_for(model.backend, sample, model.max_clusters)
    centers, bic = fit_centers(model, engine, sample)
    totals = [scoring.cluster_totals(engine, folded, centers) for folded in filled(least)]
    set_fitted(model, centers, bic, totals)
    model.backend_ = engine.name


def _gathered(parts: Iterator[FoldedCurves], places: np.ndarray, bins: int) -> np.ndarray:
    """The curves at these places of the parts laid end to end, with one part held at a time."""
    curves, start = np.empty((len(places), bins)), 0
    for folded in parts:
        here = (places >= start) & (places < start + len(folded))
        curves[here] = folded.curves[places[here] - start]
        start += len(folded)
    return curves
