"""FITS, ECSV and IPAC tables."""

import io
import warnings
from dataclasses import replace
from types import ModuleType
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...errors import import_extra
from ...series.roles.log import listed
from ...series.roles.parse.cells import column_kind
from ...series.roles.parse.foreign import from_astropy
from ...series.roles.parse.numbers import parse_numbers
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Table
from ..source import Source

if TYPE_CHECKING:
    from astropy.table import Table as AstropyTable


def load_fits(source: Source, content: bytes, settings: ReadSettings) -> Table:
    fits = import_extra("astropy.io.fits", "astro", "Reading FITS files")
    tables = import_extra("astropy.table", "astro", "Reading FITS files")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about units and keywords outside the standard
        with fits.open(io.BytesIO(content)) as file:
            candidates = [hdu for hdu in file if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
            if not candidates:
                raise source.error("it holds no table. An image or a cut-off file has none")
            wanted = (settings.sheet or "LIGHTCURVE").upper()
            named = [hdu for hdu in candidates if wanted in (hdu.name, str(file.index(hdu)))]
            if settings.sheet and not named:
                raise source.error(
                    f"no table {wanted!r}. It has {listed(h.name for h in candidates)}"
                )
            hdu = (named or candidates)[0]
            if file.fileinfo(file.index(hdu))["datLoc"] + hdu.size > len(content):
                raise source.error("the file is cut off")
            table = tables.Table.read(hdu, unit_parse_strict="silent")
            if any(column.ndim > 2 and name == "FLUX" for name, column in table.columns.items()):
                raise source.error("it holds pixels, not a light curve")
            return _as_table(source, table, str(file[0].header.get("TELESCOP", "")))


def load_ascii(source: Source, content: bytes, form: str) -> Table:
    reader = import_extra("astropy.io.ascii", "astro", f"Reading {form.upper()} tables")
    lines = content.decode().strip("\n").split("\n")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return _as_table(source, reader.read(lines, format=form, guess=False))
        except ValueError:
            _report_bad_cell(source, reader, lines, form)
            raise


def _report_bad_cell(source: Source, reader: ModuleType, lines: list[str], form: str) -> None:
    """Astropy names the column that failed to convert, but not the line."""
    parser = reader.get_reader(reader_cls=reader.Ecsv if form == "ecsv" else reader.Ipac)
    try:
        parser.read(lines)
    except ValueError:
        columns = getattr(parser.header, "cols", [])
    starts = ("#",) if form == "ecsv" else ("\\", "|")
    numbers = [n for n, line in enumerate(lines, 1) if line.strip() and not line.startswith(starts)]
    for column in columns:
        if "str" in str(getattr(column, "dtype", "")) or column.type is reader.StrType:
            continue
        places = np.array(numbers[len(numbers) - len(column.str_vals) :])
        data = pa.table({column.name: column.str_vals})
        table = source.table(data, lines=places, row_word="line")
        if column_kind(data[column.name]) == "number":
            parse_numbers(table, column.name, ReadSettings())


def _as_table(source: Source, table: "AstropyTable", mission: str = "") -> Table:
    return replace(from_astropy(table, source.name, source.label, mission), alone=source.alone)
