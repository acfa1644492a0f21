"""Files in and out. ``read`` is public; the other names serve the commands and streaming.

Reading has five steps, which ``reader`` runs:

1. ``files`` lists the files, without documents and side tables.
2. ``formats`` loads each as an Arrow table, and ``layouts`` knows the standard files of each field.
3. ``survey`` chooses the roles once for all the tables that have the same columns.
4. ``series.roles.assemble`` builds each file's series.
5. ``join_plan`` decides which files continue one another, and ``joining`` makes one batch of them.
"""

from ..series.roles.assemble.batches import to_batch
from ..series.roles.columns import Columns
from ..series.roles.infer.choosing import choose_columns
from ..series.roles.log import Log
from ..series.roles.settings import ReadSettings
from ..series.roles.table import Table
from .files import list_files
from .formats.netcdf import is_grid, open_array
from .reader import read, read_paths
from .side_tables import read_attributes
from .source import Source

__all__ = [
    "Columns",
    "Log",
    "ReadSettings",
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
