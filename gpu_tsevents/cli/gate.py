"""The flags that make ``tsevents changes`` a gate, and the verdict on each change."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.models import OptionInfo

from .console import say
from .job import Job

if TYPE_CHECKING:
    import pandas as pd

    from ..changes import ChangeResult
    from ..series import SeriesBatch

_LISTED_CHANGES = 10
_AUTO, _GUESS = "auto", "guess"


def by_pattern(texts: Sequence[str] | None) -> dict[str, str]:
    """Flags of the form ``[PATTERN=]VALUE``, in their order. A bare value is for all."""
    values: dict[str, str] = {}
    for pattern, _, value in (text.rpartition("=") for text in texts or ()):
        values.pop(pattern or "*", None)
        values[pattern or "*"] = value
    return values


def _values_pass(
    check: Callable[[str], object], wanted: str
) -> Callable[[list[str] | None], list[str] | None]:
    def callback(texts: list[str] | None) -> list[str] | None:
        for text in texts or ():
            try:
                check(text.rpartition("=")[2])
            except ValueError:
                raise typer.BadParameter(f"{text!r} must be, or end in =, {wanted}") from None
        return texts

    return callback


def _gate(flag: str, metavar: str, text: str, **settings: Any) -> OptionInfo:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Gate", **settings)


Better = Annotated[
    list[str] | None,
    _gate(
        "--better",
        "[PATTERN=]WAY",
        "Which way is good: higher, lower, none, auto (by unit) or guess (by unit, or name, or "
        "lower). Exit with 4 if a change goes the other way. Repeat for patterns of names.",
        callback=_values_pass(
            ["higher", "lower", "none", _AUTO, _GUESS].index, "higher, lower, none, auto or guess"
        ),
    ),
]
MinChanges = Annotated[
    list[str] | None,
    _gate(
        "--min-change",
        "[PATTERN=]SHARE",
        "Leave out events below this fraction of the level: 0.05 is 5%. Repeat for several "
        "patterns of names.",
        callback=_values_pass(float, "a number"),
    ),
]
Recent = Annotated[
    int | None,
    _gate("--recent", "N", "Fail only for changes that began or showed in the last N runs.", min=1),
]


@dataclass(frozen=True)
class GateOptions:
    better: Better = None
    min_changes: MinChanges = 0.0  # type: ignore[assignment]  # Typer hands it over as ["0.0"]
    recent: Recent = None
    summary: Annotated[
        Path | None, _gate("--summary", "FILE.md", "Write a short note for a pull request.")
    ] = None
    against: Annotated[
        str | None,
        _gate("--against", "MAIN", "Judge a branch against this one, or against these files."),
    ] = None
    branch: Annotated[
        str | None, _gate("--branch", "NAME", "The branch to judge, if there are several.")
    ] = None

    @property
    def ways(self) -> dict[str, str]:
        return by_pattern(self.better)

    @property
    def is_on(self) -> bool:
        return bool(self.better) or self.recent is not None

    @property
    def needs_whole_input(self) -> bool:
        return self.recent is not None or bool({_AUTO, _GUESS} & set(self.ways.values()))

    def min_change(self) -> float | dict[str, float]:
        from ..validation import check_number

        shares = {
            pattern: check_number("--min-change", float(text), at_least=0)
            for pattern, text in by_pattern(self.min_changes).items()
        }
        return shares if shares.keys() - {"*"} else shares.get("*", 0.0)

    def shown(self, result: "ChangeResult") -> "ChangeResult":
        """The result as the command's table has it: a method's table holds no verdicts."""
        from ..changes.verdicts import COLUMNS

        return replace(result, events=result.events.drop(columns=COLUMNS, errors="ignore"))

    def check(self, batch: "SeriesBatch") -> None:
        """Speak up wherever a regression could pass for want of a direction."""
        from ..changes.directions import warn_of_directions, warn_of_unused

        warn_of_unused("min_change", batch, by_pattern(self.min_changes))
        if self.is_on:
            self.require_directions(batch)
            warn_of_directions(batch, self.ways)

    def require_directions(self, batch: "SeriesBatch") -> None:
        """Refuse to be a gate that cannot fail, unless the user's own words make it so."""
        from ..changes.adjust.factor import FACTOR
        from ..changes.directions import undirected, unknown_directions

        is_blind = 0 < len(undirected(batch, self.ways)) == (batch.names != FACTOR).sum()
        if is_blind and set(self.ways.values()) <= {_AUTO, _GUESS}:
            raise ValueError(unknown_directions(batch, self.ways))

    def write_summary(self, job: Job, text: Callable[[], str]) -> None:
        from ..storage import atomic_path

        if self.summary is not None:
            with atomic_path(self.summary) as scratch:
                scratch.write_text(text(), "utf-8")
            job.note(f"wrote {self.summary}")


def _where(event: Mapping[Hashable, object], label: str | None) -> str:
    """The commit of a change, or else its time. A branch's rows have neither."""
    if label is not None and isinstance(event[label], str):
        return f" at {label} {event[label]}"
    return f" at {event['time']}" if "time" in event else ""


def name_bad_changes(worse: "pd.DataFrame", label: str | None) -> None:
    for change in worse.head(_LISTED_CHANGES).to_dict("records"):
        say(
            f"worse: {change['series']} went from {change['before']:.6g} "
            f"to {change['after']:.6g}{_where(change, label)}"
        )
    if len(worse) > _LISTED_CHANGES:
        say(f"worse: {len(worse) - _LISTED_CHANGES:,} more")
