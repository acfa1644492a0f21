"""GHCN-Daily station files: a line for each month and element, in fixed columns."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ...arguments import kwarg
from ...series import as_batch
from ...series.bands import SEPARATOR
from ...series.roles.log import Log, listed
from ...series.roles.parse.numbers import parse_numbers
from ...series.roles.parse.quality import drop_points
from ...series.roles.settings import ReadSettings
from ...series.roles.table import ReadError
from ..join_plan import FileSeries
from ..layouts.places import places_beside
from ..layouts.stations import GHCN_FILL, GHCN_TEMPERATURES, ghcn_tenths
from ..source import Source

_LINE = np.dtype(
    [
        ("station", "S11"),
        ("year", "S4"),
        ("month", "S2"),
        ("element", "S4"),
        ("days", [("value", "S5"), ("measure", "S1"), ("quality", "S1"), ("origin", "S1")], 31),
    ]
)
_USUAL_ELEMENTS = (*GHCN_TEMPERATURES, "PRCP")


def load(source: Source, content: bytes, settings: ReadSettings, log: Log) -> FileSeries:
    lines, numbers = _split_lines(source, content)
    present = np.unique(lines["element"]).astype(str).tolist()
    wanted = [name for names in settings.value for name in names.upper().split(",")]
    wanted = wanted or [name for name in (*_USUAL_ELEMENTS, *present) if name in present][:1]
    if absent := [name for name in wanted if name not in present]:
        raise source.error(
            f"no element {absent[0]!r} for {kwarg('value')}; it has {listed(present, 20)}"
        )
    chosen = np.isin(lines["element"].astype(str), wanted)
    frame = _long_table(source, lines[chosen], numbers[chosen], settings, log)
    if len(wanted) > 1:
        frame["series"] += SEPARATOR + frame["element"]
    unit = ghcn_tenths(wanted[0]) if len(wanted) == 1 else None
    value_name = "value" if wanted[1:] else f"{wanted[0]} ({unit})" if unit else wanted[0]
    others = [name for name in present if name not in wanted]
    log.choose(
        f"element {listed(wanted)}"
        + (f" in {unit}" if unit else "")
        + (f" (not used: {listed(others)})" if others else "")
    )
    frame = frame.rename(columns={"value": value_name})
    batch = as_batch(frame, id="series", time="date", value=value_name)
    stations = [str(name).partition(SEPARATOR)[0] for name in batch.names]
    if (places := places_beside(source, stations)) is not None:
        own = places[places["id"].isin(stations)].set_index("id").reindex(stations)
        batch = replace(batch, attributes=own.reset_index(drop=True))
    return FileSeries(source.name, source.label, batch, has_ids=True)


def _split_lines(source: Source, content: bytes) -> tuple[np.ndarray, np.ndarray]:
    numbered = [
        (n, line.rstrip()) for n, line in enumerate(content.split(b"\n"), 1) if line.strip()
    ]
    for number, line in numbered:
        # Editors strip the three blank flags of the last day.
        if not _LINE.itemsize - 3 <= len(line) <= _LINE.itemsize:
            problem = f"it has {len(line)} characters, but GHCN-Daily lines have {_LINE.itemsize}"
            raise ReadError(f"{source.name}, line {number}: {problem}")
    padded = b"".join(line.ljust(_LINE.itemsize) for _, line in numbered)
    return np.frombuffer(padded, _LINE), np.array([number for number, _ in numbered])


def _long_table(
    source: Source, lines: np.ndarray, numbers: np.ndarray, settings: ReadSettings, log: Log
) -> pd.DataFrame:
    cells = {"year": lines["year"], "month": lines["month"]}
    cells |= {f"VALUE{day + 1}": lines["days"]["value"][:, day] for day in range(31)}
    data = pa.table({name: np.char.strip(column.astype(str)) for name, column in cells.items()})
    table = source.table(data, lines=numbers, row_word="line")
    year, month, *days = (parse_numbers(table, name, settings) for name in cells)
    if (bad := ~np.isin(month, np.arange(1, 13))).any():
        raise table.cell_error(int(bad.argmax()), "month", "this is no month")
    months = ((year - 1970) * 12 + month - 1).astype(np.int64).astype("M8[M]")[:, None]
    dates = months.astype("M8[D]") + np.arange(31)
    exists = dates.astype("M8[M]") == months
    values = np.column_stack(days)[exists]
    values = drop_points(values, values == GHCN_FILL, f"marked {GHCN_FILL}", log)
    if not settings.keep_flagged:
        failed = lines["days"]["quality"][exists] != b" "
        values = drop_points(values, failed, "flagged in QFLAG", log)
    rows = np.nonzero(exists)[0]
    elements = lines["element"].astype(str)
    return pd.DataFrame(
        {
            "series": lines["station"].astype(str)[rows],
            "element": elements[rows],
            "date": dates[exists].astype("M8[us]"),
            "value": values
            / np.where(np.isin(elements, list(filter(ghcn_tenths, set(elements)))), 10, 1)[rows],
        }
    )
