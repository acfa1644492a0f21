"""The columns that the user, or a known layout, has named."""

from collections.abc import Iterable, Sequence

from ....arguments import kwarg
from .. import names
from ..log import listed
from ..settings import NONE, ReadSettings
from ..table import Table


def given_roles(table: Table, settings: ReadSettings) -> dict[str, tuple[str, ...]]:
    """The columns that the user or the layout named."""
    given = {role: getattr(table.hints, role) for role in ("id", "time", "value")}
    return {role: columns for role, columns in given.items() if columns} | {
        role: resolve(table, role, wanted)
        for role in ("id", "time", "value", "error", "band")
        if (wanted := getattr(settings, role))
    }


def resolve(table: Table, role: str, wanted: str | Sequence[str]) -> tuple[str, ...]:
    """The columns that the user means, whatever their case and punctuation."""
    present = dict.fromkeys(table.data.column_names)
    resolved: list[str] = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if name in present:
            resolved.append(name)
        elif len(alike := _alike(name, present)) == 1:
            resolved += alike
        elif name.rpartition(".")[2] in present:  # a field of a nested column
            resolved.append(name.rpartition(".")[2])
        elif "," in name:
            resolved += resolve(table, role, name.split(","))
        elif name.lower() != NONE or role in ("value", "column"):
            flag = "" if role == "column" else f" for {kwarg(role)}"
            raise table.error(f"no column {name!r}{flag}. The columns are {listed(present, 20)}")
    return tuple(dict.fromkeys(resolved))


def _alike(name: str, columns: Iterable[str]) -> list[str]:
    same_letters = [column for column in columns if column.casefold() == name.strip().casefold()]
    return same_letters or [column for column in columns if names.key(column) == names.key(name)]
