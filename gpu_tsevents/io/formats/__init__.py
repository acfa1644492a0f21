"""Recognising a file's format by its content, and loading it."""

import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from ...errors import MissingExtraError
from ...series.roles.log import Log
from ...series.roles.settings import ReadSettings
from ...series.roles.table import ReadError, Table
from ..file_names import is_part
from ..join_plan import FileSeries
from ..layouts import benchmark_json, benchmark_text, recognised, survstat
from ..source import ScratchError, Source
from . import arrays, astro, excel, ghcn, json, netcdf, parquet, regular, ucr
from .encoding import as_utf8
from .grid import without_blanks

_BINARY_SUFFIXES = (".parquet", ".pq", ".fits", ".fit", ".nc", ".nc4", ".npy", ".npz", ".xlsx")
_GRIB_SUFFIXES = (".grib", ".grb", ".grib2", ".grb2")
_BINARY = (b"PAR1", b"SIMPLE  =", b"PK\x03\x04", b"GRIB", *netcdf.SIGNATURES)
_HEAD = 2**16
"""A choice of cost: so many bytes show the format of a text file."""


def load(source: Source, settings: ReadSettings, log: Log) -> Table | FileSeries:
    """A table whose columns are yet to be chosen, or series if the format says what they are."""
    with naming_faults(source):
        if netcdf.is_grid(source):
            return netcdf.load(source, None, settings, log)
        if source.starts_with(b"GRIB") or source.suffix in _GRIB_SUFFIXES:
            raise source.error(
                "it is GRIB, which is not read. Convert it with: cdo -f nc4 copy in.grib out.nc, "
                "or with ecCodes: grib_to_netcdf -o out.nc in.grib"
            )
        content = source.read_bytes()
        if content.startswith(netcdf.SIGNATURES):
            return netcdf.load(source, content, settings, log)
        if content.startswith(b"PAR1"):
            return parquet.load(source, content)
        if content.startswith(b"SIMPLE  ="):
            return astro.load_fits(source, content, settings)
        if content.startswith(b"\x93NUMPY"):
            return arrays.load_numpy(source, content, settings, log)
        if content.startswith(b"PK\x03\x04"):
            return _load_archive(source, content, settings, log)
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise source.error("it is an old or encrypted workbook. Save it as .xlsx or CSV")
        if content and source.suffix in _BINARY_SUFFIXES:
            raise source.error(f"it is not a {source.suffix} file, or it is damaged")
        return _load_text(source, as_utf8(source, content, settings, log), settings, log)


@contextmanager
def naming_faults(source: Source) -> Iterator[None]:
    """Put the file's name on whatever a parser raises, which for damaged files is anything."""
    try:
        yield
    except (ReadError, MissingExtraError, MemoryError, ScratchError):
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise
    except Exception as error:
        cause = str(error).strip().partition("\n")[0][:300] or type(error).__name__
        raise source.error(f"it cannot be read: {cause}") from error


def _load_archive(
    source: Source, content: bytes, settings: ReadSettings, log: Log
) -> Table | FileSeries:
    members = zipfile.ZipFile(io.BytesIO(content)).namelist()
    if "xl/workbook.xml" in members:
        return excel.load(source, content, settings, log)
    if all(member.endswith(".npy") for member in members):
        return arrays.load_numpy(source, content, settings, log)
    raise source.error("it is an archive of several files. Unpack it and read the folder")


def is_plain_text(source: Source, head: bytes) -> bool:
    """Whether a file that begins so is a table in delimited or spaced text."""
    if head.startswith(_BINARY) or source.suffix in _BINARY_SUFFIXES:
        return False
    return _special_loader(source, head.lstrip()) is None


def with_layout(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table:
    """A text table, or a piece of one, with what its folders and a known layout add."""
    if table.has_header and is_part(source.label):
        table = replace(table, data=parquet.with_partitions(source, table.data))
    return recognised(source, table, settings, log)


def _load_text(
    source: Source, content: bytes, settings: ReadSettings, log: Log
) -> Table | FileSeries:
    if loader := _special_loader(source, content[:_HEAD].lstrip()):
        return loader(source, content, settings, log)
    table = without_blanks(regular.parse(source, content, settings, log))
    return with_layout(source, table, settings, log)


def _special_loader(source: Source, head: bytes) -> Callable[..., Table | FileSeries] | None:
    if not head:
        raise source.error("the file is empty")
    if head.startswith(b"# %ECSV"):
        return lambda source, content, *_: astro.load_ascii(source, content, "ecsv")
    if re.match(rb"(\\.*\n\s*)*(\|.*\| *\n\s*){1,4}[^|\s][^|\n]*(\n|$)", head):
        return lambda source, content, *_: astro.load_ascii(source, content, "ipac")
    if b"@" in head and re.search(rb"(?im)^@problemname\b", head):
        return ucr.load
    if re.match(rb"\w{11}\d{6}[A-Z][A-Z\d*]{3}[- \d]{4}\d", head):
        return ghcn.load
    if survstat.is_export(head):
        return survstat.load
    is_json = head.startswith(benchmark_json.DATA_JS) or re.match(
        rb'\{\s*["}]|\[\s*[-\d"{\[\]nN]', head
    )
    if source.suffix in (".json", ".jsonl", ".ndjson") or is_json:
        return json.load
    if benchmark_text.is_printed(head):
        return benchmark_text.load_printed
    if re.match(rb"(?i)<(!doctype|html|\?xml)", head):
        raise source.error("it is a web page or XML, not a table")
    if head.startswith(b"version https://git-lfs"):
        raise source.error("it is a Git LFS pointer. Fetch the data with: git lfs pull")
    return None
