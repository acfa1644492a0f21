"""Text at the speed of Arrow's CSV reader, where its rows are regular.

The tolerant parser reads both ends, which shows the dialect and takes care of titles and
footnotes. Arrow reads what lies between. On anything unusual, the tolerant parser reads it all.
"""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from ...series.roles.log import Log
from ...series.roles.settings import ReadSettings
from ...series.roles.table import ReadError, Table, as_mask
from ..source import Source
from . import text
from .grid import DECIMAL_SAMPLE, ONE_COLUMN, with_decimal, without_repeated_header

_END_BYTES = 2**12
"""A choice of cost: the least bytes of the start that the tolerant parser reads."""
_END_LINES = 30
"""A choice of cost: the least lines of each end that it reads."""
_BLOCK = 2**24
"""A choice of cost: Arrow parses so many bytes at a time."""
_NEWLINE = ord("\n")


def parse(
    source: Source, content: bytes, settings: ReadSettings, log: Log, is_end: bool = True
) -> Table:
    """What ``text.parse`` gives, without the rows that repeat the header."""
    start, stop = head_end(content), _tail_start(content)
    if stop - start > 8 * _END_BYTES:
        own = Log()
        try:
            table = _parse_regular(source, content, start, stop, settings, own, is_end)
        except (ReadError, pa.ArrowInvalid):
            table = None
        if table is not None:
            log.update(own)
            return without_repeated_header(table, log)
    return without_repeated_header(text.parse(source, content, settings, log, is_end)[0], log)


def head_end(content: bytes) -> int:
    """The end of a line that is well into the data, and not within quotes."""
    end = lines = 0
    while lines < _END_LINES or end < _END_BYTES or content.count(b'"', 0, end) % 2:
        start, end = end, content.find(b"\n", end) + 1
        if not end or lines > 100 * _END_LINES:
            return start if end else len(content)
        lines += content[start:end].lstrip()[:1] not in (b"#", b"")
    return end


def _tail_start(content: bytes) -> int:
    start = len(content)
    for _ in range(_END_LINES):
        start = max(content.rfind(b"\n", 0, start), 0)
    return start + 1


def _parse_regular(
    source: Source,
    content: bytes,
    start: int,
    stop: int,
    settings: ReadSettings,
    log: Log,
    is_end: bool,
) -> Table | None:
    ends, delimiter = text.parse(source, content[:start] + content[stop:], settings, log, is_end)
    head_lines = content.count(b"\n", 0, start)
    assert ends.lines is not None
    head = int(np.searchsorted(ends.lines, head_lines, "right"))
    if delimiter in (" ", ONE_COLUMN) or head < _END_LINES // 2 or head == len(ends.lines):
        return None
    if content.count(b'"', stop) % 2 or _has_comments(content, start, stop):
        return None
    raw = np.frombuffer(content, np.uint8)[start:stop]
    data = _read(raw, ends.data.schema, delimiter)
    n_lines = int(np.count_nonzero(raw == _NEWLINE))
    lines = np.arange(n_lines) if n_lines == len(data) else _filled_lines(raw)
    if len(lines) != len(data):
        return None  # a quoted cell spans lines
    if _is_padded(content, raw, delimiter):
        data = pa.table(list(map(_trimmed, data.columns)), schema=data.schema)
        if b'"' in content and any(pc.any(pc.starts_with(c, '"')).as_py() for c in data.columns):
            return None  # Arrow takes a quote after a space for text
    if all(column.null_count for column in data.columns):
        filled = np.logical_or.reduce([as_mask(column.is_valid()) for column in data.columns])
        data, lines = data.filter(filled), lines[filled]
    if _has_label(data, content[stop:].split(b"\n")[ends.lines[-1] - head_lines :]):
        return None
    table = replace(
        ends,
        data=pa.concat_tables([ends.data[:head], data, ends.data[head:]]),
        lines=np.concatenate(
            [ends.lines[:head], lines + head_lines + 1, ends.lines[head:] + n_lines]
        ),
    )
    may_have_commas = (b'"' if delimiter == "," else b",") in content
    if ends.decimal_is_proven or not (may_have_commas or delimiter == ";"):
        return table
    rows = table.data[: max(DECIMAL_SAMPLE // data.num_columns, 1)]
    cells = pa.concat_arrays([chunk for column in rows.columns for chunk in column.chunks])
    return with_decimal(table, cells, delimiter, settings)


def _read(raw: np.ndarray, schema: pa.Schema, delimiter: str) -> pa.Table:
    return csv.read_csv(
        pa.BufferReader(pa.py_buffer(raw)),
        csv.ReadOptions(column_names=schema.names, block_size=_BLOCK),
        csv.ParseOptions(delimiter=delimiter),
        csv.ConvertOptions(
            column_types=schema, null_values=[""], strings_can_be_null=True, check_utf8=False
        ),
    )


def _has_comments(content: bytes, start: int, stop: int) -> bool:
    # One byte is found many times faster than two.
    return any(
        content.find(mark[-1:], start, stop) >= 0 and content.find(mark, start - 1, stop) >= 0
        for mark in (b"\n#", b'\n"#', b" #", b"\n%", b"\n//", b"\n`")
    )


def _filled_lines(raw: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.diff(np.flatnonzero(raw == _NEWLINE), prepend=-1) > 1)


def _is_padded(content: bytes, raw: np.ndarray, delimiter: str) -> bool:
    """Whether any cell may begin or end with a space."""
    if not content.isascii() or (delimiter != "\t" and b"\t" in content):
        return True
    if b" " not in content:
        return False
    spaces = np.flatnonzero(raw == ord(" "))
    is_edge = np.isin(np.arange(256), list(f'{delimiter}"\n'.encode()))
    return bool(is_edge[raw[spaces - 1]].any() or is_edge[raw[spaces + 1]].any())


def _trimmed(column: pa.ChunkedArray) -> pa.ChunkedArray:
    cells = pc.utf8_trim_whitespace(column)
    is_empty = pc.equal(cells, "")
    return pc.if_else(is_empty, None, cells) if pc.any(is_empty).as_py() else cells


def _has_label(middle: pa.Table, left_out: list[bytes]) -> bool:
    """Whether a last row that was left out as a total is one of several with its label."""
    for line in filter(bytes.strip, left_out):
        label = re.match(r'[" ]*([\w ]*\w)?', line.decode())
        if label and label[1] and pc.any(pc.equal(middle[0], label[1])).as_py():
            return True
    return False
