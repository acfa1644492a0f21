"""Splitting delimited and whitespace text into cells.

The delimiter is the first of tab, semicolon, bar and comma that splits the first line into usual
names and the last into as many cells. Failing that it is the first of these, and then spaces, that
splits most lines with one number to a cell.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...series.roles import names
from ...series.roles.log import Log
from ...series.roles.parse.cells import cell_kind
from ...series.roles.settings import ReadSettings
from ...series.roles.table import ReadError, Table, as_mask
from ...series.roles.thresholds import MOST
from ..source import Source
from .grid import ONE_COLUMN, Grid, with_blanks

_SPACE = " "
_DELIMITERS = ("\t", ";", "|", ",")
_SPELLED = {"tab": "\t", r"\t": "\t", "space": _SPACE}
_SPACED_TIME = re.compile(r"(\d+[-/.]\d+[-/.]\d+) +(\d\d?:\d\d)")
_NUMBER_WITH_COMMA = re.compile(r"-?\d+(,\d+)?|-?\d{1,3}(,\d{3})+(\.\d+)?")
_SPREADSHEET_ERROR = r'^\s*"?#(N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)'
_MOST_TITLES = 3
"""Convention: a header that is a comment may stand below so many lines."""
_SAMPLE_LINES = 60
"""A choice of cost: so many lines show the delimiter."""
_SAMPLE_WIDTH = 20_000
"""A choice of cost: so many characters of each line are looked at."""
_TWO_NUMBERS = re.compile(r"[-+\d.:/eE]+(\s+[-+\d.:/eE]+)+")


def parse(
    source: Source, content: bytes, settings: ReadSettings, log: Log, is_end: bool = True
) -> tuple[Table, str]:
    """The table, with any blank columns, and its delimiter. This takes text however irregular."""
    lines = pc.split_pattern(pa.array([content], pa.large_binary()), "\n").values
    lines = lines.cast(pa.large_string())
    is_blank = as_mask(pc.match_substring_regex(lines, r"^\s*(```.*)?$"))
    is_comment = as_mask(pc.match_substring_regex(lines, r'^\s*("?#|% |//)'))
    is_comment = is_comment & ~as_mask(pc.match_substring_regex(lines, _SPREADSHEET_ERROR))
    delimiter = _SPELLED.get(settings.delimiter or "", settings.delimiter)
    if hint := re.match(rb'"?sep=(.)"?\n', content):
        delimiter, is_blank = delimiter or hint[1].decode(), np.append(True, is_blank[1:])
    rows = np.flatnonzero(~is_blank & ~is_comment)
    if len(rows) == 0:
        raise source.error("it holds only comments")
    sample = [line[:_SAMPLE_WIDTH] for line in lines.take(_sample_rows(rows)).to_pylist()]
    delimiter = delimiter or _find_delimiter(sample, settings.decimal)
    if delimiter == _SPACE and _has_spaced_times(sample):
        lines = pc.replace_substring_regex(lines, _SPACED_TIME.pattern, r"\1T\2")

    is_row = ~is_blank & ~_true_comments(lines, is_comment, rows, delimiter)
    if settings.header_line and settings.header_line <= len(lines):
        is_row[settings.header_line - 1] = True
    if b'"' in content:
        grid = _split_quoted(source, lines, is_row, delimiter)
    else:
        grid = _split(lines, is_row, delimiter)
    # A header whose first name is '#' passes for a comment, also below a title.
    comments = lines.take(np.flatnonzero(is_comment[: rows[: _MOST_TITLES + 1][-1]])).to_pylist()
    header = _comment_header(comments, grid, delimiter)
    table = with_blanks(source, grid, settings, log, header, is_end)
    return replace(table, row_word="line"), delimiter


def _sample_rows(rows: np.ndarray) -> np.ndarray:
    """The first lines, and lines from all along the file, so that no preamble outvotes the data."""
    return np.union1d(rows[:5], rows[np.linspace(0, len(rows) - 1, _SAMPLE_LINES).astype(int)])


def _cells(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return line.split() if delimiter == _SPACE else [c.strip() for c in line.split(delimiter)]
    line = line.replace("\t", _SPACE).strip() if delimiter == _SPACE else line
    return [c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))]


def _find_delimiter(lines: Sequence[str], decimal: str | None) -> str:
    if _is_one_column(lines, decimal):
        return ONE_COLUMN
    # Ids may hold a bar or a semicolon, but then the header does not.
    for delimiter in _DELIMITERS:
        header = _cells(lines[0], delimiter)
        fits = len(header) == len(_cells(lines[-1], delimiter)) > 1
        is_plain = delimiter != "\t" or _splits(lines, delimiter)
        if fits and is_plain and any(map(names.is_usual, header)):
            return delimiter
    return next((d for d in (*_DELIMITERS, _SPACE) if _splits(lines, d)), ONE_COLUMN)


def _splits(lines: Sequence[str], delimiter: str) -> bool:
    """Whether most lines fall into cells at this delimiter, with one number to a cell."""
    holding = [line for line in lines if delimiter in line or delimiter == _SPACE]
    rows = [_cells(line, delimiter) for line in holding]
    widths = Counter(len(row) for row in rows if len(row) > 1)
    if widths.total() < 0.5 * len(lines):
        return False
    # Text aligned by eye mixes tabs and spaces.
    is_uneven = delimiter == "\t" and max(widths.values()) < MOST * widths.total()
    if is_uneven and len({len(line.split()) for line in holding}) == 1:
        return False
    spaced = [cell for row in rows for cell in row[:20] if " " in cell or "\t" in cell]
    joined = sum(
        cell_kind(cell) == "text" and bool(_TWO_NUMBERS.fullmatch(cell)) for cell in spaced
    )
    return joined < 0.5 * len(rows)


def _is_one_column(lines: Sequence[str], decimal: str | None) -> bool:
    """Whether lines like 12,5 or 1,234.5 are single numbers and not pairs."""
    head, *body = (line.strip() for line in lines)
    if not body or not all(map(_NUMBER_WITH_COMMA.fullmatch, body)):
        return False
    if "," in head:
        return decimal == "," and cell_kind(head) == "number"
    firsts = [int(line.partition(",")[0]) for line in body]
    are_pairs = all("," in line for line in body) and (np.diff(firsts) > 0).all()
    return decimal == "," or not are_pairs


def _has_spaced_times(lines: Sequence[str]) -> bool:
    """Whether one name in the header stands for both a date and the clock time after it."""
    is_short = len(lines[0].split()) == len(lines[-1].split()) - 1
    return is_short and _SPACED_TIME.search(lines[-1]) is not None


def _true_comments(
    lines: pa.Array, is_comment: np.ndarray, rows: np.ndarray, delimiter: str
) -> np.ndarray:
    """A line like '#12,5.0' among the data is a row whose id starts with #, and no comment."""
    inner = np.flatnonzero(is_comment)
    above, inner = inner[inner < rows[0]], inner[inner > rows[0]]
    # A further table in the file repeats the annotations of the first.
    annotations = {line.partition(delimiter)[0] for line in lines.take(above).to_pylist()}
    annotations = {word for word in annotations if word[1:].isalpha()}
    last = _cells(lines[int(rows[-1])].as_py(), delimiter)
    labels = r"#\S+" if cell_kind(_first_filled(last)) == "text" else r"#\d+"
    is_comment = is_comment.copy()
    for row, line in zip(inner, lines.take(inner).to_pylist(), strict=True):
        cells = _cells(line, delimiter)
        fits = delimiter not in (_SPACE, ONE_COLUMN) and len(cells) == len(last)
        fits = fits and cells[0] not in annotations
        is_comment[row] = not (fits and re.fullmatch(labels, _first_filled(cells)))
    return is_comment


