"""Knowing a series again under another name.

A reader names a series by the columns that tell it from the others in its file. So ``a`` becomes
``a:latency`` when a second column of values comes, and ``a:linux`` becomes ``a`` when the other
machine is absent. A series' traits, the texts that it has in all columns, stay the same.
"""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...series import SeriesBatch
from ...series.bands import SEPARATOR
from ...series.roles.columns import FILE_TRAIT, TRAIT
from ..detector import ChangeDetector
from ..memory import remembered_slots

_VALUE_TRAIT = "(value)"
_WIDEST_GAP = 0.5
"""Convention: a series whose level is within a factor of two may be the same. It warns of that."""
_MACHINES = {"machine", "os", "platform", "arch", "architecture"}
"""These tell series apart even where each file has only one. Hosts, in CI, differ for each run."""


@dataclass(frozen=True)
class _Identity:
    """A series' name, and its text in each column of its file."""

    name: Hashable
    traits: Mapping[str, str]

    @cached_property
    def parts(self) -> set[str]:
        return set(str(self.name).split(SEPARATOR))

    @cached_property
    def naming_columns(self) -> set[str]:
        """The columns whose texts make up the name."""
        name = f"{SEPARATOR}{self.name}{SEPARATOR}"
        return {c for c, text in self.traits.items() if f"{SEPARATOR}{text}{SEPARATOR}" in name}

    def differences(self, other: "_Identity", columns: set[str]) -> list[str]:
        """The own texts in those of these columns where the other has another."""
        traits = self.traits.items()
        return [text for c, text in traits if c in columns and other.traits.get(c, text) != text]

    def explains(self, other: "_Identity") -> bool:
        """Whether each part of the other's name is among this series' parts or texts."""
        return other.parts <= self.parts.union(*(t.split(SEPARATOR) for t in self.traits.values()))


def under_known_names(detector: ChangeDetector, batch: SeriesBatch) -> SeriesBatch:
    """Give each series that the batch and the detector share the fuller of its names, in both."""
    known = {
        str(name): _Identity(name, detector._traits.get(str(name), {})) for name in detector.names
    }
    given = list(map(_Identity, batch.names, _traits_of(batch)))
    columns = {column for each in (*known.values(), *given) for column in each.traits}
    telling = {column for column in columns if column.lower() in _MACHINES}
    telling |= {c for each in (*known.values(), *given) for c in each.naming_columns} - {FILE_TRAIT}

    twins = {
        row: known[str(own.name)]
        for row, own in enumerate(given)
        if str(own.name) in known and not own.differences(known[str(own.name)], telling)
    }
    twins |= _renamed(detector, batch, given, known, twins, telling)
    names, renames = [], {}
    for row, own in enumerate(given):
        name, twin = own.name, twins.get(row)
        if twin is None and str(name) in known:  # another series has this name
            name = SEPARATOR.join([str(name), *own.differences(known[str(name)], telling)])
        elif twin is not None and len(twin.parts) > len(own.parts):
            name = twin.name
        elif twin is not None and twin.name != name:
            renames[twin.name] = name
        names.append(name)
    if renames:
        detector.rename(renames)
    for name, own in zip(map(str, names), given, strict=True):
        if own.traits:
            detector._traits[name] = {**detector._traits.get(name, {}), **own.traits}
    return batch if names == list(batch.names) else replace(batch, names=pd.Index(names))


def _traits_of(batch: SeriesBatch) -> list[dict[str, str]]:
    table = pd.DataFrame(index=range(len(batch)))
    if batch.attributes is not None:
        table = batch.attributes.reset_index(drop=True)
    own = [column for column in table if column.startswith(TRAIT)]
    traits = table[own].rename(columns=lambda column: column.removeprefix(TRAIT))
    traits[_VALUE_TRAIT] = table.get("value_name", batch.value_name)
    return [
        {
            column: f"{text:.15g}" if isinstance(text, float) else str(text)
            for column, text in row.items()
            if not pd.isna(text) and (column, text) != (_VALUE_TRAIT, "value")
        }
        for row in traits.to_dict("records")
    ]


def _renamed(
    detector: ChangeDetector,
    batch: SeriesBatch,
    given: list[_Identity],
    known: Mapping[str, _Identity],
    namesakes: Mapping[int, _Identity],
    telling: set[str],
) -> dict[int, _Identity]:
    """For rows that have no namesake, the known series that they continue.

    A difference in one of the ``telling`` columns rules a pair out. Pairs that the traits prove
    come first, and then guesses, the nearest in level first.
    """
    taken = {twin.name for twin in namesakes.values()}
    by_part: dict[str, dict[Hashable, _Identity]] = defaultdict(dict)
    for old in known.values():
        for part in old.parts if old.name not in taken else ():
            by_part[part][old.name] = old

    def pairs() -> Iterator[tuple[bool, float, int, _Identity]]:
        for row in sorted(set(range(len(given))) - namesakes.keys()):
            own = given[row]
            for old in {n: o for part in own.parts for n, o in by_part[part].items()}.values():
                if own.differences(old, telling | own.naming_columns | old.naming_columns):
                    continue
                if own.explains(old) and old.explains(own):
                    yield False, 0.0, row, old
                elif own.parts < old.parts or old.parts < own.parts:
                    # A column came or went as a whole, or the state has no traits.
                    yield True, _gap(detector, old.name, batch.series_at(row)), row, old

    twins: dict[int, _Identity] = {}
    for is_guess, gap, row, old in sorted(pairs(), key=lambda pair: (*pair[:3], str(pair[3].name))):
        if row not in twins and old.name not in taken and gap <= _WIDEST_GAP:
            twins[row] = old
            taken.add(old.name)
            if is_guess:
                warnings.warn(
                    f"series {str(given[row].name)!r} carries on from {str(old.name)!r}, which it "
                    "resembles in name and level",
                    stacklevel=3,
                )
    return twins


def _gap(detector: ChangeDetector, name: Hashable, values: pd.Series) -> float:
    """How near the values come to the last one that was seen, as a share of the larger."""
    memory = detector._past.rows
    state = memory.states[memory.names.get_loc(name)]
    if state["count"] == 0:
        return np.inf
    last = state["value"][remembered_slots(state)[-1]]
    gaps = (values - last).abs() / values.abs().clip(lower=abs(last) or 1)
    return float(gaps.fillna(np.inf).min())
