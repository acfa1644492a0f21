"""PCAD's scoring against plain scipy.fft and tslearn's KShape; folding and fitting; growth."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import numpy as np
from scipy import fft

import gpu_tsevents as te
from gpu_tsevents.series import as_batch

from .harness import Report, best_seconds, working_megabytes
from .pcad_stars import columns_of, load_survey

BINS = 256
CENTROIDS = 8
PLAIN_CHUNK = 128


def run(report: Report) -> None:
    model = te.PCAD(CENTROIDS, n_init=1, max_iter=5).fit(curves(report.by_size(50, 1000)))
    names = backends(report)
    count = report.by_size(256, 50_000, 1_000_000)
    scoring(report, "random walks", curves(count), model, names)
    if report.size != "quick" and (survey := load_survey(report, "catalina_periodic")):
        points, labels = survey
        folded = te.fold(points, period=labels["period"], bins=BINS, **columns_of(points))
        stars = np.resize(np.asarray(folded, np.float32), (count, BINS))
        scoring(report, "Catalina stars", stars, te.PCAD(CENTROIDS, n_init=1).fit(folded), names)
    folding_and_fitting(report, names)
    growth(report, model)


def curves(count: int) -> np.ndarray:
    """Random walks, centred and of unit norm as the plain baseline needs them."""
    walks = np.random.default_rng(0).standard_normal((count, BINS), np.float32)
    np.cumsum(walks, axis=1, out=walks)
    walks -= walks.mean(axis=1, keepdims=True)
    walks /= np.sqrt(np.einsum("ij,ij->i", walks, walks))[:, None]
    return walks


def plain_scores(model: te.PCAD, unit: np.ndarray) -> np.ndarray:
    conjugates = fft.rfft(model.cluster_centers_.astype(np.float32)).conj()
    best = np.empty((len(unit), len(conjugates)), np.float32)
    for start in range(0, len(unit), PLAIN_CHUNK):
        rows = slice(start, start + PLAIN_CHUNK)
        best[rows] = fft.irfft(fft.rfft(unit[rows])[:, None] * conjugates, BINS).max(axis=2)
    return best @ model.weights_


def scorer(model: te.PCAD, backend: str, threads: int | None = None) -> Callable:
    def score(data: np.ndarray) -> np.ndarray:
        with te.configure(threads=threads):
            return np.asarray(model.set_params(backend=backend).score_samples(data))

    return score


def backends(report: Report) -> list[str]:
    try:
        te.cross_correlate([0, 1], [0, 1], backend="cuda")
    except te.BackendUnavailableError as error:
        report.note(f"Not timed: {error}")
        return ["numpy", "numba"]
    return ["numpy", "numba", "cuda"]


def scoring(report: Report, what: str, data: np.ndarray, model: te.PCAD, names: list[str]) -> None:
    jobs: dict[str, tuple[Callable, np.ndarray]] = {
        "plain scipy.fft": (partial(plain_scores, model), data),
        **{name: (scorer(model, name), data) for name in names},
        "numba, one thread": (scorer(model, "numba", 1), data),
    }
    for score, _ in jobs.values():
        np.testing.assert_allclose(score(data[:100]), plain_scores(model, data[:100]), atol=1e-5)
    if report.size != "quick" and find_spec("tslearn"):
        from tslearn.clustering import KShape

        peer = KShape(CENTROIDS, max_iter=1, random_state=0).fit(data[:100, :, None])
        jobs["tslearn KShape"] = peer.predict, data[:1000, :, None]
    else:
        report.note("KShape is not timed: it needs tslearn and a size above quick.")
    seconds = best_seconds({name: partial(score, part) for name, (score, part) in jobs.items()}, 5)
    each = {name: seconds[name] / (len(part) * CENTROIDS) for name, (_, part) in jobs.items()}
    plain = each["plain scipy.fft"]
    report.table(
        f"Scoring {len(data):,} {what} in float32, of {BINS} bins against {CENTROIDS} centroids",
        [
            {"method": name, "µs a pair": 1e6 * t, "times plain": plain / t}
            for name, t in each.items()
        ],
    )
    report.target(f"{what}: scoring over plain scipy.fft", plain / each["numba"], at_least=1.5)
    report.goal(f"{what}: scoring over plain scipy.fft", plain / each["numba"], at_least=4)
    if "tslearn KShape" in each:
        report.target(
            f"{what}: over KShape, a pair", each["tslearn KShape"] / each["numba"], at_least=100
        )


def folding_and_fitting(report: Report, names: list[str]) -> None:
    data, truth = te.simulate.periodic_stars(report.by_size(12, 10_000, 100_000))
    batch = as_batch(data, id="id", time="time", value="mag")
    fold = partial(te.fold, batch, period=truth["period"].to_numpy())
    folded, rows = fold(), []
    steps: dict[str, Callable[..., object]] = {
        "fold": fold,
        "fit": lambda backend: te.PCAD(backend=backend).fit(folded),
    }
    for step, call in steps.items():
        calls = {name: partial(call, backend=name) for name in names}
        seconds = best_seconds(calls, report.by_size(1, 2))
        rows.append({"step": step, **seconds})
    report.table(f"Seconds for {len(batch):,} light curves of about 300 points", rows)


def growth(report: Report, model: te.PCAD) -> None:
    data, rows = curves(report.by_size(500, 1_000_000, 10_000_000)), []
    for part in (data[: len(data) // 10], data):
        call = partial(scorer(model, "numba"), part)
        megabytes = working_megabytes(call) - 8 * len(part) / 2**20
        rows.append(
            {"curves": len(part), **best_seconds({"seconds": call}), "working MB": megabytes}
        )
    report.table("PCAD scoring at two sizes; memory is beyond the input and the scores", rows)
    ratio = rows[1]["working MB"] / rows[0]["working MB"]
    report.target("PCAD working memory, for ten times the curves", ratio, at_most=1.5)
