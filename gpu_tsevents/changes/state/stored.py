"""A detector's saved form.

Version 2 adds the rows and notes of ``Past.given``, and the traits of series. Version 3 adds their
units, the regressions that stand, and the method "residuals". A detector is saved in the oldest
version that holds it, so that earlier releases can read what they could have written.
"""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import WINDOW

from ...storage import PathLike, index_from_json, index_to_json, load_arrays, save_arrays
from ..clock import Clock
from ..memory import Memory
from ..search import Past
from ..settings import ChangeSettings, SettingsDict

_KIND, _VERSION = "ChangeDetector", 3
_PREFIXES = ("", "given_")  # of the entries for each memory of a Past

Traits = dict[str, dict[str, str]]
"""For the name of a series, the text that it had in each column of its file."""
Standing = dict[Hashable, Any]
"""A regression's ``series`` and ``place`` as text, and its levels ``before`` and ``after``."""


class Notes(NamedTuple):
    """What the header holds of the series. Those that are empty are left out."""

    traits: Traits
    units: Mapping[str, str]
    standing: Sequence[Standing]


def save_state(path: PathLike, settings: SettingsDict, past: Past, notes: Notes) -> None:
    clock = past.judged.clock
    if clock is not None and clock.dtype.hasobject:
        raise ValueError("cannot save the dates of a model calendar: use numbers as times")
    meta: dict[str, Any] = {
        "settings": dict(settings),
        "names": index_to_json(past.judged.names),
        "clock": clock and index_to_json(clock.as_index(np.zeros(1, clock.dtype))),
    }
    arrays = {}
    for prefix, memory in zip(_PREFIXES, past, strict=True):
        if memory is not None:
            codes, labels = pd.factorize(memory.labels.reshape(-1))
            meta[f"{prefix}labels"] = list(labels)
            arrays[f"{prefix}states"], arrays[f"{prefix}times"] = memory.states, memory.times
            arrays[f"{prefix}labels"] = codes.reshape(memory.labels.shape)
    meta |= {name: note for name, note in notes._asdict().items() if note}
    save_arrays(path, _KIND, _version(settings, past, notes), meta, arrays)


def load_state(path: PathLike) -> tuple[SettingsDict, Past, Notes]:
    with load_arrays(path, _KIND, _VERSION) as (version, meta, arrays):
        settings = ChangeSettings(**meta["settings"]).as_dict()
        blank = Past.blank(settings)
        notes = Notes(meta.get("traits", {}), meta.get("units", {}), meta.get("standing", []))
        judged = _memory(meta, arrays, _PREFIXES[0])
        past = Past(judged, blank.given and _memory(meta, arrays, _PREFIXES[1]))
    pairs = zip(past, blank, strict=True)
    is_sound = all(_is_sound(own, like.states.dtype) for own, like in pairs if own and like)
    if not is_sound or version != _version(settings, past, notes):
        raise ValueError(
            f"{path} is damaged: its parts do not fit together as format version {version}"
        )
    return settings, past, notes


def _version(settings: SettingsDict, past: Past, notes: Notes) -> int:
    if notes.units or notes.standing or settings["method"] == "residuals":
        return 3
    return 2 if past.given or notes.traits or isinstance(settings["min_change"], dict) else 1


def _memory(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray], prefix: str) -> Memory:
    return Memory(
        names=index_from_json(meta["names"]),
        states=arrays[f"{prefix}states"],
        clock=meta["clock"] and Clock.of(index_from_json(meta["clock"])),
        times=arrays[f"{prefix}times"],
        labels=np.array([*meta[f"{prefix}labels"], None], dtype=object)[arrays[f"{prefix}labels"]],
    )


def _is_sound(memory: Memory, state_type: np.dtype) -> bool:
    count, states = len(memory.names), memory.states
    return (
        states.dtype == state_type
        and states.shape == (count,)
        and memory.times.shape == (count, 0 if memory.clock is None else WINDOW + 1)
        and memory.labels.shape in ((count, 0), (count, WINDOW))
        and bool(((states["count"] >= 0) & (states["count"] <= states["seen"])).all())
    )
