"""A large text file as a run of tables, in flat memory."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from ...series.roles.log import Log
from ...series.roles.settings import ReadSettings
from ...series.roles.table import ReadError, Table
from ..source import Source
from . import is_plain_text, regular, with_layout
from .encoding import as_utf8, wide_encoding
from .grid import without_blanks

_LOOK = 2**16
"""A choice of cost: the least bytes in a piece, and those that show the format."""
_MOST_LINES_IN_A_CELL = 1000
"""Convention: a quote that stays open for more lines is taken for a plain character."""


def is_divisible(source: Source, settings: ReadSettings) -> bool:
    """Whether the file is a text table, which ``pieces`` can read."""
    try:
        head = next(_as_lines(source, settings, Log(), _LOOK), b"")
    except ValueError:
        return False
    return is_plain_text(source, head)


def pieces(source: Source, settings: ReadSettings, log: Log, size: int) -> Iterator[Table]:
    """Tables from about ``size`` bytes each. The file's first lines are parsed with every one."""
    blocks = _as_lines(source, settings, log, max(size, _LOOK))
    head, lines_before, first_row, first_blank = b"", 0, 0, None
    block = next(blocks)
    for following in chain(blocks, [b""]):
        if following and len(following) < _LOOK // 2:  # too little to tell footnotes from rows
            block += following
            continue
        head_lines = head.count(b"\n")
        table = _parse(
            source, head + block, settings, log, not following, lines_before - head_lines
        )
        assert table.lines is not None
        skipped = int(np.searchsorted(table.lines, lines_before, "right"))
        table = replace(
            table, data=table.data[skipped:], lines=table.lines[skipped:], first_row=first_row
        )
        blank = set(table.data.column_names) - set(without_blanks(table).data.column_names)
        first_blank = blank if first_blank is None else first_blank
        plain = with_layout(source, table, settings, log)
        if filled := (first_blank - blank).intersection(plain.data.column_names):
            problem = f"after line {lines_before} it has a further column, {min(filled)!r}"
            raise source.error(f"{problem}. Give it a name in a header")
        kept = [name for name in plain.data.column_names if name not in first_blank]
        yield replace(plain, data=plain.data.select(kept))
        head = head or block[: regular.head_end(block)]
        lines_before, first_row = lines_before + block.count(b"\n"), first_row + len(table.data)
        block = following


def _parse(
    source: Source, content: bytes, settings: ReadSettings, log: Log, is_end: bool, shift: int
) -> Table:
    """With lines, also those in messages, counted as in the whole file."""
    try:
        table = regular.parse(source, content, settings, log, is_end)
    except ReadError as error:
        where = rf"(?<=^{re.escape(source.name)}, line )\d+"
        raise ReadError(re.sub(where, lambda line: str(int(line[0]) + shift), str(error))) from None
    assert table.lines is not None
    return replace(table, lines=table.lines + shift)


def _as_lines(source: Source, settings: ReadSettings, log: Log, size: int) -> Iterator[bytes]:
    """UTF-8 in blocks that end with a row."""
    decoder, rest = None, b""
    plain = replace(settings, encoding=None)
    for number, block in enumerate(source.blocks(size)):
        if number == 0 and (encoding := settings.encoding or wide_encoding(block)):
            decoder = codecs.getincrementaldecoder(encoding)()
        rest += block if decoder is None else decoder.decode(block).encode()
        if end := _last_row_end(rest):
            yield as_utf8(source, rest[:end], plain, log)
            rest = rest[end:]
    if rest:
        yield as_utf8(source, rest, plain, log)


def _last_row_end(content: bytes) -> int:
    newline = b"\n" if b"\n" in content else b"\r"
    last = end = content.rfind(newline, 0, len(content) - (newline == b"\r")) + 1
    quotes = content.count(b'"', 0, end) if b'"' in content else 0
    for _ in range(_MOST_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end or last
        earlier = content.rfind(newline, 0, end - 1) + 1
        quotes, end = quotes - content.count(b'"', earlier, end), earlier
    return last  # The odd quote opens no cell, as in 5" pipe.
