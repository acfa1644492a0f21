"""What only a real process shows: imports, pipes, signals and terminals."""

import os
import pty
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli.app import COMMANDS

TSEVENTS = [sys.executable, "-m", "gpu_tsevents"]
SCAN = [*TSEVENTS, "scan", "--backend", "numpy"]


@pytest.fixture
def steps(tmp_path):
    path = tmp_path / "steps.npy"
    np.save(path, np.random.default_rng(0).normal(size=(3, 100)) + 5 * (np.arange(100) > 80))
    return path


def test_version():
    printed = subprocess.check_output([*TSEVENTS, "--version"], text=True)
    assert printed == f"tsevents {te.__version__}\n"


def test_help_imports_nothing_heavy():
    code = (
        "import sys; from gpu_tsevents.cli import main\n"
        f"assert not any(main([name, '--help']) for name in {list(COMMANDS)})\n"
        "print({'numpy', 'pandas', 'numba', 'matplotlib', 'dask'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code]).endswith(b"set()\n")


def test_a_closed_pipe_ends_quietly_and_the_plot_is_still_drawn(steps):
    reader, writer = os.pipe()
    os.close(reader)
    plot = steps.with_suffix(".png")
    with os.fdopen(writer) as pipe:
        done = subprocess.run(
            [*SCAN, "-q", steps, "--plot", plot], stdout=pipe, stderr=subprocess.PIPE
        )
    assert (done.returncode, done.stderr, plot.exists()) == (141, b"", True)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_is_one_line_and_leaves_no_file(tmp_path, stop):
    with subprocess.Popen(
        [*SCAN, "-", "--out", tmp_path / "events.csv"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        # A test run in the background inherits an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"1.5\n" * 500_000)  # more than a pipe holds, so it has begun to read
        process.stdin.flush()
        process.send_signal(stop)
        _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors) == (130, b"interrupted\n")
    assert list(tmp_path.iterdir()) == []


def test_the_progress_bar_stays_out_of_piped_csv(steps):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [*SCAN, steps], stdout=subprocess.PIPE, stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux ends a terminal's output with EIO
            while more := os.read(screen, 4096):
                shown += more
        os.close(screen)
        piped = process.stdout.read()
    assert b"searching" in shown
    assert piped.startswith(b"series,start,")
    assert b"\x1b" not in piped
