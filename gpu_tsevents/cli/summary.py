"""A short note on the changes, in Markdown for a pull request."""

import math
import re
from typing import Any

import pandas as pd

from ..changes import ChangeResult
from ..text import counted, printable
from .gate import GAIN, UNIT

_GROUPS, _LINES, _LONGEST_NAME = 10, 10, 200  # GitHub cuts a comment at 65,536 characters
_VERDICTS = {-1: "worse", 0: "moved", 1: "better"}


def summary(
    result: ChangeResult,
    changes: pd.DataFrame,
    pending: pd.DataFrame,
    label: str | None,
    recent: int | None,
) -> str:
    """``changes`` and the ``pending`` outliers of the latest runs have the gate's verdicts."""
    noun = "alerts" if result.settings["method"] == "records" else "changes"
    counts = changes[GAIN].value_counts()
    tally = [f"{counts[gain]:,} {word}" for gain, word in _VERDICTS.items() if gain in counts]
    scope = f"{result.n_series:,} series"
    scope += "" if recent is None else f", in the last {counted(recent, 'run')}"
    title = f"{noun.capitalize()}: {', '.join(tally)}" if tally else f"No {noun}"
    blocks = [f"### {title} ({scope})"]

    groups: dict[str, list[dict[Any, Any]]] = {}
    for change in _worst_first(changes):
        groups.setdefault(_place(change, label), []).append(change)
    for place, moved in list(groups.items())[:_GROUPS]:
        blocks += [f"#### {place}", _lines(moved)]
    if rest := list(groups.values())[_GROUPS:]:
        blocks.append(f"And {sum(map(len, rest)):,} more at {counted(len(rest), 'other run')}.")
    if len(pending):
        latest = pending.drop_duplicates("series", keep="last")
        blocks += [
            "#### Unusual in the latest runs, not yet a change",
            _lines(_worst_first(latest)),
        ]
    if len(result.skipped):
        name, reason = result.skipped.iloc[0]
        blocks.append(
            f"Not judged: {len(result.skipped):,}, such as {_code(name)}: {_code(reason)}."
        )
    return "\n\n".join(blocks) + "\n"


def _worst_first(events: pd.DataFrame) -> list[dict[Any, Any]]:
    return sorted(events.to_dict("records"), key=lambda row: (row[GAIN], -abs(_percent(row))))


def _percent(event: dict[Any, Any]) -> float:
    rise = event["after"] - event["before"]
    return float(
        100 * rise / abs(event["before"]) if event["before"] else math.copysign(math.inf, rise)
    )


def _place(event: dict[Any, Any], label: str | None) -> str:
    if label is not None and isinstance(event[label], str):
        return _code(event[label])
    time = event["time"]
    return f"Run {time}" if isinstance(time, int | float) else str(time).removesuffix(" 00:00:00")


def _lines(events: list[dict[Any, Any]]) -> str:
    more = [f"- and {len(events) - _LINES:,} more"] if len(events) > _LINES else []
    return "\n".join([*map(_line, events[:_LINES]), *more])


def _line(event: dict[Any, Any]) -> str:
    percent = _percent(event)
    size = f"{percent:+,.{1 if abs(percent) >= 1 else 3}f}%" if math.isfinite(percent) else "from 0"
    verdict = {-1: f"**{size} worse**", 0: size, 1: f"{size} better"}[event[GAIN]]
    unit = f" {_code(event[UNIT])}" if event[UNIT] else ""
    record = f" ({event['record']})" if event["kind"] == "alert" else ""
    levels = f"{_number(event['before'])} → {_number(event['after'])}"
    return f"- {verdict} {_code(event['series'])}: {levels}{unit}{record}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e15 else f"{value:.4g}"


def _code(text: object) -> str:
    """In a code span, a name cannot be markup, a link or a mention."""
    shown = printable(text)
    shown = shown if len(shown) <= _LONGEST_NAME else f"{shown[: _LONGEST_NAME - 1]}…"
    fence = "`" * (1 + max(map(len, re.findall("`+", shown)), default=0))
    padding = " " if "`" in shown or not shown.strip() else ""
    return f"{fence}{padding}{shown}{padding}{fence}"
