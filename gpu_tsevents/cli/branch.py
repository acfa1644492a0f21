"""``--against``: judging a branch's runs by the history of main."""

import glob
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..text import counted
from .console import say
from .destinations import check_not_input
from .exits import ExitCode
from .gate import GateOptions, name_bad_changes
from .job import Job

if TYPE_CHECKING:
    from ..changes.branch.pairing import Pair
    from ..series import SeriesBatch


def judge(job: Job, gate: GateOptions, label: str | None) -> ExitCode | None:
    """Read the branch's runs and main's history, write the outputs, and give the exit code."""
    from ..changes.branch import judge_branch
    from .summary import branch_summary

    pair = _read(job, gate, [label] if label else [])
    gate.require_directions(pair.branch)
    # The history is main's alone by now, though its reading still names the column of branches.
    job.plant_in(pair.branch, against=replace(pair.history, reading=None))
    result = judge_branch(pair, gate.ways, gate.min_change(), label or "commit")
    # A young history is no fault in the input, so it is not delivered as "none can be used".
    job.deliver(result if result.n_series else replace(result, skipped=result.skipped[:0]))
    gate.write_summary(job, lambda: branch_summary(result))
    name_bad_changes(result.failures, None)
    advice = ": a second run would settle it" if result.verdict == "unsure" else ""
    say(f"verdict: {result.verdict} ({counted(result.runs, 'run')} of the branch){advice}")
    return ExitCode.BAD_CHANGE if len(result.failures) else None


def _read(job: Job, gate: GateOptions, extras: list[str]) -> "Pair":
    """``--against`` is a branch if the input has that and another, and else a path."""
    from ..changes.branch import branches_in, paired, split_by_branch
    from ..changes.columns import columns_of, ids_like, ids_of, ids_with_branch

    main = gate.against
    assert main is not None
    batch, may_reread = _runs(job, extras), "-" not in job.paths
    is_path = gate.branch is None and (Path(main).exists() or glob.glob(main))  # noqa: PTH207
    if may_reread and not (is_path or branches_in(batch, main)):
        ids = ids_with_branch(job.reading.id or ids_of(batch), columns_of(batch))
        batch = _runs(job, extras, ids) if ids else batch
    if branches_in(batch, main) or not is_path:
        return split_by_branch(batch, main, gate.branch)
    if (history := _history(job, main, extras)) is None:
        return paired(batch[:0], batch)
    if may_reread and not ids_of(batch) and (ids := ids_like(history, columns_of(batch))):
        batch = _runs(job, extras, ids)
    return paired(history, batch)


def _runs(job: Job, extras: list[str], ids: list[str] | None = None) -> "SeriesBatch":
    """The input, with these columns as ids. A branch may have just one run of each series."""
    reading = replace(job.reading, id=ids or job.reading.id)
    return job.read(reading=reading, is_part=True, extras=extras, traits=True)


def _history(job: Job, against: str, extras: list[str]) -> "SeriesBatch | None":
    """None if main has yet to have its first run."""
    from ..io import Log, list_files, read_paths

    path = Path(against)
    if path.is_dir() and all(file.name.startswith(".") for file in path.iterdir()):
        return None
    # The new runs may lie in the history's folder, where they would vouch for themselves.
    own = {source.path.resolve() for source in job.sources() if source.path}
    files = [source.path for source in list_files([against], Log(), job._own_files)]
    if all(file and file.resolve() in own for file in files):
        raise ValueError(f"--against {against} holds no file but the new runs")
    for flag, output in job._named_paths.items():
        if output.exists():
            check_not_input(flag, output, [path, *filter(None, files)], stdin=False)
    history = read_paths(
        [against],
        job.reading.settings(extras=extras, traits=True),
        lambda file: file.resolve() in own or job._own_files(file),
    )
    job.note(*(f"{against}: {note}" for note in history.notes))
    job.note_unreadable(history.unreadable)
    return history
