"""The examples in the README, the docs and each ``--help``."""

import glob
import io
import re
import shlex
import shutil
from collections import namedtuple
from contextlib import redirect_stderr, redirect_stdout, suppress
from itertools import takewhile
from pathlib import Path

import pytest
import typer

from gpu_tsevents.cli import console, main
from gpu_tsevents.cli.app import COMMANDS, build_app
from gpu_tsevents.cli.exits import ExitCode

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SHELLS = ("sh", "bash", "shell", "console")
FENCE = re.compile(r"(<!-- not run: .+ -->\s*)?^ *```(\w*)\n((?s:.*?))^ *```$", re.MULTILINE)
# These need more than files: a cluster that is already running, or minutes of checking.
ELSEWHERE = ("--scheduler", "--check")
# A number that stands by itself with a decimal point, which is not part of a name or a date.
MEASUREMENT = re.compile(r"(?<![\w.-])(-?\d+\.\d+)(?![\w-]|\.\w)")

Block = namedtuple("Block", "language code line runs")


def blocks(page):
    text = page.read_text(encoding="utf-8")
    for match in FENCE.finditer(text):
        yield Block(match[2], match[3], text.count("\n", 0, match.start(3)), not match[1])


def commands(script):
    """The arguments of each ``tsevents`` command, up to any pipe or redirection."""
    for line in script.replace("\\\n", " ").splitlines():
        if match := re.search(r"(?:^\s*|[$|&] |\w=\S+ )(?:\S*/)?tsevents (.*)", line):
            words = shlex.split(match[1], comments=True)
            yield list(takewhile(lambda word: not re.match(r"\d?>|[|&;<]", word), words))


def parse(arguments):
    """The values of the command's flags. An unknown flag or a bad value raises."""
    group = typer.main.get_command(build_app(arguments))
    with suppress(typer.Exit):  # --help and --version
        command = group.commands[arguments[0]] if arguments[0][0] != "-" else group
        return command.make_context("tsevents", arguments[command is not group :]).params
    return {}


def run_if_possible(arguments):
    values = parse(arguments)
    inputs_exist = all(glob.glob(path) for path in values.get("paths", ["-"]))  # noqa: PTH207
    on_gpu = values.get("backend", "").startswith("cuda")
    if inputs_exist and not on_gpu and not set(ELSEWHERE) & set(arguments):
        assert main(arguments) in (ExitCode.OK, ExitCode.BAD_CHANGE), arguments


def run_block(block, page, names):
    if block.language == "python":
        code = compile("\n" * block.line + block.code, str(page), "exec")
        if block.runs:
            exec(code, names)
    elif block.language in SHELLS:
        for arguments in commands(block.code):
            (run_if_possible if block.runs else parse)(arguments)


def run_page(page):
    """Run the examples here. Yield each `text` block with what the block before it printed."""
    names, printed = {"__name__": "__main__"}, ""
    for block in blocks(page):
        if block.language == "text":
            yield block, printed
        stream = io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True)
        with redirect_stdout(stream), redirect_stderr(stream):
            run_block(block, page, names)
        printed = stream.buffer.getvalue().decode()


def reads_alike(shown, printed):
    """Whether the words, names and counts are the same, and the measurements about the same.

    Scores may move a little from one release or machine to the next, but not the top rows.
    """
    old, new = (MEASUREMENT.split(" ".join(text.split())) for text in (shown, printed))
    return old[::2] == new[::2] and all(
        float(now) == about(then) for then, now in zip(old[1::2], new[1::2], strict=True)
    )


def about(shown):
    """Within a tenth or the last digit. A tenth of a Julian date would be years."""
    share = 0.1 if abs(float(shown)) < 10_000 else 0
    return pytest.approx(float(shown), rel=share, abs=1.5 / 10 ** len(shown.split(".")[1]))


def test_outputs_are_compared_by_their_names_and_not_by_their_last_digits():
    shown = "series score\n0 star-1.5 145.30\n1 star-2 0.01"
    assert reads_alike(shown, "series  score\n0 star-1.5 141.7\n1 star-2  0.02\n")
    assert not reads_alike("peak_time 60471.86", "peak_time 60481.86")
    assert not reads_alike(shown, "series score\n0 star-2 145.30\n1 star-1.5 0.01")
    assert not reads_alike(shown, shown.replace("star-1.5", "star-1.6"))
    assert not reads_alike(shown, shown.replace("145.30", "14.53"))
    assert not reads_alike(shown, f"{shown}\n2 star-3 0.01")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page_print_what_it_shows(page, demo_inputs, tmp_path, monkeypatch):
    shutil.copytree(demo_inputs, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(console, "_SECONDS_BETWEEN_LINES", float("inf"))
    outputs = list(run_page(page))
    for shown, printed in outputs:
        assert reads_alike(shown.code, printed), f"line {shown.line} should be\n{printed}"
    if page.parent.name == "guides":
        pictures = re.findall(r"images/(\w+\.png)", page.read_text(encoding="utf-8"))
        assert outputs and pictures
        assert all(Path(name).exists() for name in pictures)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_pictures_exist(page):
    prose = FENCE.sub("", page.read_text(encoding="utf-8"))
    targets = re.findall(r"\]\((?!\w+:|#)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_help_explains_each_flag_and_has_examples_that_parse(name, capsys):
    assert main([name, "--help"]) == 0
    examples = list(commands(capsys.readouterr().out.partition("Examples:")[2].split("╭")[0]))
    assert examples
    for arguments in examples:
        assert arguments[0] == name
        assert parse(arguments)
    command = typer.main.get_command(build_app([name])).commands[name]
    assert [flag.name for flag in command.params if not flag.help] == []


def test_commands_are_found_in_shell_text():
    script = "$ cat a | tsevents scan - \\\n -q > b\nA=1 .venv/bin/tsevents demo # all five\nls"
    assert list(commands(script)) == [["scan", "-", "-q"], ["demo"]]
    with pytest.raises(typer.TyperException, match="No such option"):
        parse(["scan", "a.csv", "--no-such-flag"])
