"""The surveillance tables of the CDC and the ECDC."""

from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from ...arguments import kwarg
from ...series.roles import names
from ...series.roles.log import Log
from ...series.roles.parse.cells import without_missing
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Hints, Table, as_mask
from ..source import Source

_DENOMINATORS = ("numofproviders", "totalpatients", "totalspecimens")


def fluview(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """The counts by age, or else the other counts. X stands for what was not reported."""
    columns = table.data.column_names
    if columns[:4] != ["REGION TYPE", "REGION", "YEAR", "WEEK"]:
        return None
    data = pa.table([without_missing(column, ["X"]) for column in table.data.columns], columns)
    counts = [
        name
        for name in columns[4:]
        if data[name].null_count < len(data)
        if not names.is_share(name) and names.key(name) not in _DENOMINATORS
    ]
    values = [name for name in counts if name.startswith("AGE")] or counts
    hints = Hints(time=("YEAR", "WEEK"), value=tuple(values), weeks="MMWR")
    return replace(table, data=data, hints=hints)


def nndss(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """The current week's cases. The flag '-' says that there were none."""
    by_key = {names.key(name): name for name in table.data.column_names}
    area, week = by_key.get("reportingarea"), by_key.get("mmwrweek")
    year = by_key.get("currentmmwryear") or by_key.get("mmwryear")
    values = [name for key, name in by_key.items() if key.endswith("currentweek")]
    if not (area and year and week and values):
        return None
    changed = {area: pc.utf8_upper(table.data[area])}  # its letter case changed over the years
    for name in values:
        if flag := by_key.get(names.key(name) + "flag"):
            is_none = pc.fill_null(pc.equal(table.data[flag], "-"), False)
            changed[name] = pc.if_else(is_none, "0", without_missing(table.data[name], ()))
    labels = tuple(names.find(by_key.values(), ("label",)))
    hints = Hints((area,), labels, (year, week), tuple(values), weeks="MMWR")
    return replace(table.with_columns(changed), hints=hints)


def ecdc_atlas(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    """One column holds the years and their months, which would count each case twice."""
    columns = table.data.column_names
    if not {"HealthTopic", "Time", "RegionName", "NumValue"} <= set(columns):
        return None
    is_year = as_mask(pc.match_substring_regex(table.data["Time"], r"^\d{4}$"))
    if is_year.any() and not is_year.all():
        if not (by_year := settings.time_format == "%Y"):
            log.remark(
                f"Read the months, not the yearly totals. {kwarg('time_format', '%Y')} reads those"
            )
        table = table.with_rows(is_year == by_year)
    variants = tuple(name for name in ("HealthTopic", "Population", "Indicator") if name in columns)
    return replace(table, hints=Hints(("RegionName",), variants, ("Time",), ("NumValue",)))
