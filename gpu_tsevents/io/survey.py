"""One plan for all the tables that have the same columns.

Their rows go to one ``RoleEvidence``, so the roles, the order of day and month and the decimal mark
do not depend on how the rows are split into files. A table of bare numbers without a header is
planned on its own.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import pyarrow as pa

from ..errors import MissingExtraError
from ..series.roles.columns import Columns
from ..series.roles.infer.evidence import RoleEvidence
from ..series.roles.parse.cells import cell_kind
from ..series.roles.parse.time_axis import respelled
from ..series.roles.settings import ReadSettings
from ..series.roles.table import Table
from .file_names import are_numbered_alike
from .formats import naming_faults
from .source import ScratchError, Source

READ_FAULTS = (ValueError, MissingExtraError, OSError)


class Faults(dict[str, str]):
    """Why each file could not be read. If there is only one file, its fault is raised."""

    def __init__(self, alone: bool) -> None:
        self.alone = alone

    @contextmanager
    def catching(self, source: Source) -> Iterator[None]:
        try:
            with naming_faults(source):
                yield
        except READ_FAULTS as error:
            if self.alone or isinstance(error, ScratchError):
                raise
            reason = getattr(error, "strerror", None) or str(error).removeprefix(source.name)
            self.setdefault(source.name, reason.lstrip(":, "))

    def check_any_left(self, n_files: int) -> None:
        if len(self) == n_files:
            name, reason = next(iter(self.items()))
            raise ValueError(f"none of the {n_files:,} files can be read. {name}: {reason}")


class FilePlan(NamedTuple):
    """How to read any rows of one file."""

    form: Table
    """The file's table without rows, with the decimal mark that the whole input shows."""
    columns: Columns
    is_shared: bool = False

    def fit(self, table: Table, settings: ReadSettings) -> tuple[Table, Columns]:
        if self.form.decimal_is_proven and not table.decimal_is_proven:
            table = table.with_decimal_of(self.form)
        if not self.is_shared or self.columns.by_rows:
            return table, self.columns
        return table, replace(self.columns, time=respelled(table, self.columns.time, settings))


class Survey:
    def __init__(self, sources: Sequence[Source], settings: ReadSettings) -> None:
        self._settings = settings
        self._is_split = settings.join == "all" or are_numbered_alike([s.label for s in sources])
        self._groups: dict[Hashable, tuple[RoleEvidence, dict[Source, Table]]] = {}

    def add(self, source: Source, pieces: Iterable[Table]) -> None:
        """Take as many of a file's pieces as the plan depends on."""
        for number, table in enumerate(pieces):
            if number == 0:
                key = source if stands_alone(table) else _layout(table)
                if key not in self._groups:
                    self._groups[key] = RoleEvidence(self._settings, self._is_split), {}
                evidence, forms = self._groups[key]
            if number == 0 or (table.decimal_is_proven and not forms[source].decimal_is_proven):
                forms[source] = table.without_rows()
            evidence.add(table)
            if evidence.is_settled and forms[source].decimal and not forms[source].decimal_is_guess:
                break

    def plans(self, faults: Faults) -> dict[Source, FilePlan]:
        """Each file's plan. If a group's roles cannot be chosen, all its files get the fault."""
        plans = {}
        while self._groups:
            evidence, forms = self._groups.pop(next(iter(self._groups)))
            texts = [form for form in forms.values() if form.row_word == "line"]
            proofs = {form.decimal: form for form in texts if form.decimal_is_proven}
            proof = proofs.popitem()[1] if len(proofs) == 1 else None
            first, columns = next(iter(forms)), None
            with faults.catching(first):
                columns = evidence.columns(proof)
            for source, form in forms.items():
                if columns is None:
                    faults.setdefault(source.name, faults[first.name])
                elif source.name not in faults:
                    form = (
                        form.with_decimal_of(proof)
                        if proof and not form.decimal_is_proven
                        else form
                    )
                    plans[source] = FilePlan(form, columns, len(forms) > 1)
        return plans


def stands_alone(table: Table) -> bool:
    """Columns of bare numbers may mean one thing in one file, and another in the next."""
    if table.has_header:
        return False
    firsts = (str(column[0]) for column in table.data.columns[:2] if len(column))
    return {"text", "date"}.isdisjoint(map(cell_kind, firsts))


def _layout(table: Table) -> Hashable:
    columns = (
        (field.name, str(field.type) if pa.types.is_nested(field.type) else "")
        for field in table.data.schema
    )
    return tuple(sorted(columns)), table.magnitudes, table.mission, table.hints
