"""Which way is better for each series: by the user's word, its unit, or its name."""

import re
from collections.abc import Hashable, Mapping
from typing import Literal

import numpy as np

from ..arguments import arg, current_flags, kwarg
from ..errors import warn
from ..series import SeriesBatch
from ..validation import check_choice
from .adjust.factor import FACTOR, loadings
from .patterns import ALL, for_each, matches
from .units import kind_of, units_of

Better = Literal["auto", "higher", "lower", "none"] | Mapping[str, str]
Ways = Mapping[str, str]
"""Which way is better, by patterns of names. A series that none fits goes by its unit."""

AUTO, GUESS = "auto", "guess"
"""Both go by the unit. Where there is none, the second goes by the name, or else takes "lower"."""
_SIGNS = {"higher": 1, "lower": -1, "none": 0}
WAYS = [*_SIGNS, AUTO, GUESS]
_SIGNS_OF_UNITS = {"time": -1, "amount": -1, "rate": 1}
_LAST_WORDS = {
    1: r"per_(?:s|sec|second|minute)|throughput|bandwidth|[qrtf]ps|iops|[kmg]?(?:bps|flops)",
    -1: r"[nuµm]s|sec|(?:nano|micro|milli)?seconds|time|latency|duration|bytes|memory",
}


def by_patterns(better: Better) -> Ways:
    """A job's ``better``. A job must give a verdict on data without units too, so it guesses."""
    ways = {ALL: AUTO, **better} if isinstance(better, Mapping) else {ALL: better}
    checked = {str(key): check_choice("better", way, WAYS) for key, way in ways.items()}
    return {key: GUESS if way == AUTO else way for key, way in checked.items()}


def signs_of(batch: SeriesBatch, ways: Ways) -> np.ndarray:
    """For each series: 1 if higher is better, -1 if lower is, and 0 if neither or not known."""
    signs = np.array([sign for sign, _ in _directions(batch, ways)], np.int64)
    if len(batch) and batch.names[-1] == FACTOR and FACTOR not in ways:
        # The factor is worse where it makes most of the series worse.
        signs[-1] = np.sign(signs[:-1] @ loadings(batch)[:-1])
    return signs


def undirected(batch: SeriesBatch, ways: Ways) -> list[Hashable]:
    """The series in which a regression could pass for want of a direction."""
    return _names_by(batch, ways, "unknown")


def unknown_directions(batch: SeriesBatch, ways: Ways) -> str | None:
    if not (blind := undirected(batch, ways)):
        return None
    return f"which way is better is not known for {_some(blind)}: {_advice()}"


def warn_of_directions(batch: SeriesBatch, ways: Ways, *, is_whole: bool = True) -> None:
    """Of a direction that is unknown, assumed or against a unit, and of a pattern that is idle."""
    if unknown := unknown_directions(batch, ways):
        warn(unknown)
    if assumed := _names_by(batch, ways, "assumed"):
        warn(f"lower is taken to be better for {_some(assumed)}, for want of a unit: {_advice()}")
    if is_whole:
        warn_of_unused("better", batch, ways)
    for name, unit, sign in zip(batch.names, units_of(batch), signs_of(batch, ways), strict=True):
        if name != FACTOR and sign * _sign_of_unit(unit) < 0:
            way = "higher" if sign > 0 else "lower"
            warn(f"{arg('better')} {way} goes against the unit {unit!r} of {str(name)!r}")
            break


def warn_of_unused(argument: str, batch: SeriesBatch, patterns: Mapping[str, object]) -> None:
    for pattern in patterns if len(batch) else ():
        if not any(matches(name, pattern) for name in batch.names):
            warn(f"{arg(argument)}: no series is named like {pattern!r}")


def _directions(batch: SeriesBatch, ways: Ways) -> list[tuple[int, str]]:
    """The sign of each series, and whether it is "known", "assumed" or "unknown"."""
    directions = []
    chosen, of_values = for_each(batch.names, ways, AUTO), _sign_of_name(batch.value_name)
    for name, unit, way in zip(batch.names, units_of(batch), chosen, strict=True):
        if way in _SIGNS:
            directions.append((_SIGNS[way], "known"))
        elif unit or way == AUTO:
            directions.append((sign := _sign_of_unit(unit), "known" if sign else "unknown"))
        else:
            sign = of_values or _sign_of_name(str(name))
            directions.append((sign or -1, "known" if sign else "assumed"))
    return directions


def _sign_of_unit(unit: str) -> int:
    return _SIGNS_OF_UNITS.get(kind_of(unit) or "", 0)


def _sign_of_name(name: str) -> int:
    """Only the end of a name says what is measured: ``rate_limiter_ms`` is a time.

    >>> [_sign_of_name(n) for n in ("Rows per second", "load (MB/s)", "rate_limiter_ms", "items")]
    [1, 1, -1, 0]
    """
    if (unit := re.search(r"[(\[](.+)[)\]]$", name)) and (sign := _sign_of_unit(unit[1])):
        return sign
    words = re.sub(r"[\W_]+", "_", name.lower().replace("/", "_per_"))
    return next(
        (s for s, ends in _LAST_WORDS.items() if re.search(f"(?:^|_)(?:{ends})$", words)), 0
    )


def _names_by(batch: SeriesBatch, ways: Ways, certainty: str) -> list[Hashable]:
    pairs = zip(batch.names, _directions(batch, ways), strict=True)
    return [name for name, (_, own) in pairs if own == certainty and name != FACTOR]


def _some(names: list[Hashable]) -> str:
    return f"{len(names):,} series, such as {str(names[0])!r}"


def _advice() -> str:
    by_pattern = "PATTERN=higher" if "better" in current_flags() else {"PATTERN": "higher"}
    return f"give {kwarg('better', 'lower')}, or {kwarg('better', by_pattern)}"
