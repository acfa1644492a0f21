"""The whole period search and fold, against one bare nifty-ls periodogram of the same range."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

import pandas as pd

import gpu_tsevents as te

from .harness import Report, timed, working_megabytes
from .pcad_stars import columns_of, load_survey, nifty_period

PEER_STARS = 40


def run(report: Report) -> None:
    if report.size == "quick":
        compare(report, "simulated", te.simulate.periodic_stars(4, 60, n_odd=0).data)
        return
    for name in ("catalina_periodic", "ogle2_lmc_cepheids"):
        if (survey := load_survey(report, name)) is not None:
            points, labels = survey
            chosen = labels.sample(report.by_size(0, 600, 1000), random_state=0).index
            compare(report, name, points[points["id"].isin(chosen) & (points["time"] > 0)])
    sparse = te.simulate.periodic_stars(300, 50, n_odd=0).data
    compare(
        report, "the best case, few points in 4,000 days", sparse.assign(time=10 * sparse["time"])
    )


def search(points: pd.DataFrame, backend: str, threads: int) -> None:
    with te.configure(threads=threads):
        te.fold(points, backend=backend, **columns_of(points))


def peer(stars: list[pd.DataFrame], tuned: bool) -> None:
    for star in stars:
        nifty_period(star, tuned=tuned)


def compare(report: Report, name: str, points: pd.DataFrame) -> None:
    stars = [star for _, star in points.groupby("id")]
    some = stars[:: max(len(stars) // PEER_STARS, 1)]
    jobs: dict[str, tuple[Callable[[], None], int]] = {
        "numba, one thread": (partial(search, points, "numba", 1), len(stars)),
        "numba, two threads": (partial(search, points, "numba", 2), len(stars)),
        "numpy": (partial(search, pd.concat(some), "numpy", 1), len(some)),
    }
    if find_spec("nifty_ls"):
        jobs["nifty-ls"] = partial(peer, some, False), len(some)
        jobs["nifty-ls, tuned"] = partial(peer, some, True), len(some)
    rows = []
    for _ in range(report.by_size(1, 3)):  # the first round compiles
        for method, (call, count) in jobs.items():
            _, wall, cpu = timed(call)
            rows.append((method, 1e3 * cpu / count, 1e3 * wall / count))
    table = pd.DataFrame(rows, columns=["method", "CPU ms", "wall ms"]).groupby("method").min()
    report.table(f"Time for each star: {name}", table.reset_index())
    report.note(f"Working memory: {working_megabytes(jobs['numba, one thread'][0]):.0f} MB")
    if "nifty-ls" in jobs and name == "catalina_periodic":
        ratios = table["CPU ms"] / table["CPU ms"]["numba, one thread"]
        report.target("Period search and fold over nifty-ls", ratios["nifty-ls"], at_least=4)
        report.goal("Period search and fold over nifty-ls", ratios["nifty-ls"], at_least=15)
        report.target("Period search over nifty-ls, tuned", ratios["nifty-ls, tuned"], at_least=4)
