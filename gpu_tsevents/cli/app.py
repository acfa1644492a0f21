"""The list of commands, and their help."""

import inspect
from collections.abc import Callable, Sequence
from importlib import import_module
from typing import Annotated

import typer
from rich.markup import escape

from ..version import __version__

JOBS = {
    "transients": "One-off events in a survey's light curves.",
    "flares": "Flares and dips in dense light curves.",
    "odd-stars": "Periodic stars of an odd shape.",
    "regressions": "Benchmarks that got worse. Exits with 4 if any did.",
    "incidents": "Alerts on the metrics of a service.",
    "waves": "Heat waves and cold waves, over stations or a grid.",
    "outbreaks": "Outbreaks in counts of cases.",
}
METHODS = {
    "scan": "Find stretches that are unusually high or low.",
    "pcad": "Rank periodic light curves by how odd their shape is.",
    "changes": "Find the points where a level changes, and outliers.",
    "coanomaly": "Find times when many stations are extreme together.",
    "composite": "Find outbreaks in sums and differences of count series.",
}
TOOLS = {
    "inspect": "Show how a file is read, and the flags that change it.",
    "devices": "List the back ends and GPUs, and check them.",
    "demo": "Run every job on simulated data.",
}
COMMANDS = JOBS | METHODS | TOOLS
_GROUPS = {"Jobs": JOBS, "Methods, with all their settings": METHODS, "Tools": TOOLS}


def build_app(arguments: Sequence[str]) -> typer.Typer:
    """The application, with only the command that these arguments name imported."""
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode="rich",
        context_settings={"help_option_names": ["--help", "-h"]},
    )
    app.callback(help=_help_text(_tsevents))(_tsevents)
    chosen = next((word for word in arguments if not word.startswith("-")), None)
    for group, commands in _GROUPS.items():
        for name, summary in commands.items():
            command = _load(name) if name == chosen else lambda: None
            register = app.command(
                name, short_help=summary, help=_help_text(command), rich_help_panel=group
            )
            register(command)
    return app


def _load(name: str) -> Callable[..., None]:
    module = f".jobs.{name.replace('-', '_')}" if name in JOBS else f".{name}"
    return import_module(module, __package__).command


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"tsevents {__version__}")
        raise typer.Exit


def _tsevents(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Find events in many time series, on a GPU or on CPU cores.

    Examples:

        tsevents demo
        tsevents transients lightcurves.parquet --out events.csv --report events.html
    """


def _help_text(command: object) -> str:
    """The docstring with its prose free to wrap, and indented examples left as they are."""
    paragraphs = (inspect.getdoc(command) or "").split("\n\n")
    joined = (text if text.startswith(" ") else text.replace("\n", " ") for text in paragraphs)
    return escape("\n\n".join(joined))
