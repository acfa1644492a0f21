"""``--sensitivity``: planting events in the input that a job's command has read."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from ..injection import SensitivityResult
    from ..results import Result
    from .job import Job

FLAG = "--sensitivity"
Sensitivity = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Plant events in your own series, and write the share found by size and duration: "
        "a table as for --out, or a picture as for --plot.",
    ),
]


@dataclass
class SensitivityRequest:
    """What the flag asks for, kept until the job has delivered its own result."""

    path: Path
    function: Callable[..., "Result"]
    arguments: dict[str, Any]
    """Of ``te.sensitivity``. ``data`` joins them once it is read."""

    @property
    def is_picture(self) -> bool:
        from ..io.write import PICTURE_SUFFIXES

        return self.path.suffix.lower() in PICTURE_SUFFIXES

    def check(self, job: "Job", named_paths: Mapping[str, Path]) -> None:
        if "--state" in named_paths:
            raise ValueError(f"{FLAG} judges the whole history: run it without --state")
        (job.check_picture if self.is_picture else job.check_table)(FLAG, self.path)

    def answer(self, job: "Job") -> "SensitivityResult":
        from ..injection import sensitivity

        job.progress.begin("planting events")
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # said by the search
            result = sensitivity(self.function, **self.arguments, backend=job.backend)
        job.note(result.summary)
        if len(result.skipped):
            name, reason = result.skipped.iloc[-1]
            job.note(f"{len(result.skipped):,} series missed some trials, such as {name}: {reason}")
        if self.is_picture:
            job.write_picture(result.plot, self.path)
        else:
            units = {"unit": result.unit, "duration_unit": result.duration_unit}
            job.write_table(result.table.assign(**units), self.path)
        return result
