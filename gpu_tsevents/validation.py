"""Checks on single arguments, so that every detector words its errors alike."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any, TypeVar

from .arguments import arg

T = TypeVar("T")


class _Unset:
    def __repr__(self) -> str:
        return "<unset>"


UNSET: Any = _Unset()
"""The default of a first argument that can also be given as ``data=``."""


def data_argument(name: str, first: T, data: T) -> T:
    """The input of a call that takes it as ``name`` or as ``data``."""
    if (first is UNSET) == (data is UNSET):
        raise TypeError(f"give the input once: as the first argument, as {name}= or as data=")
    return first if data is UNSET else data


def check_flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise ValueError(f"{arg(name)} must be True or False; got {value!r}")
    return bool(value)


def check_choice(name: str, value: T, choices: Collection[T]) -> T:
    if not any(type(choice) in type(value).__mro__ and value == choice for choice in choices):
        raise ValueError(
            f"{arg(name)} must be one of {', '.join(map(repr, choices))}; got {value!r}"
        )
    return value


def check_int(name: str, value: object, minimum: int = 0, maximum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{arg(name)} must be a whole number; got {value!r}")
    if int(value) < minimum:
        raise ValueError(f"{arg(name)} must be at least {minimum}; got {value}")
    if maximum is not None and int(value) > maximum:
        raise ValueError(f"{arg(name)} must be at most {maximum}; got {value}")
    return int(value)


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{arg(name)} must be a finite number; got {value!r}")
    number = float(value)
    for words, bound, broken in (
        ("above", above, above is not None and number <= above),
        ("at least", at_least, at_least is not None and number < at_least),
        ("below", below, below is not None and number >= below),
        ("at most", at_most, at_most is not None and number > at_most),
    ):
        if broken:
            raise ValueError(f"{arg(name)} must be {words} {bound:g}; got {number:g}")
    return number
