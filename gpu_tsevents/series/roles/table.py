"""A table as a file holds it, before any column has a role."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, TypeAlias, overload

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .settings import Decimal

Cells: TypeAlias = pa.Array | pa.ChunkedArray


class ReadError(ValueError):
    """A fault in a file. The message starts with the file's name."""


class Hints(NamedTuple):
    """What a known layout says of its columns. The user's own choices come first."""

    id: tuple[str, ...] = ()
    variants: tuple[str, ...] = ()
    """Further ids, if they vary over the whole input."""
    time: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    time_format: str | None = None
    weeks: str | None = None
    is_run: bool = False
    """It holds benchmark runs, which continue those of other files whatever their dates."""


@dataclass(frozen=True)
class Table:
    data: pa.Table
    """From text formats, every column is trimmed text with null for an empty cell."""
    name: str
    """The file, for messages."""
    label: str
    """What to call the series of a table without ids."""
    alone: bool = True
    """No other file is read, so a column's name is enough to name a series."""
    lines: np.ndarray | None = None
    """For each row, its place in the file."""
    first_row: int = 0
    """Without ``lines``: how many rows of the file come before these."""
    row_word: str = "row"
    has_header: bool = True
    is_sample: bool = False
    """The file has more rows, so a column that is empty or constant here need not be."""
    decimal: Decimal | None = "."
    """None if the cells leave it open."""
    decimal_is_guess: bool = False
    """It only follows from the delimiter's custom."""
    decimal_is_proven: bool = True
    magnitudes: frozenset[str] = frozenset()
    """The columns that the format declares to be magnitudes."""
    mission: str = ""
    hints: Hints = field(default_factory=Hints)
    files: np.ndarray | None = None
    """For each row its file, if the rows are evidence from several."""
    is_split: bool = False
    """Those files are named like the parts of one table."""
    lenient: bool = False
    """A bad cell is no number, and is left for its own file's reading to report."""
    in_memory: bool = False
    """It is a frame, whose numbers have a plain meaning and are guessed at less."""
    repeated_header: int = 0
    """The first line that was left out for repeating the header, if any was."""
    advice: str = ""
    """A sentence that ends every refusal, such as one on a workbook's other sheets."""

    def error(self, problem: str) -> ReadError:
        return ReadError(f"{self.name}: {problem}{self.advice}")

    def cell_error(self, row: int, column: str, problem: str) -> ReadError:
        where = f"column {column!r}" if self.has_header else column
        place = f"{self.row_word} {self.places(row)}"
        return ReadError(f"{self.name}, {place}, {where}: {problem}{self.advice}")

    @overload
    def places(self, rows: int) -> int: ...
    @overload
    def places(self, rows: np.ndarray) -> np.ndarray: ...
    def places(self, rows: np.ndarray | int) -> np.ndarray | int:
        """The lines, or the numbers from 1, that these rows have in the file."""
        return self.first_row + rows + 1 if self.lines is None else self.lines[rows]

    def count_groups(self, columns: Sequence[str], by_file: bool = False) -> int:
        """How many different combinations of these columns, and of the files, the rows hold."""
        keys = {str(place): decoded(self.data[name]) for place, name in enumerate(columns)}
        if by_file and self.files is not None:
            keys["file"] = pa.array(self.files)
        if not keys:
            return 1
        return pa.table(keys).group_by(list(keys), use_threads=False).aggregate([]).num_rows

    def without_rows(self) -> "Table":
        return replace(self, data=self.data.schema.empty_table(), lines=None, first_row=0)

    def with_rows(self, wanted: np.ndarray) -> "Table":
        lines = self.places(np.flatnonzero(wanted))
        return replace(self, data=self.data.filter(wanted), lines=lines)

    def with_columns(self, columns: Mapping[str, Cells | np.ndarray]) -> "Table":
        """With these in place of the columns of the same names, or after the others."""
        present = dict(zip(self.data.column_names, self.data.columns, strict=True))
        return replace(self, data=pa.table({**present, **columns}))

    def with_decimal_of(self, other: "Table") -> "Table":
        return replace(
            self,
            decimal=other.decimal,
            decimal_is_guess=other.decimal_is_guess,
            decimal_is_proven=other.decimal_is_proven,
        )


def numbered(place: int) -> str:
    """The name of a column in a table without a header."""
    return f"column {place + 1}"


def is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def decoded(column: pa.ChunkedArray) -> pa.ChunkedArray:
    return column.cast(column.type.value_type) if pa.types.is_dictionary(column.type) else column


def normalized(cells: Cells, form: Literal["NFC", "NFKC"]) -> Cells:
    """Text in this Unicode form. Older Arrow only decomposes, whatever form it is asked for."""
    if pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        return cells
    distinct = pc.unique(cells).drop_null()
    forms = [unicodedata.normalize(form, text) for text in distinct.to_pylist()]
    return pc.take(pa.array(forms, cells.type), pc.index_in(cells, distinct))


def as_mask(flags: Cells) -> np.ndarray:
    return np.asarray(pc.fill_null(flags, False))


def try_cast(cells: Cells, kind: pa.DataType) -> Cells | None:
    """The cells as this type, or None. Arrow is slow to fail on many cells, so try a few first."""
    try:
        cells[:100].cast(kind)
        return cells.cast(kind)
    except pa.ArrowInvalid:
        return None


def first_uncastable(cells: Cells, kind: pa.DataType) -> int:
    """Where a cast that failed first goes wrong, which Arrow does not say."""
    low, high = 0, len(cells)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if try_cast(cells[low:middle], kind) is None else (middle, high)
    return low
