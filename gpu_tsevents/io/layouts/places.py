"""The lists of stations that come with ECA&D, DWD and GHCN-Daily data."""

import re
import zipfile
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...series.roles.table import Table, decoded
from ..source import Source

_DEGREES = r"[-+]?\d+\.\d+"
_SEXAGESIMAL = r"[-+]\d+:\d\d:\d\d"
_ROWS = (
    rf"^ *(\d+),.*, *({_SEXAGESIMAL}), *({_SEXAGESIMAL}),",  # ECA&D's stations.txt
    rf"^ *(\d+) +\d{{8}} +\d{{8}} +-?\d+ +({_DEGREES}) +({_DEGREES}) ",  # DWD's list
    rf"^ *(\d+); *[-\d.]+; *({_DEGREES}); *({_DEGREES})\s*(?:;|$)",  # and its Metadaten_Geographie
    rf"^([A-Z]{{2}}\w{{9}}) +({_DEGREES}) +({_DEGREES}) ",  # ghcnd-stations.txt
)
_NAMES = re.compile(
    r"(?i)stations\.txt|ghcnd-stations\.txt|.*Beschreibung_Stationen\.txt|Metadaten_Geographie_.*txt"
)


def read_list(path: Path) -> pd.DataFrame | None:
    """The ``id``, ``latitude`` and ``longitude`` in such a list, or None if this is none."""
    if not _NAMES.fullmatch(path.name):
        return None
    return _read(path, path.stat().st_mtime_ns)


def with_places(source: Source, table: Table, column: str) -> Table:
    """With the coordinates of the stations in ``column``, if a list comes with the file."""
    ids = decoded(table.data[column])
    if (places := places_beside(source, pc.unique(ids).to_pylist())) is None:
        return table
    rows = pc.index_in(pc.utf8_ltrim(ids, "0"), pa.array(places["id"].tolist(), ids.type))
    axes = ("latitude", "longitude")
    return table.with_columns({axis: pa.array(places[axis].to_numpy()).take(rows) for axis in axes})


def places_beside(source: Source, ids: list[str]) -> pd.DataFrame | None:
    if source.path is None or not source.path.is_file():
        return None
    lists = []
    if zipfile.is_zipfile(source.path):
        with zipfile.ZipFile(source.path) as archive:
            lists = [_parse(archive.read(n)) for n in archive.namelist() if _NAMES.fullmatch(n)]
    folder = source.path.absolute().parent
    own = {f"Metadaten_Geographie_{id:0>5}.txt" for id in ids}
    for path in (
        *_lists_in(folder, folder.stat().st_mtime_ns),
        folder.parent / "ghcnd-stations.txt",
    ):
        if (path.name in own or not path.name.startswith("Metadaten")) and path.is_file():
            lists.append(read_list(path))
    return next((places for places in lists if places is not None), None)


@lru_cache(maxsize=8)
def _lists_in(folder: Path, changed: int) -> list[Path]:
    return sorted(path for path in folder.iterdir() if _NAMES.fullmatch(path.name))


@lru_cache(maxsize=8)
def _read(path: Path, changed: int) -> pd.DataFrame | None:
    return _parse(path.read_bytes())


def _parse(content: bytes) -> pd.DataFrame | None:
    for pattern in _ROWS:
        if rows := re.findall(pattern, content.decode("latin-1"), re.MULTILINE):
            # Of a station that has moved, the last place is kept.
            places = {id.lstrip("0"): (_degrees(north), _degrees(east)) for id, north, east in rows}
            frame = pd.DataFrame(places.values(), columns=["latitude", "longitude"])
            return frame.assign(id=list(places))[["id", "latitude", "longitude"]]
    return None


def _degrees(text: str) -> float:
    size = sum(abs(float(part)) / 60**place for place, part in enumerate(text.split(":")))
    return -size if text.startswith("-") else size
