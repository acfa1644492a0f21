"""Exports of the Robert Koch Institute's SurvStat: two rows of headers, and blanks for zeros."""

import csv
import re

import numpy as np
import pyarrow as pa

from ...series.roles.log import Log
from ...series.roles.parse import weeks
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Hints, Table
from ..source import Source

_HEAD = re.compile(
    rb'(?i)(?=.*(notification|melde|seasonweek|saisonwoche))"?[^\t\n]+\t[^\t\n]+\t*\n("")?\t'
)
_TIME = re.compile(r"(?i)week|woche|year|jahr")
_YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?!\d)")
_TOTALS = ("total", "gesamt")


def is_export(head: bytes) -> bool:
    return _HEAD.match(head) is not None


def load(source: Source, content: bytes, settings: ReadSettings, log: Log) -> Table:
    titles, header, *body = csv.reader(content.decode().strip("\n").split("\n"), delimiter="\t")
    for line, row in enumerate(body, 3):
        if len(row) != len(header):
            raise source.error(
                f"line {line} has {len(row)} cells, but the header has {len(header)}"
            )
    cells, lines = np.char.strip(np.array([header, *body])), np.arange(len(body)) + 3
    title = titles[0]
    if not _TIME.search(title):  # the times run across the top
        title, cells, lines = titles[1], cells.T, np.full(len(header) - 1, 2)
    if not _TIME.search(title):
        raise source.error("it is a SurvStat export without weeks or years. Choose one in SurvStat")
    is_row, is_column = (
        ~np.isin(np.char.lower(own), _TOTALS) for own in (cells[1:, 0], cells[0, 1:])
    )
    labels, counts, lines = cells[1:, 0][is_row], cells[1:, 1:][is_row][:, is_column], lines[is_row]
    times = {"time": labels.tolist()}
    is_kept = np.ones(len(labels), bool)
    if _is_calendar_week(title) and all(label.isdecimal() for label in labels):
        times = {"week": labels.tolist()}
        if len(years := set(_YEAR.findall(source.label))) == 1:
            times = {"year": [year := years.pop()] * len(labels), **times}
            is_real = labels.astype(int) <= weeks.weeks_in(np.array([int(year)]), "ISO")
            is_kept = is_real | (counts != "").any(axis=1)
        else:
            log.remark("The weeks have no dates: put the export's year in the file's name")
    names = cells[0, 1:][is_column].tolist()
    zeroed = np.where(counts == "", "0", counts).T
    columns = {
        name: [_without_groups(c) for c in own]
        for name, own in zip(names, zeroed.tolist(), strict=True)
    }
    log.remark("Read a SurvStat export, in which a blank is zero")
    hints = Hints(time=tuple(times), value=tuple(names), weeks="ISO")
    data = pa.table(times | columns).filter(is_kept)
    return source.table(data, lines=lines[is_kept], row_word="line", hints=hints)


def _is_calendar_week(title: str) -> bool:
    """The weeks of a season are counted from its start."""
    return bool(re.search(r"(?i)week|woche", title)) and not re.search(r"(?i)season|saison", title)


def _without_groups(cell: str) -> str:
    """Counts have thousands separators, and incidences two decimals, in either language."""
    if cell.isdecimal():
        return cell
    return re.sub(r"[.,](?=\d{3}(\D|$))", "", cell).replace(",", ".")
