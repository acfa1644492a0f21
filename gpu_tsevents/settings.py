"""The one way to declare settings: a frozen dataclass whose annotations are its checks."""

from collections.abc import Mapping
from dataclasses import Field, asdict, dataclass, fields
from functools import cache
from types import NoneType, UnionType
from typing import (
    Annotated,
    Any,
    ClassVar,
    Literal,
    Self,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from .arguments import arg
from .validation import check_choice, check_flag, check_int, check_number


@dataclass(frozen=True, kw_only=True)
class Range:
    """The bounds of a number, as in ``Annotated[float, Range(above=0, at_most=1)]``."""

    above: float | None = None
    at_least: float | None = None
    below: float | None = None
    at_most: float | None = None


Count = Annotated[int, Range(at_least=1)]
Whole = Annotated[int, Range(at_least=0)]
Positive = Annotated[float, Range(above=0)]
NonNegative = Annotated[float, Range(at_least=0)]
Share = Annotated[float, Range(above=0, at_most=1)]
Direction = Literal["both", "high", "low"]


class CheckedSettings:
    """The base of a frozen dataclass whose fields are checked on creation.

    It knows ``Literal``, ``bool``, ``int`` and ``float``, with a ``Range`` or in a union. Other
    types, and rules about several fields, are for ``settle``.

    >>> @dataclass(frozen=True)
    ... class Example(CheckedSettings):
    ...     width: Count | None
    >>> Example(width=0)
    Traceback (most recent call last):
    ValueError: width must be at least 1; got 0
    """

    __dataclass_fields__: ClassVar[dict[str, Field[object]]]  # which each subclass gets

    def __post_init__(self) -> None:
        kind: type = type(self)
        for name, annotation in _annotations(kind).items():
            self.set(name, _checked(name, getattr(self, name), annotation))
        self.settle()

    def settle(self) -> None:
        """Check the fields against one another, and fill in the defaults that depend on others."""

    @classmethod
    def pick(cls, arguments: Mapping[str, object]) -> Self:
        """The settings among an entry point's arguments, such as its ``locals()``."""
        kind: type = cls
        return cls(**{name: arguments[name] for name in _annotations(kind) if name in arguments})

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)

    def set(self, name: str, value: object) -> None:
        """For ``settle`` alone: afterwards the settings are frozen."""
        object.__setattr__(self, name, value)

    def fill(self, **defaults: object) -> None:
        """Put these in place of None."""
        for name, value in defaults.items():
            if getattr(self, name) is None:
                self.set(name, value)


@cache
def _annotations(kind: type) -> dict[str, object]:
    hints = get_type_hints(kind, include_extras=True)
    return {field.name: hints[field.name] for field in fields(kind)}


def _checked(name: str, value: object, annotation: object) -> object:
    """The value as the plain type that its annotation names, or else an error that says why."""
    kinds = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    choices += [None] if NoneType in kinds else []
    others = [kind for kind in kinds if get_origin(kind) is not Literal and kind is not NoneType]
    if not others:
        return check_choice(name, value, choices)
    if isinstance(value, str | None) and value in choices:
        return value
    kind, bounds = (
        get_args(others[0]) if get_origin(others[0]) is Annotated else (others[0], Range())
    )
    if len(others) > 1 or kind not in (bool, int, float):
        return value
    if kind is bool:
        return check_flag(name, value)
    if isinstance(value, str) and any(choices):
        words = " or ".join(map(repr, choices))
        raise ValueError(f"{arg(name)} must be a number, {words}; got {value!r}")
    if kind is int:
        return check_int(name, value, bounds.at_least or 0, bounds.at_most)
    return check_number(name, value, **vars(bounds))
