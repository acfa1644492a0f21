"""``make gpu-report``: one file with a node's versions, its full self-check and its timings."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import TextIO

from .__main__ import environment
from .harness import SIZES


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gpu_report")
    parser.add_argument("--size", choices=SIZES, default="laptop")
    parser.add_argument("--out", type=Path, default=Path("gpu-report.txt"))
    options = parser.parse_args(arguments)
    with options.out.open("w", 1, "utf-8") as file, tempfile.TemporaryDirectory() as scratch:
        _say(file, "===== Node\n", *(f"{name}: {fact}\n" for name, fact in environment().items()))
        timing = ["benchmarks", "gpu_speed", "--size", options.size, "--out", scratch]
        passed = [
            _section(file, "Self-check", ["gpu_tsevents", "devices", "--check"]),
            _section(file, "Timings", timing),
        ]
    print(f"\nThe report is in {options.out}. It is worth sending whether or not all passed.")
    return int(not all(passed))


def _section(file: TextIO, title: str, module: list[str]) -> bool:
    """Each has a process of its own, so that one that crashes still leaves a report."""
    _say(file, f"\n===== {title}\n")
    command = [sys.executable, "-X", "faulthandler", "-X", "utf8", "-um", *module]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, encoding="utf-8"
    ) as process:
        for line in process.stdout or ():
            _say(file, line)
    _say(file, f"{title}: exit code {process.returncode}\n")
    return process.returncode == 0


def _say(file: TextIO, *lines: str) -> None:
    file.writelines(lines)
    sys.stdout.writelines(lines)


if __name__ == "__main__":
    raise SystemExit(main())
