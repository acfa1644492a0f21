"""``tsevents changes``."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer.models import OptionInfo

from ..text import counted
from . import branch
from .exits import ExitCode
from .frame import detector_command
from .gate import GateOptions, name_bad_changes
from .job import Job
from .options import State
from .scaling import ScaleOptions

if TYPE_CHECKING:
    from ..changes import ChangeDetector, ChangeResult
    from ..series import SeriesBatch

_POINTS_OF_A_METRIC = 2000
"""Convention: more than most histories of benchmarks have. It decides only a hint."""

Label = Annotated[
    str | None,
    typer.Option(help="A column to copy into the output. Default: the commit, if there is one."),
]


def _murthy(text: str) -> OptionInfo:
    return typer.Option(help=text, rich_help_panel="With --method murthy")


@detector_command
def command(
    job: Job,
    gate: GateOptions,
    scaling: ScaleOptions,
    state: State = None,
    label: Label = None,
    alpha: Annotated[
        float | None, typer.Option(help="False changes per point of noise. Default: 0.0001.")
    ] = None,
    method: Annotated[
        Literal["robust", "murthy", "offline", "records", "residuals"],
        typer.Option(
            help="robust judges each point as it comes; murthy is the published algorithm; offline "
            "reads the whole history; residuals and records give few, prompt alerts."
        ),
    ] = "robust",
    season: Annotated[
        str | None,
        typer.Option(metavar="LENGTH", help="Take out cycles: auto, or a duration such as 1D."),
    ] = None,
    common_factor: Annotated[
        bool,
        typer.Option("--common-factor", help="Take out the runner's speed, and follow it too."),
    ] = False,
    repeats: Annotated[
        Literal["median"] | None, typer.Option(help="Make one point of the runs of one commit.")
    ] = None,
    accumulate: Annotated[
        bool, typer.Option("--accumulate", help="Let small steps add up to --min-change.")
    ] = False,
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

        tsevents changes data.js --method offline --recent 10 --summary note.md
    """
    settings: dict[str, Any] = {"method": method, "alpha": alpha, "min_change": gate.min_change()}
    settings |= {"p": p, "s": s, "t": t, "w": w, "v": v, "season": season, "repeats": repeats}
    settings |= {"common_factor": common_factor, "accumulate": accumulate}
    if gate.against is not None:
        job.note("--against has a test of its own, in which --method and its options play no part")
    return search(job, gate, scaling, state, label, settings)


def search(
    job: Job,
    gate: GateOptions,
    scaling: ScaleOptions,
    state: Path | None,
    label: str | None,
    settings: dict[str, Any],
) -> ExitCode | None:
    """Read, detect with these settings, and write the outputs."""
    from ..changes.advice import warn_of_close_steps
    from ..changes.detect import detect
    from ..changes.settings import ChangeSettings
    from ..changes.table import IfPresent, label_for
    from ..changes.verdicts import verdict_by
    from ..series import SeriesBatch
    from ..storage import locked

    job.check_output("--state", state)
    job.check_output("--summary", gate.summary, _check_note_path)
    if gate.against is not None:
        if state is not None or scaling != ScaleOptions():
            raise ValueError(
                "--against reads main's last runs and changes nothing, so it cannot be used with "
                "--state, --workers, --scheduler or --checkpoint"
            )
        return branch.judge(job, gate, label)
    if gate.branch is not None:
        raise ValueError("--branch needs --against, with the name of the main branch")
    verdict = verdict_by(gate.ways, gate.recent) if gate.is_on or gate.summary else None
    is_whole = state is not None or settings.get("common_factor") or gate.needs_whole_input
    if is_whole and scaling != ScaleOptions():
        raise ValueError(
            "--state, --common-factor, --recent and --better auto need all the series at once, and "
            "cannot be used with --workers, --scheduler or --checkpoint"
        )
    extras, label = ([], IfPresent("commit")) if label is None else ([label], label)
    if state is None:
        read = (
            nullcontext(job.read(extras=extras)) if is_whole else scaling.read(job, extras=extras)
        )
        checked = ChangeSettings(**{"min_change": 0.0, **settings}).as_dict()
        with read as data:
            result = detect(data, checked, label, job.backend, verdict=verdict)
        warn_of_close_steps(result)
        return _conclude(job, gate, result, label, is_whole=isinstance(data, SeriesBatch))
    if settings["method"] == "offline":
        raise ValueError("--method offline reads the whole history: use --recent, not --state")
    batch = job.read(extras=extras, traits=True)
    with locked(state):
        detector = _open_detector(state, settings, job.backend)
        result = _catch_up(job, detector, batch, label_for(batch, label))
        result = result if verdict is None else verdict.apply(result)
        code = _conclude(job, gate, result, label, is_whole=True, detector=detector)
        detector.save(state)  # last, so that a run that fails reports the same events again
    return code


