"""``tsevents pcad``."""

import warnings
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer
from typer.models import OptionInfo

from .frame import detector_command
from .job import Job
from .scaling import ScaleOptions

if TYPE_CHECKING:
    from ..pcad import PCAD, FoldedCurves, PCADResult
    from ..pcad.settings import Limits
    from ..scale import Parts
    from ..series import SeriesBatch

_BINS = 128


def _days(text: str) -> float:
    """A number as it is, or a duration in days."""
    from ..pcad.periods.given import number_in_unit

    try:
        return number_in_unit(None, text, "period")
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a number, or a duration like 6h") from None


def _period_option(help: str) -> OptionInfo:
    return typer.Option(parser=_days, metavar="TIME", help=help)


@dataclass(frozen=True)
class FoldOptions:
    periods: Annotated[
        Path | None,
        typer.Option(help="A table of ids and periods. Those that it lacks are estimated."),
    ] = None
    period: Annotated[float | None, _period_option("One period for every series.")] = None
    min_period: Annotated[
        float | None, _period_option("The shortest period to search, such as 6h. Default: 0.05.")
    ] = None
    max_period: Annotated[
        float | None,
        _period_option("The longest period to search. Default: half the time span."),
    ] = None
    combine_bands: Annotated[
        bool,
        typer.Option("--combine-bands", help="Pool each star's bands, for one period and curve."),
    ] = False
    bins: Annotated[
        int | None,
        typer.Option(help=f"The length of a folded curve. Default: the model's, or {_BINS}."),
    ] = None
    folded: Annotated[
        bool,
        typer.Option(
            "--folded", help="Each series is one cycle already, as in a matrix of curves."
        ),
    ] = False

    def curves(
        self, batch: "SeriesBatch", model: "PCAD", backend: str, whole: bool = True
    ) -> "FoldedCurves":
        """The batch as the model takes it. Each series is treated on its own."""
        from ..io import read_attributes
        from ..pcad import fold
        from ..pcad.curves import as_curves

        if self.period is not None and self.periods is not None:
            raise ValueError("give --period or --periods, not both")
        asks_to_fold = replace(self, folded=False) != FoldOptions()
        if self.folded and asks_to_fold:
            raise ValueError("--folded takes the curves as they are: leave out flags that fold")
        if len(batch) and (self.folded or (batch.times is None and not asks_to_fold)):
            return as_curves(batch, "the input")
        period: object = self.period
        if self.periods is not None and len(batch):
            table = read_attributes(self.periods, batch, must_match=whole)
            if "period" not in table:
                raise ValueError(f"{self.periods} has no column named period; it has {list(table)}")
            period = table["period"].set_axis(batch.names).dropna()
        bins = getattr(model, "n_features_in_", _BINS) if self.bins is None else self.bins
        return fold(
            batch,
            None,
            period,
            bins,
            combine_bands=self.combine_bands,
            min_period=self.min_period,
            max_period=self.max_period,
            backend=backend,
        )


@dataclass(frozen=True)
class ModelOptions:
    n_clusters: Annotated[
        str,
        typer.Option(metavar="N", help="A number of centroids, or bic or plain-bic to choose it."),
    ] = "bic"
    max_clusters: Annotated[int, typer.Option(help="The most centroids that BIC may choose.")] = 10
    sample_size: Annotated[int, typer.Option(help="The curves to find the centroids in.")] = 1000
    weighting: Annotated[
        Literal["share", "gaussian"],
        typer.Option(help="How correlations with the centroids are averaged into a score."),
    ] = "share"
    contamination: Annotated[
        float, typer.Option(help="The share of curves that the saved model's predict calls odd.")
    ] = 0.05
    seed: Annotated[int, typer.Option(help="Fixes the sample and the starting centroids.")] = 0

    def build(self, saved: Path | None, backend: str) -> "PCAD":
        """The saved model, or else one that is yet to be fitted."""
        from ..pcad.model import PCAD
        from ..pcad.settings import PCADSettings

        if saved is not None:
            if self != ModelOptions():
                raise ValueError("--model is fitted already: leave out the flags that set up a fit")
            return PCAD.load(saved, backend=backend)
        model = PCAD(**vars(self), backend=backend)
        if self.n_clusters.lstrip("-").isdecimal():
            model.set_params(n_clusters=int(self.n_clusters))
        PCADSettings.pick(model.get_params())
        return model


