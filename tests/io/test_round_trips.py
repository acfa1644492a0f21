"""Seeded random tables, written in random dialects, must come back as they were."""

import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from .helpers import contents

IDS = ["007", "07", "NA", "São Paulo", "a,b", 'say "x"', "x;y", "1e5", "OGLE-2025-BLG-0004"]
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y/%m/%d", "%d %b %Y", "%B %d, %Y"]
CLOCKS = ["", " %H:%M", " %H:%M:%S", " %I:%M %p"]
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "cp1252"]


class Dialect:
    def __init__(self, rng):
        self.rng = rng
        self.delimiter = self.pick([",", ";", "\t", "|"])
        self.decimal = self.pick([".", ","])
        self.thousands = self.pick(["", "", "\xa0", "'", "," if self.decimal == "." else "."])
        self.clock = self.pick(CLOCKS)
        self.date = self.pick(DATES) + self.clock
        self.missing = self.pick(["", "NA", "NaN", "null", "#N/A", "-9999"])

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def cell(self, value):
        if isinstance(value, pd.Timestamp):
            return value.strftime(self.date)
        if isinstance(value, str):
            return value
        if np.isnan(value):
            return self.missing
        return f"{value:,.2f}".translate({ord(","): self.thousands, ord("."): self.decimal})

    def write(self, frame):
        """The file, and the line of each row."""
        case = self.pick([str, str.upper, str.title])
        rows = [[name if name in IDS else case(name) for name in frame]]
        rows += [list(map(self.cell, row)) for row in frame.itertuples(index=False)]
        left, right, space = self.pick([[], [""]]), self.pick([[], ["", ""]]), self.pick(["", " "])
        quoting = self.pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.delimiter, quoting=quoting, lineterminator="\n")
        out.write(self.pick(["", "", "# exported today\n", "Résumé of 2020\n\n"]))
        lines = []
        for row in rows:
            out.write(self.pick(["\n", self.delimiter * 2 + "\n", *[""] * 20]))
            lines.append(out.getvalue().count("\n") + 1)
            writer.writerow(left + [space + cell + space for cell in row] + right)
        text = out.getvalue().replace("\n", self.pick(["\n", "\r\n", "\r"]))
        return self.pick([bytes, gzip.compress])(text.encode(self.pick(ENCODINGS))), lines[1:]


def random_table(rng, dialect):
    """A wide table, and the same as it is to be written, wide or long."""
    count = rng.integers(15, 40)
    start = pd.Timestamp("1990-01-01") + pd.Timedelta(days=rng.integers(12000))
    dates = pd.date_range(
        start, periods=count, freq="1507min" if dialect.clock else "D", name="date"
    )
    ids = list(map(str, rng.choice(IDS, rng.integers(2, 5), replace=False)))
    values = (rng.normal(1, 0.5, (count, len(ids))) * 10.0 ** rng.integers(0, 4)).round(2)
    values[rng.random(values.shape) < 0.1] = np.nan
    wide = pd.DataFrame(values, dates, ids)
    if rng.random() < 0.5:
        return wide, wide.reset_index()
    long = wide.reset_index().melt("date", var_name="station").sample(frac=1, random_state=rng)
    return wide, long[rng.permutation(long.columns)]


@pytest.mark.parametrize("seed", range(150))
def test_any_dialect_reads_back(read_text, seed):
    rng = np.random.default_rng(seed)
    dialect = Dialect(rng)
    wide, written = random_table(rng, dialect)
    batch = read_text(dialect.write(written)[0])
    assert contents(batch) == wide.astype(object).where(wide.notna(), None).to_dict("list")
    assert all(list(batch[name].index) == list(wide.index) for name in wide)


@pytest.mark.parametrize("seed", range(60))
def test_a_bad_cell_is_found_in_any_dialect(read_text, seed):
    rng = np.random.default_rng(seed)
    dialect = Dialect(rng)
    written = random_table(rng, dialect)[1].astype(object)
    row = dialect.pick([0, len(written) - 1, rng.integers(len(written))])
    name = dialect.pick([name for name in written if name != "station"])
    written.iloc[row, written.columns.get_loc(name)] = dialect.pick(["oops", "12x", "#VALUE!"])
    content, lines = dialect.write(written)
    with pytest.raises(ValueError, match=f"(?i)line {lines[row]}, column '{name}'"):
        read_text(content)
