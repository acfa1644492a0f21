"""A batch and its reading as people check them, in a terminal or a notebook."""

import shlex
from collections.abc import Hashable, Iterator, Mapping, Sequence
from html import escape
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..text import counted, printable
from .reading import ReadingSummary
from .times import time_kind, time_numbers

_SAMPLED_SERIES = 100
"""A choice of cost: so many series show the usual step."""
_LISTED = 5
"""Convention: so many names are shown."""
_UNITS = {"day": 1, "hour": 24, "minute": 24 * 60, "second": 24 * 3600}  # in a day
_MONTHS = {"1 month": (28, 31), "3 months": (89, 92), "1 year": (360, 366)}  # days
_EVEN_SHARE, _JITTER = 0.9, 0.1
"""Convention: steps are shown as even if this share lie within a tenth of their median."""


class Section(NamedTuple):
    title: str
    rows: Sequence[Sequence[str]]
    has_header: bool = False


def overview(
    names: pd.Index,
    offsets: np.ndarray,
    times: pd.Index | None,
    skipped: Sequence[tuple[Hashable, str]],
    notes: Sequence[str],
    reading: ReadingSummary,
) -> list[Section]:
    """The arguments are the fields of a ``SeriesBatch``."""
    number = f"{len(names):,}" + (f", and {len(skipped):,} skipped" if skipped else "")
    skips = [f"Skipped {name}: {reason}" for name, reason in skipped[:_LISTED]]
    sections = [
        column_section(reading),
        Section("Series", [("number", number), *_facts(names, offsets, times)]),
        Section("Notes", [(note,) for note in (*notes, *skips)]),
        Section("Warnings", [(warning,) for warning in reading.doubts]),
        Section("To read it this way every time", list(_calls(reading))),
    ]
    return [section for section in sections if section.rows]


def column_section(reading: ReadingSummary) -> Section:
    rows = [(c.name, c.kind, c.role, " | ".join(c.firsts)) for c in reading.columns]
    if more := reading.n_columns - len(rows):
        rows.append((f"and {more:,} more", "", "", ""))
    return Section("Columns", rows and [("name", "type", "role", "first values"), *rows], True)


def as_text(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        rows = [list(map(printable, row)) for row in section.rows]
        widths = [max(map(len, cells)) for cells in zip(*rows, strict=True)]
        lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
        blocks.append("\n  ".join((section.title, *lines)))
    return "\n\n".join(blocks)


def as_html(sections: Sequence[Section]) -> str:
    blocks = []
    for section in sections:
        lines = []
        for number, row in enumerate(section.rows):
            tag = "th" if section.has_header and number == 0 else "td"
            cells = (f'<{tag} style="text-align:left">{escape(printable(c))}</{tag}>' for c in row)
            lines.append(f"<tr>{''.join(cells)}</tr>")
        table = f'<div style="max-height:24em;overflow:auto"><table>{"".join(lines)}</table></div>'
        blocks.append(f"<p><b>{section.title}</b></p>{table}")
    # These classes keep a notebook from setting the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(blocks)}</div>'


def _facts(
    names: pd.Index, offsets: np.ndarray, times: pd.Index | None
) -> Iterator[tuple[str, str]]:
    if not len(names):
        return
    more = f" and {len(names) - _LISTED:,} more" if len(names) > _LISTED else ""
    yield "names", ", ".join(f"{name!s:.60}" for name in names[:_LISTED]) + more
    shortest, median, longest = np.quantile(np.diff(offsets), (0, 0.5, 1), method="lower").tolist()
    spread = f" to {longest:,}, with a median of {median:,}" if shortest < longest else ""
    yield "points in each", f"{shortest:,}{spread}"
    if times is None or not len(present := times.dropna()):
        yield "time", "none: the points are in the order given"
        return
    yield "time", f"{present.min()} to {present.max()}"
    is_shared = len(times) < offsets[-1]
    if step := _step(offsets[:2] if is_shared else offsets, times):
        yield "step", step


def _step(offsets: np.ndarray, times: pd.Index) -> str:
    """The median step, over some series from all along the batch."""
    rows = np.unique(np.linspace(0, len(offsets) - 2, _SAMPLED_SERIES).astype(int))
    own = (time_numbers(times[offsets[row] : offsets[row + 1]]) for row in rows)
    steps = np.concatenate([np.diff(numbers) for numbers in own])
    if not len(steps := steps[steps > 0]):
        return ""
    step = float(np.median(steps))
    is_even = np.mean(np.abs(steps - step) <= _JITTER * step) > _EVEN_SHARE
    text = f"{step:.6g}"
    if time_kind(times) != "numbers":
        unit = next((unit for unit, n in _UNITS.items() if step * n > 0.999), "second")
        size = float(f"{step * _UNITS[unit]:.4g}")
        text = counted(1, unit) if size == 1 else f"{size:g} {unit}s"
        text = next((name for name, (low, high) in _MONTHS.items() if low <= step <= high), text)
    return text if is_even else f"uneven, with a median of {text}"


def _calls(reading: ReadingSummary) -> Iterator[tuple[str, str]]:
    if reading.keywords is None:
        return
    yield "flags", shlex.join(_flags(reading.keywords)) or "none are needed"
    paths = reading.paths[0] if len(reading.paths) == 1 else list(reading.paths)
    keywords = (f"{name}={value!r}" for name, value in reading.keywords.items())
    yield "Python", f"te.read({', '.join((repr(paths), *keywords))})"


def _flags(keywords: Mapping[str, object]) -> Iterator[str]:
    for name, value in keywords.items():
        flag = f"--{name.replace('_', '-')}"
        if isinstance(value, bool):
            yield flag if value else "--month-first"  # the only one that is shown when false
        elif name != "extras":
            for each in value if isinstance(value, list) else [value]:
                yield from (flag, str(each))