def _check_note_path(flag: str, path: Path) -> None:
    # The file that a CI service offers for a job's summary has no suffix.
    if path.suffix.lower() not in ("", ".md", ".markdown", ".txt"):
        raise ValueError(f"{flag}: {path} must end in .md")


def _open_detector(path: Path, settings: dict[str, Any], backend: str) -> "ChangeDetector":
    from ..changes import ChangeDetector

    wanted = ChangeDetector(**settings, backend=backend)
    if not path.exists():
        return wanted
    saved = ChangeDetector.load(path, backend=backend)
    for name in {**saved.settings, **wanted.settings}:
        then, now = (each.settings.get(name, "off") for each in (saved, wanted))
        if then != now:
            raise ValueError(
                f"{path} was made with --{name.replace('_', '-')} {then}, not {now}: "
                "use the same settings, or another state file"
            )
    return saved


def _catch_up(
    job: Job, detector: "ChangeDetector", batch: "SeriesBatch", label: str | None
) -> "ChangeResult":
    from ..changes.state.renaming import under_known_names

    batch = under_known_names(detector, batch)
    if 0 < len(fresh := batch.names[~batch.names.isin(detector.names)]) < len(batch):
        job.note(f"{len(fresh):,} series have no history yet, such as {str(fresh[0])!r}")
    result = detector.catch_up(batch, label=label)
    new = int(result.data.offsets[len(batch)])
    job.note(f"{counted(new, 'new point')}, {batch.offsets[-1] - new:,} seen before")
    return result


def _suggest_job(job: Job, result: "ChangeResult", label: str | None) -> None:
    from ..series.times import is_dated

    if label == "commit":
        job.suggest("regressions", "for the history of benchmarks")
    elif is_dated(result.data.times) and result.data.lengths.max(initial=0) >= _POINTS_OF_A_METRIC:
        job.suggest("incidents", "for a few alerts on the metrics of a service")


def _conclude(
    job: Job,
    gate: GateOptions,
    result: "ChangeResult",
    label: str | None,
    *,
    is_whole: bool,
    detector: "ChangeDetector | None" = None,
) -> ExitCode | None:
    """Write the outputs, and name the changes that fail the build."""
    from ..changes.advice import warn_of_blind_spots

    label = label if label in result.events else None
    if is_whole:
        gate.check(result.data)
    if gate.is_on or job.name != job.method:
        warn_of_blind_spots(result)
    if result.settings["method"] == "robust":
        _suggest_job(job, result, label)
    job.deliver(gate.shown(result), rank_by="score")
    if not (gate.is_on or gate.summary):
        return None
    from ..changes.state.standing import carry_standing
    from ..series.roles.log import listed
    from .summary import places, summary

    worse = result.events.query("status != ''")
    worse = worse.assign(place=places(worse, label))
    standing = worse.query("status == 'standing'").to_dict("records")
    if detector is not None:
        standing += carry_standing(detector, result, gate.ways, worse["place"]).to_dict("records")
    if standing:
        names = listed(dict.fromkeys(str(row["series"]) for row in standing))
        job.note(f"older, and still standing: {counted(len(standing), 'regression')} in {names}")
    gate.write_summary(job, lambda: summary(result, standing, label, gate.recent, is_whole))
    failures = worse.query("status == 'new'")  # alerts for the worse are among them
    if not gate.is_on or failures.empty:
        return None
    name_bad_changes(failures, label)
    return ExitCode.BAD_CHANGE
