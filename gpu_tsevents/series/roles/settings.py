"""What the user says about the files, and the limits on what is read."""

import codecs
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from ...arguments import arg, kwarg
from ...settings import CheckedSettings, Whole
from ...validation import check_choice

MAX_BYTES = 2 * 2**30
"""Convention: the limit for a file that is held whole in memory, after decompression."""
MAX_MARKUP_BYTES = 512 * 2**20
"""Convention: the limit for JSON and workbooks, whose parsers make an object of every cell."""
MAX_COLUMNS = 200_000
"""Convention: the limit for a text table."""
MAX_NESTING = 32
"""Convention: the limit for JSON, Parquet columns and folders."""
MAX_FILES = 2_000_000
"""Convention: the limit for a folder or a glob."""

NONE = "none"
"""In place of a column's name: the file has no such column."""

Layout = Literal["auto", "rows", "columns"]
Join = Literal["auto", "all", "none"]
Absent = Literal["missing", "zero"]
Period = Literal["day", "week"]
Decimal = Literal[".", ","]
Names = str | int | Iterable[str | int] | None
Roles = Mapping[str, Hashable | None]
"""The columns that a call names as ``id``, ``time``, ``value``, ``error`` and ``band``."""


@dataclass(frozen=True, kw_only=True)
class ReadSettings(CheckedSettings):
    """The keywords of ``te.read``, checked."""

    id: tuple[str, ...] = ()
    time: tuple[str, ...] = ()
    value: tuple[str, ...] = ()
    error: str | None = None
    band: str | None = None
    extras: tuple[str, ...] = ()
    select: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    layout: Layout = "auto"
    missing: tuple[str, ...] = ()
    keep_flagged: bool = False
    keep_marks: bool = False
    decimal: Decimal | None = None
    delimiter: str | None = None
    header_line: Whole | None = None
    encoding: str | None = None
    day_first: bool | None = None
    time_format: str | None = None
    sheet: str | None = None
    join: Join = "auto"
    absent: Absent = "missing"
    cumulative: bool = False
    count_rows: Period | None = None
    prefer_rows: bool = False
    """The caller expects a matrix with a series in each row, unless the table has times."""
    traits: bool = False
    """Keep each series' ids and other text as attributes, to know it again under another name."""
    keeps_epochs: bool = False
    """Times that only their values show to be dates stay numbers, as a saved state has them."""

    @property
    def layers(self) -> list[str]:
        """The entries of ``select`` that choose along a grid's dimension, as ``number=0`` does."""
        parts = [part for text in self.select for part in text.split(",")]
        return [part for part in parts if re.fullmatch(r"\w+=[^=/*]+", part)]

    @property
    def fills_times(self) -> bool:
        """Each series gets the times of all, so none can be read without the others."""
        return self.absent == "zero" or self.count_rows is not None

    def settle(self) -> None:
        if self.count_rows and (self.value or self.cumulative):
            raise ValueError(
                f"{kwarg('count_rows')} counts the rows: leave out {kwarg('value')} and "
                f"{kwarg('cumulative', True)}"
            )
        if self.delimiter not in (None, "tab", "space", r"\t") and len(str(self.delimiter)) != 1:
            raise ValueError(
                f"{arg('delimiter')} must be one character, 'tab' or 'space'; got "
                f"{self.delimiter!r}"
            )
        if self.time_format is not None and "%" not in self.time_format:
            formats = ("number", "unix", "excel", "%d/%m/%Y")
            check_choice("time_format", self.time_format, formats)
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
            except LookupError:
                raise ValueError(
                    f"{arg('encoding')} must be one such as 'utf-8' or 'cp1251'; got "
                    f"{self.encoding!r}"
                ) from None


def as_names(names: object) -> tuple[str, ...]:
    if names is None:
        return ()
    if isinstance(names, str) or not isinstance(names, Iterable):
        return (str(names),)
    return tuple(map(str, names))
