"""The keywords of ``te.read`` that repeat a reading, with its guesses spelled out."""

from collections.abc import Sequence
from dataclasses import fields

from ..series.reading import ReadingSummary
from ..series.roles.columns import Columns
from ..series.roles.log import Log
from ..series.roles.outcome import Extent, warnings_about
from ..series.roles.settings import NONE, ReadSettings
from .join_plan import FileSeries

_OF_COMMANDS = ("prefer_rows", "traits", "keeps_epochs")
_MOST_VALUES = 20
"""Convention: a longer list of columns is of no use on a command line."""


def reading_of(
    paths: Sequence[str],
    files: Sequence[FileSeries],
    extent: Extent,
    settings: ReadSettings,
    log: Log,
) -> ReadingSummary:
    warnings = log.warnings()
    # A benchmark's first run, and one date of a grid, are whole as they are.
    if any(file.columns and not file.is_known for file in files):
        name = files[0].name if len(files) == 1 else paths[0]
        warnings += tuple(f"{name}: {warning}" for warning in warnings_about(extent, settings))
    keywords = _given(settings)
    if (columns := next((file.columns for file in files if file.columns), None)) is None:
        return ReadingSummary(paths=tuple(paths), keywords=keywords, doubts=warnings)
    if len(log.choices) == 1 and all(file.columns and not file.is_known for file in files):
        keywords = _roles(columns) | keywords
    return ReadingSummary(columns.profile(), len(columns.kinds), tuple(paths), keywords, warnings)


def _given(settings: ReadSettings) -> dict[str, object]:
    return {
        field.name: _plain(value) if isinstance(value, tuple) else value
        for field in fields(settings)
        if (value := getattr(settings, field.name)) != field.default
        if field.name not in _OF_COMMANDS
    }


def _roles(columns: Columns) -> dict[str, object]:
    roles: dict[str, object] = {"id": _plain(columns.ids)}
    if columns.by_rows:
        return roles | {"layout": "rows"}
    roles["time"] = _plain(columns.time.names)
    if columns.counts_rows or len(columns.values) > _MOST_VALUES:
        return roles | ({"band": columns.band} if columns.band else {})
    roles["value"] = _plain(columns.values)
    if len(columns.errors) == len(columns.values):
        roles["error"] = ",".join(columns.errors[name] for name in columns.values)
    return roles | ({"band": columns.band} if columns.band else {})


def _plain(names: tuple[str, ...]) -> str | list[str]:
    return list(names) if names[1:] else next(iter(names), NONE)
