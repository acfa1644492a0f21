"""What every detector command gets from the frame."""

import ast
import os
import re
import sys
from pathlib import Path

import pytest
import typer

import gpu_tsevents as te
from gpu_tsevents.cli import console, main
from gpu_tsevents.cli.app import COMMANDS, build_app
from gpu_tsevents.validation import check_int

from .conftest import Peaks

CSV = "series,position,time,height\na,1,2021-01-02,9.5\nb,1,2021-01-02,100.25\n"


def files():
    return sorted(path.name for path in Path().iterdir())


def assert_refused(outcome, cause, code=1):
    assert (outcome.code, outcome.out) == (code, "")
    assert re.fullmatch(f"error: .*{cause}.*\n", outcome.err), outcome.err


@pytest.fixture
def terminal(monkeypatch, capsys):
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda stream: stream is sys.stdout)
    monkeypatch.setenv("COLUMNS", "80")


def test_a_pipe_gets_only_csv(run):
    outcome = run("in.csv")
    assert (outcome.code, outcome.out) == (0, CSV)
    assert "2 events in 2 series" in outcome.err
    assert run("in.csv", "--quiet").err == ""


def test_files_are_written_and_nothing_is_printed(run):
    outcome = run("in.csv", "--out", "Out.CSV", "--plot", "a.svg", "--report", "a.html")
    assert (outcome.code, outcome.out) == (0, "")
    assert Path("Out.CSV").read_text() == CSV
    assert b"<svg" in Path("a.svg").read_bytes()
    assert files() == ["Out.CSV", "a.html", "a.svg", "in.csv"]


def test_a_terminal_gets_the_top_rows_in_their_own_order(run, terminal, write_series):
    write_series("in.csv", {f"s{height:02}": height for height in range(1, 31)})
    header, *rows, footer = run("in.csv").out.splitlines()
    assert header.split() == ["series", "position", "time", "height"]
    assert [row.split()[:2] for row in rows] == [[str(n - 1), f"s{n}"] for n in range(11, 31)]
    assert footer.startswith("The top 20 of 30 rows")
    assert run("in.csv", "--min-height", "99").out == "No events.\n"
    assert run("in.csv", "--out", "-").out.count(",") == 31 * 3


def test_a_narrow_terminal_says_which_columns_gave_way(run, terminal, monkeypatch):
    monkeypatch.setenv("COLUMNS", "32")
    header, _, _, footer = run("in.csv").out.splitlines()
    assert header.split() == ["series", "time", "height"]
    assert "without position" in footer


def test_names_cannot_control_the_terminal(run, terminal, write_series):
    write_series("in.csv", {"\x1b[2J[red]a\u202e": 1, "\x1b]0;[bold]b\x07": 0})
    outcome = run("in.csv")
    assert r"\x1b[2J[red]a\u202e" in outcome.out
    assert r"skipped \x1b]0;[bold]b\x07: it is constant" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--out", "a.txt"], "--out: a.txt must end in .csv"),
        (["--plot", "a.csv"], "--plot: a.csv must end in .png"),
        (["--report", "a"], "--report: a must end in .html"),
        (["--out", "absent/a.csv"], "folder absent does not exist"),
        (["--plot", "."], "is a folder"),
        (["--out", "a.csv", "--state", "./a.csv"], "--out and --state both name a.csv"),
        (["--memory", "lots"], "--memory must be a size"),
    ],
)
def test_flags_are_checked_before_any_reading(run, arguments, cause):
    assert_refused(run("no-such-input.csv", *arguments), cause)
    assert files() == ["in.csv"]


def test_a_read_only_folder_is_refused_first(run, monkeypatch):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    assert_refused(run("no-such-input.csv", "--out", "a.csv"), "read-only")


def test_a_missing_extra_is_named_first(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "astropy", None)
    assert_refused(run("no-such-input.csv", "--out", "a.ecsv"), r"pip install '\.\[astro\]'")


@pytest.mark.parametrize("source", ["in.csv", ".", "i*.csv", "-"])
@pytest.mark.parametrize("link", [None, Path.symlink_to, Path.hardlink_to])
def test_an_input_is_never_overwritten(run, monkeypatch, source, link):
    before = Path("in.csv").read_bytes()
    if link:
        link(Path("other.csv"), "in.csv")
    with Path("in.csv").open() as redirected:
        monkeypatch.setattr(sys, "stdin", redirected)
        for flag in ("--out", "--state"):
            assert_refused(run(source, flag, "other.csv" if link else "in.csv"), "of the inputs")
    assert Path("in.csv").read_bytes() == before


