"""The decorator that gives a detector's command its paths, shared flags and progress."""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping
from copy import copy
from functools import partial
from importlib import import_module
from inspect import Parameter
from pathlib import Path
from typing import Annotated, Any, get_args, get_type_hints

import typer

from ..arguments import spelled_as
from .exits import ExitCode
from .job import Job
from .options import OutputOptions, Paths, RunOptions
from .reading import ReadOptions

_SHARED = {"reading": ReadOptions, "output": OutputOptions, "running": RunOptions}
_OTHER_NAMES = {"memory_budget": "memory", "min_change": "min_changes"}
"""Arguments of the library whose flags have another name in the commands' code."""
_SHARED_PANELS = ("Columns and series", "File dialect", "Counts", "Running", "Large jobs")
_BRIEF = ("id", "time", "value", "backend", "out", "plot", "report")
"""The shared flags that a job's help shows."""


Command = Callable[..., ExitCode | None]


def detector_command(function: Command) -> Callable[..., None]:
    """Turn a method's ``function(job, <options>)`` into a Typer command.

    A parameter whose type is a dataclass stands for one flag for each of its fields.
    The function may return an exit code.
    """
    return _command(function, None)


def job_command(method: str) -> Callable[[Command], Callable[..., None]]:
    """The same for a job that stands for this method, whose help has the rarer shared flags."""
    return partial(_command, method=method)


def reading_command(function: Command) -> Callable[..., None]:
    """Turn a tool's ``function(paths, <options>)`` into a Typer command."""
    _, *own = inspect.signature(function, eval_str=True).parameters.values()
    flat = [flag for parameter in own for flag in _flatten(parameter)]

    def command(paths: list[str], **values: object) -> None:
        with spelled_as({parameter.name: _flag(parameter) for parameter in flat}):
            code = function(paths, **{each.name: _gather(each, values) for each in own})
        raise typer.Exit(code or ExitCode.OK)

    return _signed(command, flat, function.__doc__)


def _command(function: Command, method: str | None) -> Callable[..., None]:
    name = function.__module__.rpartition(".")[2].replace("_", "-")
    _, *own = inspect.signature(function, eval_str=True).parameters.values()
    shared = [_keyword(name, kind) for name, kind in _SHARED.items()]
    flat = [flag for parameter in (*own, *shared) for flag in _flatten(parameter)]
    flags = {parameter.name: _flag(parameter) for parameter in flat}
    flags |= {argument: flags[key] for argument, key in _OTHER_NAMES.items() if key in flags}
    if method is not None:
        flat = [_in_brief(parameter, method) for parameter in flat]
        # Advice on an argument that only the method has names the method's command.
        theirs = import_module(f".{method}", __package__).command.flags
        flags = {key: f"tsevents {method} {flag}" for key, flag in theirs.items()} | flags

    def command(paths: list[str], **values: object) -> None:
        named = {flags[key]: value for key, value in values.items() if isinstance(value, Path)}
        with spelled_as(flags):
            options = (_gather(parameter, values) for parameter in shared)
            job = Job(name, method or name, paths, named, *options)
            with job.started():
                code = function(job, **{each.name: _gather(each, values) for each in own})
        raise typer.Exit(code or job.exit_code)

    vars(command)["flags"] = flags  # for the jobs that stand for this method
    return _signed(command, flat, _with_pointer(function.__doc__))


def _with_pointer(text: str | None) -> str:
    """The help, with the way to check a reading above its examples."""
    prose, mark, examples = inspect.cleandoc(text or "").partition("\n\nExample")
    return f"{prose}\n\n'tsevents inspect FILE' shows how a file is read.{mark}{examples}"


def _signed(
    command: Callable[..., None], flat: list[Parameter], text: str | None
) -> Callable[..., None]:
    """With the signature and the help that Typer reads."""
    signature = inspect.Signature([_keyword("paths", Paths), *flat])
    vars(command)["__signature__"] = signature
    command.__annotations__ = {name: p.annotation for name, p in signature.parameters.items()}
    command.__doc__ = text
    return command


def _in_brief(parameter: Parameter, method: str) -> Parameter:
    """The flag as a job's help has it. One that is hidden there still works."""
    kind, option = get_args(parameter.annotation)
    option = copy(option)
    if option.rich_help_panel in _SHARED_PANELS:
        option.hidden = parameter.name not in _BRIEF
        option.rich_help_panel = f"Reading and running (more in 'tsevents {method} --help')"
    elif option.rich_help_panel == "Output":
        option.hidden = parameter.name not in _BRIEF
    return parameter.replace(annotation=Annotated[kind, option])


def _keyword(name: str, annotation: object, default: object = Parameter.empty) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, annotation=annotation, default=default)


def _flatten(parameter: Parameter) -> Iterator[Parameter]:
    """A parameter for each flag that this one stands for."""
    if not dataclasses.is_dataclass(parameter.annotation):
        yield parameter.replace(kind=Parameter.KEYWORD_ONLY)
        return
    hints = get_type_hints(parameter.annotation, include_extras=True)
    for field in dataclasses.fields(parameter.annotation):
        default = Parameter.empty if field.default is dataclasses.MISSING else field.default
        yield _keyword(field.name, hints[field.name], default)


def _gather(parameter: Parameter, values: Mapping[str, object]) -> Any:
    """The parameter's value from those of the flags. Its annotation says what type that is."""
    group = parameter.annotation
    if not (isinstance(group, type) and dataclasses.is_dataclass(group)):
        return values[parameter.name]
    return group(**{field.name: values[field.name] for field in dataclasses.fields(group)})


def _flag(parameter: Parameter) -> str:
    """How the command line spells it."""
    for option in get_args(parameter.annotation):
        # Inside Annotated, Typer keeps an option's first name in its ``default``.
        name = getattr(option, "default", None)
        if isinstance(name, str) and name.startswith("--"):
            return name
    name = parameter.name.replace("_", "-")
    return f"--{name}/--no-{name}" if parameter.default is True else f"--{name}"
