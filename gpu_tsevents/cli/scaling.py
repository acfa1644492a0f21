"""The flags for large jobs, and the choice between reading at once and in parts."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

from .job import Job

if TYPE_CHECKING:
    from ..scale import Parts
    from ..series import SeriesBatch

_BYTES_PER_POINT = 80
"""A choice of cost: the memory that reading and searching take for a point."""
_FEWEST_PARTS = 16
"""A choice of cost: so that there is something to share out, and to resume from."""
_SMALLEST_PART = 20_000
"""A choice of cost: with fewer points, starting a part takes longer than searching it."""


def _large(metavar: str, text: str, **settings: Any) -> OptionInfo:
    return typer.Option(metavar=metavar, help=text, rich_help_panel="Large jobs", **settings)


Workers = Annotated[
    int | None, _large("N", "Start a local Dask cluster with this many workers.", min=1)
]
Scheduler = Annotated[
    str | None, _large("ADDRESS", "Use this Dask cluster, whose workers can see the files.")
]


@dataclass(frozen=True)
class ScaleOptions:
    workers: Workers = None
    scheduler: Scheduler = None
    checkpoint: Annotated[
        Path | None, _large("DIR", "Keep finished parts in this folder, and resume from it.")
    ] = None

    @contextmanager
    def read(self, job: Job, **overrides: Any) -> Iterator["SeriesBatch | Parts"]:
        """The input: at once if it is small and no flag is given, and in parts otherwise."""
        from ..backends import part_budget
        from ..io import Log
        from ..scale.blocks import estimated_points
        from ..scale.files import FileParts
        from ..scale.runners import on_cluster, run_here

        if self.workers is not None and self.scheduler is not None:
            raise ValueError("give --workers or --scheduler, not both")
        asked, log = self != ScaleOptions(), Log()
        if asked and job.sensitivity:
            raise ValueError(
                "--sensitivity needs all the series at once: leave out --workers, --scheduler and "
                "--checkpoint, or give it a sample of the files"
            )
        sources = job.sources(log)
        on_disk = all(s.path and (s.path.is_file() or s.is_zarr) for s in sources)
        if asked and not on_disk:
            raise ValueError("--workers, --scheduler and --checkpoint need files, not a pipe")
        reading = job.reading.settings(**overrides)
        if asked and reading.fills_times:
            raise ValueError(
                "--absent zero and --count-rows need all the series at once: leave out --workers, "
                "--scheduler and --checkpoint"
            )
        points = sum(map(estimated_points, sources)) if on_disk else 0
        size = max(part_budget(job.backend, job.method, points) // _BYTES_PER_POINT, 1)
        if not asked and (points <= size or reading.fills_times or job.sensitivity):
            yield job.read(**overrides)
            return
        if asked:
            size = min(size, max(points // _FEWEST_PARTS, _SMALLEST_PART))
        if self.scheduler is not None:  # its workers have other working folders
            sources = [replace(source, path=Path(source.name).absolute()) for source in sources]
        with ExitStack() as stack:
            on_dask = self.workers is not None or self.scheduler is not None
            run = (
                stack.enter_context(on_cluster(self.workers, self.scheduler))
                if on_dask
                else run_here
            )
            parts = FileParts(
                job.name, sources, reading, size, run, self.checkpoint, job.progress.begin
            )
            parts.log, parts.drawn, parts.points = log, job.pictures, points
            parts.shares_scratch = self.scheduler is None or self.checkpoint is not None
            with parts:
                yield parts
        job.note(*log.notes())
        job.note_unreadable(parts.unreadable.items())
        job.doubt(parts.warnings)
