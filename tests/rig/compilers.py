"""NVRTC, nvcc and the host compiler, with their outputs cached by content."""

import hashlib
import io
import os
import re
import shutil
import subprocess
import uuid
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from cupy._core.core import assemble_cupy_compiler_options
from cupy.cuda import compiler, nvrtc

CACHE = Path(__file__).parents[2] / ".rig_cache"


class Usage(NamedTuple):
    spilled_bytes: int
    shared_bytes: int


def cached(key, build):
    """The file that `build(path)` writes, built once for all processes that give this key."""
    path = CACHE / hashlib.sha256(repr(key).encode()).hexdigest()[:24]
    if not path.exists():
        CACHE.mkdir(exist_ok=True)
        unfinished = path.with_suffix(f".{uuid.uuid4().hex}")
        build(unfinished)
        unfinished.replace(path)
    return path


def run(*command, stdin=None):
    done = subprocess.run(command, input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, f"{command[0]} failed:\n{done.stdout}{done.stderr}"
    return done.stdout


def find_nvcc():
    homes = [os.environ.get("CUDA_HOME"), os.environ.get("CUDA_PATH"), "/usr/local/cuda"]
    folders = [*os.get_exec_path(), *(f"{home}/bin" for home in homes if home)]
    return shutil.which("nvcc", path=os.pathsep.join(folders))


def nvrtc_usage(source, options, architecture):
    """Compile as `cupy.RawModule` would on this architecture, and say what each kernel uses."""

    def build(path):
        log = io.StringIO()
        flags = (*assemble_cupy_compiler_options((*options, "--ptxas-options=-v")), "-ftz=true")
        target = (f"-arch=sm_{architecture}", "cubin")  # unpatched, CuPy asks a device for this
        with mock.patch.object(compiler, "_get_arch_for_options_for_nvrtc", return_value=target):
            compiler.compile_using_nvrtc(source, flags, arch=str(architecture), log_stream=log)
        path.write_text(log.getvalue())

    log = cached((source, options, architecture, nvrtc.getVersion()), build).read_text()
    return {
        name: Usage(_total(r"(\d+) bytes spill", report), _total(r"(\d+) bytes smem", report))
        for name, report in re.findall(r"entry function '(\w+)'(.*?)(?=Compiling|\Z)", log, re.S)
    }


def _total(pattern, report):
    return sum(map(int, re.findall(pattern, report)))