def test_bad_input_is_one_line_and_keeps_the_earlier_output(run):
    Path("out.csv").write_text("earlier")
    assert_refused(run("absent.csv", "--out", "out.csv"), "absent.csv")
    assert_refused(run("in.csv", "-q", "--out", "out.csv", "--min-height=-1"), "--min-height must")
    assert_refused(run("in.csv", "--no-such-flag"), "see 'tsevents scan --help'", code=2)
    assert Path("out.csv").read_text() == "earlier"
    assert files() == ["in.csv", "out.csv"]


def test_no_usable_series_is_an_error(run, write_series):
    write_series("in.csv", {"a": 0, "b": 0})
    outcome = run("in.csv", "--out", "out.csv")
    assert outcome.code == 1
    assert re.fullmatch(
        "error: none of the 2 series .* a: it is constant", outcome.err.splitlines()[-1]
    )
    assert files() == ["in.csv"]


def test_exit_codes_tell_unreadable_files_from_bad_changes(run):
    Path("broken.parquet").write_text("not Parquet")
    outcome = run(".", "--quiet")
    assert (outcome.code, len(outcome.out.splitlines())) == (3, 3)
    assert outcome.err.count("\n") == outcome.err.count("broken.parquet") == 1
    assert run("in.csv", "--fail").code == run(".", "--fail").code == 4


def test_a_fault_in_a_picture_does_not_cost_the_table(run, monkeypatch):
    monkeypatch.setattr(Peaks, "plot", lambda _: {}["key"])
    assert_refused(run("in.csv", "-q", "-o", "a.csv", "--plot", "a.png"), "unexpected KeyError")
    assert files() == ["a.csv", "in.csv"]
    monkeypatch.setenv("TSEVENTS_DEBUG", "1")
    with pytest.raises(KeyError):
        run("in.csv", "--plot", "a.png")


def test_a_warning_is_one_line(run):
    assert run("in.csv", "-q", "--warn").err == "warning: take care\n"


def test_a_broken_command_leaves_the_others_working(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpu_tsevents.cli.pcad", None)
    assert run("in.csv").code == main(["--help"]) == 0
    assert main(["pcad", "in.csv"]) == 1


def test_a_log_gets_progress_now_and_then(monkeypatch, capsys):
    clock = iter([0, 1, 11, 11, 12])
    monkeypatch.setattr(console, "monotonic", lambda: next(clock))
    progress = console.ProgressLog(quiet=False)
    progress.begin("searching")
    for done in (1, 2, 3):
        progress.advance(done, 3)
    assert capsys.readouterr() == ("", "searching: 2 of 3\n")


def test_errors_name_flags_and_leave_the_users_columns_alone(run):
    Path("runs.csv").write_text("time,min_height,day_first\n1,2,3\n2,3,4\n")
    said = run("runs.csv", "--value", "height").err
    assert "no column 'height' for --value. The columns are time, min_height, day_first" in said


def test_the_library_names_arguments_again_after_a_command(run):
    assert "--min-height must be" in run("in.csv", "--min-height", "-1").err
    with pytest.raises(ValueError, match=r"^min_height must be"):
        check_int("min_height", -1)


def test_no_message_spells_out_the_keyword_of_a_flag():
    """It would stay a keyword in a command. ``kwarg`` and ``arg`` are there to name it."""
    flags = {
        flag.name
        for name in COMMANDS
        for flag in typer.main.get_command(build_app([name])).commands[name].params
    }
    spelled = []
    for path in Path(te.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and node not in docstrings:
                keywords = re.findall(r"(?<= )([a-z_]+)=", str(node.value))
                spelled += [(path.name, name) for name in flags.intersection(keywords)]
    assert spelled == []


def test_notes_warnings_and_unread_files_speak_of_flags_too(run):
    Path("dates.csv").write_text("date,value\n01/02/2020,1\n03/04/2020,2\n05/06/2020,1\n")
    Path("latin.csv").write_bytes(
        "id,time,value\né,2021-01-01,1\né,2021-01-02,2\n".encode("cp1252")
    )
    said = run(".").err
    assert "--day-first or --month-first" in said
    assert "--encoding names another" in said
