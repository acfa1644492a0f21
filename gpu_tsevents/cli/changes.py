"""``tsevents changes``."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from ..text import counted
from .console import say
from .exits import ExitCode
from .frame import detector_command
from .job import Job
from .scaling import ScaleOptions

if TYPE_CHECKING:
    import pandas as pd

    from ..changes import ChangeDetector

_LISTED_CHANGES = 10


def _murthy(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="With --method murthy")


@detector_command
def command(
    job: Job,
    scaling: ScaleOptions,
    state: Annotated[
        Path | None,
        typer.Option(help="Carry on from this file, report only what is new, and save to it."),
    ] = None,
    better: Annotated[
        Literal["higher", "lower"] | None,
        typer.Option(help="Which way is good. Exit with code 4 if a change goes the other way."),
    ] = None,
    label: Annotated[
        str | None, typer.Option(help="A column, such as a commit, to copy into the output.")
    ] = None,
    min_change: Annotated[
        float, typer.Option(help="Leave out events below this fraction of the level: 0.05 is 5%.")
    ] = 0.0,
    alpha: Annotated[
        float | None, typer.Option(help="False changes per point of noise. Default: 0.0001.")
    ] = None,
    method: Annotated[
        Literal["robust", "murthy"],
        typer.Option(help="robust needs no tuning; murthy is the published algorithm."),
    ] = "robust",
    p: Annotated[int | None, _murthy("Points to observe first. Default: 10.")] = None,
    s: Annotated[float | None, _murthy("Threshold for outliers, in percent. Default: 5.")] = None,
    t: Annotated[float | None, _murthy("Threshold for changes, in percent. Default: 5.")] = None,
    w: Annotated[int | None, _murthy("Window of the median. Default: 5.")] = None,
    v: Annotated[int | None, _murthy("Window of the mean. Default: 10.")] = None,
) -> ExitCode | None:
    """Tell outliers from lasting changes, such as performance regressions.

    Examples:

        tsevents changes benchmarks.csv --label commit --plot changes.png

        tsevents changes benchmarks.csv --state ci.state --better lower
    """
    from ..changes import detect_changes

    job.check_output("--state", state)
    settings: dict[str, Any] = {"method": method, "alpha": alpha, "min_change": min_change}
    settings |= {"p": p, "s": s, "t": t, "w": w, "v": v}
    detector = None if state is None else _open_detector(state, settings, job.backend)
    extras = [] if label is None else [label]
    if detector is None:
        with scaling.read(job, extras=extras) as data:
            result = detect_changes(data, label=label, **settings, backend=job.backend)
    elif scaling != ScaleOptions():
        raise ValueError("--state cannot be used with --workers, --scheduler or --checkpoint")
    else:
        batch = job.read(extras=extras)
        result = detector.catch_up(batch, label=label)
        new = int(result.data.offsets[-1])
        job.note(f"{counted(new, 'new point')}, {batch.offsets[-1] - new:,} seen before")
    job.deliver(result, rank_by="score")
    worse = better is not None and _name_bad_changes(result.changes, better, label)
    if detector is not None and state is not None:
        detector.save(state)  # last, so that a run that fails reports the same events again
    return ExitCode.BAD_CHANGE if worse else None


def _open_detector(path: Path, settings: dict[str, Any], backend: str) -> "ChangeDetector":
    from ..changes import ChangeDetector

    wanted = ChangeDetector(**settings, backend=backend)
    if not path.exists():
        return wanted
    saved = ChangeDetector.load(path, backend=backend)
    for name, value in saved.settings.items():
        if value != wanted.settings[name]:
            raise ValueError(
                f"{path} was made with {name}={value}, not {wanted.settings[name]}: "
                "use the same settings, or another state file"
            )
    return saved


def _name_bad_changes(changes: "pd.DataFrame", better: str, label: str | None) -> bool:
    """Say which changes go the bad way, and whether there are any."""
    rise = changes["after"] - changes["before"]
    bad = changes[rise > 0 if better == "lower" else rise < 0]
    for change in bad.head(_LISTED_CHANGES).to_dict("records"):
        where = change["time"] if label is None else f"{label} {change[label]}"
        say(
            f"worse: {change['series']} went from {change['before']:.6g} "
            f"to {change['after']:.6g} at {where}"
        )
    if len(bad) > _LISTED_CHANGES:
        say(f"worse: {len(bad) - _LISTED_CHANGES:,} more")
    return len(bad) > 0
