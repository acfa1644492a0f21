"""Tables and pictures to files. The suffix picks the format, and a file is whole or absent."""

import csv
import json
import math
import re
from collections.abc import Callable, Collection
from functools import partial
from io import BytesIO
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
import pandas as pd

from ..errors import import_extra
from ..storage import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_DOTS_PER_INCH = 110
"""Convention: the resolution of pictures."""
_FORMULA = re.compile(r"\s*[=+\-@]")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# A spreadsheet may split cells or rows at these, though the CSV writer sees no need for quotes.
_OTHER_SEPARATORS = re.compile(r"[;\t\r]")


def check_table_path(name: str, path: Path) -> None:
    _check_suffix(name, path, _TABLE_WRITERS)
    if path.suffix.lower() == ".ecsv":
        import_extra("astropy", "astro", "Writing ECSV")


def check_picture_path(name: str, path: Path) -> None:
    _check_suffix(name, path, PICTURE_SUFFIXES)


def write_table(table: pd.DataFrame, path: Path) -> None:
    check_table_path("path", path)
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        _TABLE_WRITERS[path.suffix.lower()](table, file)


def write_picture(figure: "Figure", path: Path, dpi: int = _DOTS_PER_INCH) -> None:
    check_picture_path("path", path)
    picture = render(figure, path.suffix.lower()[1:], dpi)
    with atomic_path(path) as scratch:
        scratch.write_bytes(picture)


def render(figure: "Figure", image_format: str, dpi: int = _DOTS_PER_INCH) -> bytes:
    """The figure as an image file's bytes. This closes the figure."""
    from matplotlib import pyplot

    image = BytesIO()
    try:
        figure.savefig(image, format=image_format, dpi=dpi)
    finally:
        pyplot.close(figure)
    return image.getvalue()


def write_csv(table: pd.DataFrame, file: IO[bytes], separator: str = ",") -> None:
    """UTF-8 text in which no cell is a formula to a spreadsheet."""
    table = _with_plain_cells(table).rename(columns=_defused)
    texts = [*table.columns]
    for name in filter(lambda name: _holds_text(table[name]), table.columns):
        distinct = table[name].dropna().unique()
        texts.extend(distinct)
        if any(_FORMULA.match(text) for text in distinct):
            table[name] = table[name].map(_defused, na_action="ignore")
    quote_all = any(_OTHER_SEPARATORS.search(text) for text in texts)
    table.to_csv(
        file,
        mode="wb",
        sep=separator,
        index=False,
        lineterminator="\n",
        quoting=csv.QUOTE_NONNUMERIC if quote_all else csv.QUOTE_MINIMAL,
    )


def _write_parquet(table: pd.DataFrame, file: IO[bytes]) -> None:
    _with_plain_cells(table).to_parquet(file, index=False)


def _write_json(table: pd.DataFrame, file: IO[bytes]) -> None:
    # pandas' own writer rounds floats to 15 digits and moves zoned times to UTC.
    table = _with_iso_times(_with_plain_cells(table))
    rows = (
        json.dumps({name: _json_cell(cell) for name, cell in row.items()}, ensure_ascii=False)
        for row in table.to_dict("records")
    )
    file.write(("[\n" + ",\n".join(rows) + "\n]\n").encode())


def _write_ecsv(table: pd.DataFrame, file: IO[bytes]) -> None:
    from astropy.io import ascii
    from astropy.table import MaskedColumn, Table

    # As astropy Time columns, dates would be cut to milliseconds and lose their zone.
    table = _with_iso_times(_with_plain_cells(table))
    columns = [MaskedColumn(_filled(cells), name, cells.isna()) for name, cells in table.items()]
    writer = ascii.get_writer(writer_cls=ascii.Ecsv)
    if table.iloc[:, 0].astype(str).str.match(r"\s*#").any():
        writer.data.splitter.quoting = csv.QUOTE_ALL  # or readers take the row for a comment
    file.write("".join(f"{line}\n" for line in writer.write(Table(columns))).encode())


_TABLE_WRITERS: dict[str, Callable[[pd.DataFrame, IO[bytes]], None]] = {
    ".csv": write_csv,
    ".tsv": partial(write_csv, separator="\t"),
    ".parquet": _write_parquet,
    ".json": _write_json,
    ".ecsv": _write_ecsv,
}


def _check_suffix(name: str, path: Path, known: Collection[str]) -> None:
    if path.suffix.lower() not in known:
        *most, last = known
        raise ValueError(f"{name}: {path} must end in {', '.join(most)} or {last}")


def _holds_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O"


def _with_plain_cells(table: pd.DataFrame) -> pd.DataFrame:
    """A copy in which each column holds numbers, times or text, and nothing else."""
    plain = table.rename(columns=str)
    for name, column in plain.items():
        if column.dtype == object or isinstance(column.dtype, pd.CategoricalDtype):
            column = column.astype(object).infer_objects()
            mixed = column.dtype == object
            plain[name] = column.map(str, na_action="ignore").astype("string") if mixed else column
    return plain


def _with_iso_times(table: pd.DataFrame) -> pd.DataFrame:
    times = {
        str(name): column.map(lambda time: time.isoformat(), na_action="ignore").astype("string")
        for name, column in table.items()
        if column.dtype.kind in "Mm"
    }
    return table.assign(**times)


def _defused(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would take the text for a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _SIGNED_NUMBER.fullmatch(text) else text


def _json_cell(cell: object) -> object:
    if pd.isna(cell):
        return None
    return json.dumps(cell) if isinstance(cell, float) and math.isinf(cell) else cell


def _filled(column: pd.Series) -> np.ndarray:
    if _holds_text(column):
        return np.array(column.fillna("").tolist(), dtype=str)
    return column.to_numpy(getattr(column.dtype, "numpy_dtype", column.dtype), na_value=0)
