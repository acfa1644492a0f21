"""The standard files of each field. Each is known by its content, and becomes a plain table."""

from ...series.roles.log import Log
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Table
from ..source import Source
from . import agencies, benchmark_text, stations

_OF_TABLES = (
    benchmark_text.from_csv,
    agencies.fluview,
    agencies.nndss,
    agencies.ecdc_atlas,
    stations.ecad,
    stations.dwd,
    stations.ghcn_by_day,
    stations.ghcn_by_element,
)


def recognised(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table:
    """A text table, or any piece of one, as its layout means it."""
    for layout in _OF_TABLES if table.data.num_rows else ():
        if (plain := layout(source, table, settings, log)) is not None:
            return plain
    return table
