"""The flags that every detector command has, apart from those for reading."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

import typer
from typer.models import OptionInfo

Paths = Annotated[
    list[str],
    typer.Argument(metavar="PATH", help="Files, folders or globs; - for standard input."),
]


def _output(*names: str, **settings: Any) -> OptionInfo:
    return typer.Option(*names, rich_help_panel="Output", **settings)


def _running(*names: str, **settings: Any) -> OptionInfo:
    return typer.Option(*names, rich_help_panel="Running", **settings)


State = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE", help="Carry on from this file, report only what is new, and save to it."
    ),
]
Backend = Annotated[str, _running(metavar="NAME", help="auto, cuda, cuda:N, numba or numpy.")]


def count_or_all(text: str) -> int | Literal["all"]:
    """The value of ``--max-events``."""
    try:
        return "all" if text == "all" else int(text)
    except ValueError:
        message = f"{text!r} is neither a whole number nor 'all'"
        raise typer.BadParameter(message, param_hint="'--max-events'") from None


@dataclass(frozen=True)
class OutputOptions:
    out: Annotated[
        Path | None,
        _output(
            "--out",
            "-o",
            metavar="FILE",
            help="Write the table as .csv, .tsv, .parquet, .json or .ecsv. "
            "Without it, a terminal gets a readable table and a pipe gets CSV.",
        ),
    ] = None
    plot: Annotated[
        Path | None, _output(metavar="FILE", help="Draw an overview as .png, .svg or .pdf.")
    ] = None
    report: Annotated[
        Path | None, _output(metavar="FILE", help="Write a self-contained .html page.")
    ] = None
    pictures: Annotated[
        int, _output(metavar="N", min=0, help="How many top events the report draws.")
    ] = 10
    quiet: Annotated[
        bool, _output("--quiet", "-q", help="Print no progress or notes, only warnings and errors.")
    ] = False


@dataclass(frozen=True)
class RunOptions:
    backend: Backend = "auto"
    threads: Annotated[
        int | None, _running(metavar="N", min=1, help="CPU threads. Default: every core.")
    ] = None
    memory: Annotated[
        str | None, _running(metavar="SIZE", help="Working memory for one chunk, such as 2GB.")
    ] = None