@detector_command
def command(
    job: Job,
    folding: FoldOptions,
    fitting: ModelOptions,
    scaling: ScaleOptions,
    top: Annotated[
        int | None, typer.Option(help="List only this many of the oddest. Default: all.")
    ] = None,
    per_cluster: Annotated[
        int | None, typer.Option(help="List only this many of the oddest in each cluster.")
    ] = None,
    min_reliability: Annotated[
        float | None,
        typer.Option(help="Skip and list stars whose nights agree less than this, such as 0.7."),
    ] = None,
    rank_by: Annotated[
        Literal["score", "local_score"],
        typer.Option(help="Rank against all the centroids, or against the nearest."),
    ] = "score",
    model: Annotated[
        Path | None, typer.Option(help="Score with this saved model instead of fitting one.")
    ] = None,
    save_model: Annotated[Path | None, typer.Option(help="Save the model to this file.")] = None,
    adjusted: Annotated[
        bool,
        typer.Option(
            "--adjusted",
            help="Take the local score from common classes only, at the period, twice it or half "
            "of it, and divide it by the reliability.",
        ),
    ] = False,
) -> None:
    """Rank periodic light curves by how odd their shape is.

    Light curves are folded first. A matrix without times is taken as folded, with one curve in
    each row. Lower scores are odder.

    Examples:

        tsevents pcad periodic.parquet --periods periods.csv --out odd.csv

        tsevents pcad ogle/ --top 100 --plot odd.png --save-model ogle.npz

        tsevents pcad ztf.parquet --combine-bands --min-reliability 0.7

        tsevents pcad folded.npy --model ogle.npz --per-cluster 5
    """
    from ..pcad.settings import Limits

    job.check_output("--save-model", save_model)
    limits = Limits(top, per_cluster, min_reliability, rank_by, adjusted)
    estimator = fitting.build(model, job.backend)
    with scaling.read(job, prefer_rows=True) as data:
        result = rank(job, data, folding, estimator, model, limits)
    if result.events["period"].notna().any() and min_reliability is None:
        job.suggest("odd-stars", "to rank only stars whose shape is reliable")
    job.deliver(result)
    if save_model is not None:
        estimator.save(save_model)
        job.note(f"wrote {save_model}")


def rank(
    job: Job,
    data: "SeriesBatch | Parts",
    folding: FoldOptions,
    estimator: "PCAD",
    model: Path | None,
    limits: "Limits",
) -> "PCADResult":
    """``model`` is the file that the estimator came from, if it is fitted."""
    from ..scale import Parts

    if isinstance(data, Parts):
        result, estimated = _rank_parts(data, folding, estimator, model, limits)
    else:
        result, estimated = _rank_batch(job, data, folding, estimator, limits)
    if result.events["period"].isna().all():
        job.note(f"took each series as a folded curve of {estimator.n_features_in_} bins")
    else:
        job.note(f"folded into {estimator.n_features_in_} bins; periods estimated: {estimated:,}")
    n_noisy = len(result.skipped) if limits.min_reliability is not None else 0
    if folding.periods is not None and 0 < result.n_series + n_noisy <= estimated:
        warnings.warn(f"{folding.periods} gave no period for any series", stacklevel=1)
    if model is None:
        job.note(f"clusters: {estimator.n_clusters_}")
    return result


def _rank_batch(
    job: Job, batch: "SeriesBatch", folding: FoldOptions, estimator: "PCAD", limits: "Limits"
) -> tuple["PCADResult", int]:
    from ..pcad.in_parts import rank_curves

    job.progress.begin("folding")
    curves = folding.curves(batch, estimator, job.backend)
    job.progress.begin("ranking")
    return rank_curves(estimator, curves, limits), curves.n_estimated


def _rank_parts(
    parts: "Parts", folding: FoldOptions, estimator: "PCAD", saved: Path | None, limits: "Limits"
) -> tuple["PCADResult", int]:
    from ..pcad.in_parts import rank_in_parts
    from ..scale.checkpoint import fingerprint

    files = {"periods": folding.periods, "model": saved}
    settings = vars(folding) | {key: path and fingerprint(path) for key, path in files.items()}
    if saved is not None and limits.adjusted:  # A saved model scores each part as it is folded.
        settings["adjusted"] = True
    fold = partial(folding.curves, model=estimator, backend=estimator.backend, whole=False)
    return rank_in_parts(estimator, parts, fold, settings, limits)
