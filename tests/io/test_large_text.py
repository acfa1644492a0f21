"""Arrow's reader gives what the tolerant parser gives, and leaves irregular text to it."""

import numpy as np
import pandas as pd
import pytest

from gpu_tsevents.io.formats import text

COUNT = 3000
FRAME = pd.DataFrame(
    {
        "id": np.repeat(["007", "NA", "Zürich"], COUNT // 3),
        "date": np.tile(pd.date_range("2020", periods=COUNT // 3), 3),
        "value": np.random.default_rng(0).normal(2000, 300, COUNT).round(2),
    }
)
FRAME.loc[[5, 1500], "value"] = np.nan
CLEAN = FRAME.to_csv(index=False)
MIDDLE = CLEAN.splitlines(keepends=True)[1700]


def saved(**options):
    return FRAME.to_csv(index=False, **options)


REGULAR = {
    "clean": CLEAN,
    "quoted": saved(quoting=1),
    "utf-16": saved(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "german": saved(sep=";", decimal=",", date_format="%d.%m.%Y").encode("cp1252"),
    "american": saved(date_format="%m/%d/%y", float_format="{:,.2f}".format, na_rep="N/A"),
    "named months": saved(sep="|", date_format="%d %b %Y"),
    "padded": CLEAN.replace(",", " , "),
    "titles and notes": f"Our data\n\n{CLEAN}Total,,5\nSource: our own work\n",
    "blank rows": CLEAN.replace(MIDDLE, f"\n,,\n{MIDDLE}\n"),
    "blank columns": CLEAN.replace("\n", ",,\n"),
    "no last newline": CLEAN.rstrip(),
}
IRREGULAR = {
    "a comment": CLEAN.replace(MIDDLE, f"# a, b, c\n{MIDDLE}"),
    "a quote after a space": CLEAN.replace(
        MIDDLE, MIDDLE.replace(",2", ', "2', 1).replace(",", '",', 2).replace('",', ",", 1)
    ),
    "a cell of two lines": CLEAN.replace("\n", ",\n").replace(
        MIDDLE[:-1] + ",", MIDDLE[:-1] + ',"a\nb"'
    ),
}


@pytest.mark.parametrize("name", [*REGULAR, *IRREGULAR])
def test_a_large_file_as_people_save_it(read_text, monkeypatch, name):
    sizes, parse = [], text.parse

    def measuring(source, content, *rest):
        sizes.append(len(content))
        return parse(source, content, *rest)

    monkeypatch.setattr(text, "parse", measuring)
    frame = read_text((REGULAR | IRREGULAR)[name]).to_frame().set_axis(FRAME.columns, axis=1)
    pd.testing.assert_frame_equal(frame, FRAME, check_dtype=False)
    assert (max(sizes) < len(CLEAN) / 4) == (name in REGULAR)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("a,2020-01-01,oops\n", "line 1702, column 'value'"),
        ("a,2020-01-01\n", "line 1702: .* 2 cells"),
    ],
)
def test_a_bad_row_in_the_middle_is_named(read_text, row, message):
    with pytest.raises(ValueError, match=message):
        read_text(CLEAN.replace(MIDDLE, f"\n{row}"))


def test_a_series_called_total_keeps_its_last_row(read_text):
    batch = read_text(CLEAN.replace(MIDDLE, "Total,2020-01-01,1\n") + "Total,2020-01-02,2\n")
    assert batch["Total"].tolist() == [1, 2]
