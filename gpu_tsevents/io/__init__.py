"""Files in and out. ``read`` is public; the other names serve the commands and streaming."""

from .assemble import to_batch
from .columns import Columns, choose_columns
from .files import list_files
from .formats.netcdf import is_grid, open_array
from .log import Log
from .reader import read, read_paths
from .settings import Settings
from .side_tables import read_attributes
from .source import Source
from .table import Table

__all__ = [
    "Columns",
    "Log",
    "Settings",
    "Source",
    "Table",
    "choose_columns",
    "is_grid",
    "list_files",
    "open_array",
    "read",
    "read_attributes",
    "read_paths",
    "to_batch",
]