def _first_filled(cells: Sequence[str]) -> str:
    return next(filter(None, cells), "")


def _split(lines: pa.Array, is_row: np.ndarray, delimiter: str) -> Grid:
    lines = lines.filter(is_row)
    if delimiter == _SPACE:
        lines = pc.replace_substring_regex(lines, r"\s+#\s.*", "")
        cells = pc.utf8_split_whitespace(pc.utf8_trim_whitespace(lines))
    else:
        cells = pc.split_pattern(lines, delimiter)
    return Grid.of(cells, np.flatnonzero(is_row) + 1, delimiter)


def _split_quoted(source: Source, lines: pa.Array, is_row: np.ndarray, delimiter: str) -> Grid:
    if delimiter == _SPACE:
        lines = pc.replace_substring(pc.utf8_trim_whitespace(lines), "\t", _SPACE)
    else:
        lines = pc.replace_substring_regex(lines, rf'" +({re.escape(delimiter)}|$)', r'"\1')
    texts = lines.to_pylist()
    rows: list[list[str]] = []
    numbers: list[int] = []

    def feed() -> Iterator[str]:
        # Inside a quoted cell, blank lines and lines that start with # are part of the text.
        for number, text in enumerate(texts):
            if len(numbers) == len(rows):
                if not is_row[number]:
                    continue
                numbers.append(number + 1)
            yield text + "\n"

    separator = "\x1f" if delimiter == ONE_COLUMN else delimiter
    try:
        for row in csv.reader(feed(), delimiter=separator, skipinitialspace=True, strict=True):
            rows.append(row)
    except csv.Error as error:
        problem = f"a quote is not closed, or text follows it ({error})"
        raise ReadError(f"{source.name}, line {numbers[-1]}: {problem}") from None
    return Grid.of(pa.array(rows, pa.large_list(pa.large_string())), np.array(numbers), delimiter)


def _comment_header(comments: Sequence[str], grid: Grid, delimiter: str) -> list[str] | None:
    """The names in a comment such as '# MJD Mag Err' above the data."""
    width = len(grid.cells[-1]) if len(grid.cells) else 0
    for comment in reversed(comments):
        cells = _cells(comment.lstrip("#% \t"), delimiter)
        fits = len(cells) == width and not any(cell.endswith((":", "=")) for cell in cells)
        is_names = any(map(names.is_usual, cells)) or (delimiter != _SPACE and width > 1)
        if fits and is_names and all(cell_kind(c) in ("text", "empty") for c in cells):
            return cells
    return None
