"""The roles of a table's columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..reading import Column
from .log import listed
from .parse.quality import Flags
from .parse.time_axis import TimeColumns

TRAIT, FILE_TRAIT = "(trait) ", "(file)"
"""The start of an attribute that ``ReadSettings.traits`` asks for, and the rest of one of them."""


@dataclass(frozen=True, kw_only=True)
class Columns:
    ids: tuple[str, ...] = ()
    band: str | None = None
    time: TimeColumns = field(default_factory=TimeColumns)
    values: tuple[str, ...]
    errors: Mapping[str, str] = field(default_factory=dict)
    """By column of values."""
    flags: Flags | None = None
    rejections: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    """Both by column of values."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """Columns by the name that they were asked for."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    magnitudes: frozenset[str] = frozenset()
    by_rows: bool = False
    """Each row is a series, and ``values`` are its points."""
    counts_rows: bool = False
    """Each row is one case, and ``values`` only names their count."""
    unused: tuple[str, ...] = ()
    kinds: Mapping[str, str] = field(default_factory=dict)
    """What every column holds."""
    firsts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """The first cells of the first columns, to show the user."""
    passed: Mapping[str, str] = field(default_factory=dict)
    """What the numeric columns are that were found to be no measurements."""
    warnings: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.ids if self.band is None else (*self.ids, self.band)

    @property
    def needed(self) -> list[str]:
        further = (*self.errors.values(), *self.extras.values(), *self.attributes.values())
        flags = () if self.flags is None else (self.flags.column,)
        values = () if self.counts_rows else (*self.values, *self.rejections.values())
        return list(dict.fromkeys((*self.keys, *self.time.names, *values, *further, *flags)))

    def profile(self) -> tuple[Column, ...]:
        roles = {
            **self.passed,
            **{name: role for role, name in self.attributes.items() if TRAIT not in role},
            **{name: asked.strip("()") for asked, name in self.extras.items()},
            **dict.fromkeys(self.rejections.values(), "quality flag"),
            **({self.flags.column: "quality flag"} if self.flags else {}),
            **{error: f"error of {value}" for value, error in self.errors.items()},
            **dict.fromkeys(self.values, "point" if self.by_rows else "value"),
            **dict.fromkeys(self.time.names, "time"),
            **dict.fromkeys(self.keys, "band"),
            **dict.fromkeys(self.ids, "id"),
        }
        return tuple(
            Column(name, self.kinds.get(name, "other"), roles.get(name, "not used"), cells)
            for name, cells in self.firsts.items()
        )

    def describe(self) -> str:
        ids = [f"id = {' + '.join(self.ids)}"] if self.ids else []
        if self.by_rows:
            points = f"points = {self.values[0]} to {self.values[-1]}"
            return "; ".join(["a series in each row", *ids, points])
        values = "the number of rows" if self.counts_rows else listed(self.values)
        optional = {"error": self.errors.values(), "band": [self.band] if self.band else []}
        parts = [*ids, f"time = {self.time.describe()}", f"value = {values}"]
        parts += [f"{role} = {listed(chosen)}" for role, chosen in optional.items() if chosen]
        return "; ".join(parts) + (f" (not used: {listed(self.unused)})" if self.unused else "")
