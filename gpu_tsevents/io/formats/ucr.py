"""The .ts format of the UCR and UEA archives: a header, then a case on each line."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...series.bands import SEPARATOR
from ...series.roles.log import Log
from ...series.roles.parse.numbers import parse_numbers
from ...series.roles.settings import ReadSettings
from ..join_plan import FileSeries
from ..source import Source
from .arrays import from_matrix


def load(source: Source, content: bytes, settings: ReadSettings, log: Log) -> FileSeries:
    head, *rest = re.split(r"(?im)^@data[ \t]*$", content.decode(), maxsplit=1)
    if re.search(r"(?im)^@timestamps\s+true", head):
        raise source.error(".ts files with time stamps are not supported. Save it as a long table")
    has_class = re.search(r"(?im)^@(class|target)label\s+true", head) is not None
    lines = enumerate("".join(rest).split("\n"), head.count("\n") + 1)
    cases = [(number, line.strip().split(":")) for number, line in lines if line.strip()]
    if not cases:
        raise source.error("it has a header but no series")
    rows = [
        (number, case, channel, text, parts[-1] if has_class else None)
        for case, (number, parts) in enumerate(cases)
        for channel, text in enumerate(parts[: max(1, len(parts) - has_class)])
    ]
    frame = pd.DataFrame(rows, columns=["line", "case", "channel", "text", "class"])
    cells = pc.split_pattern(pa.array(frame["text"].tolist()), ",")
    lengths = np.asarray(pc.list_value_length(cells))
    places = np.repeat(frame["line"].to_numpy(), lengths)
    table = source.table(pa.table({"values": cells.flatten()}), lines=places, row_word="line")
    series = np.split(parse_numbers(table, "values", settings), np.cumsum(lengths)[:-1])
    file = from_matrix(source, np.stack(series) if np.ptp(lengths) == 0 else series, settings, log)
    batch = replace(file.batch, attributes=frame[["class"]] if has_class else None)
    if frame["channel"].any():
        prefix = "" if source.alone else source.label + SEPARATOR
        series_names = prefix + frame["case"].astype(str) + SEPARATOR + frame["channel"].astype(str)
        batch = replace(batch, names=pd.Index(series_names))
    return file._replace(batch=batch)
