"""Weather stations' tables from ECA&D, the DWD and GHCN-Daily."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from ...arguments import kwarg
from ...series.roles import names
from ...series.roles.log import Log, listed
from ...series.roles.parse.numbers import parse_numbers
from ...series.roles.parse.quality import rejection
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Hints, Table, as_mask
from ..source import Source
from .places import with_places

_ECAD_TENTHS = dict.fromkeys(("TG", "TN", "TX"), "°C")
_ECAD_TENTHS |= {"RR": "mm", "PP": "hPa", "SS": "hours", "FG": "m/s", "FX": "m/s"}
_DWD_TEMPERATURES = ("TMK", "TT_TU", "TT_10", "TT_TER", "MO_TT", "JA_TT")
_DWD_TIMES = {8: "%Y%m%d", 10: "%Y%m%d%H", 12: "%Y%m%d%H%M", 13: "%Y%m%d%H:%M"}
_GHCN_TENTHS = {
    r"T(MAX|MIN|AVG|AXN|OBS)|ADPT|AWBT|MDT[NX]|M[NX]PN|S[NX]\d\d": "°C",
    r"PRCP|EVAP|MDEV|MDPR|THIC|WES[DF]": "mm",
    r"AWND|WSF[125GIM]": "m/s",
    r"AS[LT]P": "hPa",
}
_GHCN_STATION = re.compile(r"[A-Z]{2}[A-Z\d][\w-]{8}")
_GHCN_COLUMNS = ("ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME")
GHCN_TEMPERATURES = ("TMAX", "TAVG", "TMIN")
GHCN_FILL, _ECAD_FILL, _DWD_FILL = -9999, -9999, -999
"""Convention: each archive's fill value."""


def ghcn_tenths(element: str) -> str | None:
    """The unit in whose tenths GHCN-Daily gives this element, if it does."""
    return next((unit for own, unit in _GHCN_TENTHS.items() if re.fullmatch(own, element)), None)


def ecad(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """Quality 0 is valid, 1 suspect and 9 missing. SOUID is only where a value came from."""
    match = re.fullmatch(r"(STAID;)?SOUID;DATE;(\w+);Q_\2", ";".join(table.data.column_names))
    if not match:
        return None
    station, element, quality = "STAID" if match[1] else "SOUID", match[2], f"Q_{match[2]}"
    is_bad = parse_numbers(table, quality, ReadSettings()) != 0
    table = _measured(table, element, _ECAD_FILL, _ECAD_TENTHS.get(element), log)
    table = table.with_columns({rejection(element): is_bad})
    table = with_places(source, table, "STAID") if match[1] else table
    return replace(table, hints=Hints((station,), (), ("DATE",), (element,), "%Y%m%d"))


def dwd(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """Its QN columns say how thoroughly the values were checked, and reject none."""
    columns: list[str] = table.data.column_names
    if not ";".join(columns[:2]).upper().startswith("STATIONS_ID;MESS_DATUM"):
        return None
    station, time, *others = columns
    measures = [n for n in others if not n.startswith(("QN", "MESS_DATUM", "eor"))]
    usual = [name for name in _DWD_TEMPERATURES if name in measures] or measures * (
        len(measures) == 1
    )
    values = _chosen(table, measures, usual, settings)
    for name in values:
        table = _measured(table, name, _DWD_FILL, None, log)
    spelling = _DWD_TIMES.get(len(str(table.data[time][0])))
    hints = Hints((station,), (), (time,), values, spelling)
    return replace(with_places(source, table, station), hints=hints)


def ghcn_by_day(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """A column for each element, and one with its flags of measurement, quality and source."""
    columns = table.data.column_names
    if columns[0] != "STATION" or "DATE" not in columns:
        return None
    if not (elements := [name for name in columns if f"{name}_ATTRIBUTES" in columns]):
        return None
    if not _GHCN_STATION.fullmatch(str(table.data[0][0])) or len(str(table.data["DATE"][0])) != 10:
        return None  # NOAA's other products have other flags
    usual = [name for name in GHCN_TEMPERATURES if name in elements]
    values = _chosen(
        table, elements, usual or elements * (source.alone and len(elements) == 1), settings
    )
    for name in values:
        # Orders from Climate Data Online name the station second, and come in whole units.
        is_whole = not pc.any(pc.match_substring(table.data[name], ".")).as_py()
        unit = ghcn_tenths(name) if columns[1] == "DATE" and is_whole else None
        is_bad = as_mask(
            pc.match_substring_regex(table.data[f"{name}_ATTRIBUTES"], r"^[^,]*,[^, ]")
        )
        table = _measured(table, name, GHCN_FILL, unit, log).with_columns({rejection(name): is_bad})
    return replace(table, hints=Hints(("STATION",), (), ("DATE",), values))


def ghcn_by_element(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """A row for each station, day and element, mostly without a header."""
    if table.has_header and tuple(table.data.column_names[:6]) != _GHCN_COLUMNS[:6]:
        return None
    first = [str(column[0]) for column in table.data.columns[:3]]
    if not re.fullmatch(rf"{_GHCN_STATION.pattern} \d{{8}} [A-Z][A-Z\d]{{3}}", " ".join(first)):
        return None
    if not table.has_header:
        own = [_GHCN_COLUMNS[int(name.split()[1]) - 1] for name in table.data.column_names[:8]]
        table = replace(
            table, data=table.data.select(range(len(own))).rename_columns(own), has_header=True
        )
    wanted = [name for text in settings.value for name in text.upper().split(",")] or ["TMAX"]
    if len(wanted) > 1:
        raise table.error(f"{kwarg('value')} can name only one element of this table")
    (element,) = wanted
    is_wanted = as_mask(pc.equal(table.data["ELEMENT"], element))
    if not is_wanted.any():
        log.remark(
            f"No {element} among {listed(pc.unique(table.data['ELEMENT']))}. See {kwarg('value')}"
        )
    table = table.with_rows(is_wanted)
    is_bad = np.zeros(len(table.data), bool)
    if "Q_FLAG" in table.data.column_names:
        is_bad = as_mask(table.data["Q_FLAG"].is_valid())
    table = table.with_columns({element: table.data["DATA_VALUE"], rejection(element): is_bad})
    table = replace(table, data=table.data.select(["ID", "DATE", element, rejection(element)]))
    table = with_places(
        source, _measured(table, element, GHCN_FILL, ghcn_tenths(element), log), "ID"
    )
    return replace(table, hints=Hints(("ID",), (), ("DATE",), (element,), "%Y%m%d"))


def _chosen(
    table: Table, present: Sequence[str], usual: Sequence[str], settings: ReadSettings
) -> tuple[str, ...]:
    """One quantity unless more are asked for, since rain and heat are not stations of one kind."""
    asked = [names.key(name) for text in settings.value for name in text.split(",")]
    if not (asked or usual):
        raise table.error(
            f"it has no usual temperature. Name {kwarg('value')}, out of {listed(present, 20)}"
        )
    return tuple(names.find(present, asked) if asked else usual[:1])


def _measured(table: Table, name: str, fill: int, tenths_of: str | None, log: Log) -> Table:
    """With this column as numbers in whole units, and without the layout's fill value."""
    numbers = parse_numbers(replace(table, decimal_is_proven=True), name, ReadSettings())
    numbers = np.where(numbers == fill, np.nan, numbers)
    if tenths_of:
        log.remark(f"Converted {name} from tenths to {tenths_of}")
    return table.with_columns({name: numbers / 10 if tenths_of else numbers})
