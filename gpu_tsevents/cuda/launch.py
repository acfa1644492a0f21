"""Launching the kernels of a ``.cu`` file, with the checks that CuPy leaves out.

CuPy passes whatever bytes it is given: it ignores strides, widens Python numbers to 64 bits and
runs one block for a grid of none. Here each argument is held against the kernel's declaration.
"""

import math
import operator
import re
from functools import cache, cached_property
from importlib import import_module
from numbers import Integral, Real
from pathlib import Path
from typing import Any, NamedTuple

import cupy
import numpy as np

WARP = 32
# A fused multiply-add rounds once where the CPU rounds twice. Kernels that want one call fma().
OPTIONS = ("--fmad=false",)
# A launch cannot be interrupted, and on a GPU that drives a display it is killed after seconds.
# At ten operations a step, this many are 0.2 s of a small card's 10¹¹ float64 operations a second.
MOST_STEPS = 2**31

_FEWEST_BUSY_THREADS = 1024  # with fewer, a thread's steps take no less time
_MAX_GRID = (2**31 - 1, 65_535, 65_535)
_MAX_BLOCK = (1024, 1024, 64)
_DTYPES = {
    "bool": "bool",
    "signed char": "int8",
    "unsigned char": "uint8",
    "short": "int16",
    "unsigned short": "uint16",
    "int": "int32",
    "unsigned": "uint32",
    "unsigned int": "uint32",
    "long long": "int64",
    "unsigned long long": "uint64",
    "float": "float32",
    "double": "float64",
    "float2": "complex64",
    "double2": "complex128",
}
_DECLARATION = re.compile(
    r'extern\s+"C"\s+__global__\s+void\s+(?:__launch_bounds__\([^)]*\)\s+)?(\w+)\s*\(([^)]*)\)'
)

Shape = int | tuple[int, ...]


class _Parameter(NamedTuple):
    name: str
    dtype: np.dtype
    is_pointer: bool


class CudaModule:
    """The kernels in one ``.cu`` file, compiled once for each device that uses them.

    ``constants`` are defined as macros ahead of the file.
    """

    def __init__(self, path: Path, **constants: int) -> None:
        self.path = path
        self._macros = "".join(f"#define {name} {value}\n" for name, value in constants.items())
        self._compiled: dict[int, cupy.RawModule] = {}
        self._kernels: dict[tuple[int, str], cupy.RawKernel] = {}

    @cached_property
    def source(self) -> str:
        # CuPy writes the source to a file in the locale's encoding, which a comment may not fit.
        return self._macros + _read_with_headers(self.path).encode("ascii", "replace").decode()

    @cached_property
    def signatures(self) -> dict[str, list[_Parameter]]:
        code = re.sub(r"//[^\n]*|/\*.*?\*/", "", self.source, flags=re.DOTALL)
        return {
            name: [_parse_parameter(name, text) for text in parameters.split(",")]
            for name, parameters in _DECLARATION.findall(code)
        }

    def launch(
        self, name: str, grid: Shape, block: Shape, *arguments: object, shared_bytes: int = 0
    ) -> None:
        """Run a kernel on the current device. An empty grid runs nothing.

        Numbers are converted to the declared types, and None is a null pointer.
        """
        parameters = self.signatures[name]
        if len(arguments) != len(parameters):
            raise TypeError(f"{name} takes {len(parameters)} arguments; got {len(arguments)}")
        checked = tuple(
            (_check_array if parameter.is_pointer else _check_number)(name, parameter, value)
            for parameter, value in zip(parameters, arguments, strict=True)
        )
        grid = _check_shape(f"{name}: grid", grid, 0, _MAX_GRID)
        if 0 in grid:
            return
        block = _check_shape(f"{name}: block", block, 1, _MAX_BLOCK)
        kernel = self._kernel(name)
        if math.prod(block) > kernel.max_threads_per_block:
            raise ValueError(
                f"{name}: a block holds at most {kernel.max_threads_per_block} threads; got {block}"
            )
        shared_bytes, limit = operator.index(shared_bytes), self.shared_limit(name)
        if not 0 <= shared_bytes <= limit:
            raise ValueError(
                f"{name}: this device allows {limit} bytes of shared memory; got {shared_bytes}"
            )
        if shared_bytes > kernel.max_dynamic_shared_size_bytes:
            kernel.max_dynamic_shared_size_bytes = limit
        kernel(grid, block, checked, shared_mem=shared_bytes)

    def launch_in_slices(
        self,
        name: str,
        blocks: int,
        block: Shape,
        *arguments: object,
        steps_per_block: float,
        shared_bytes: int = 0,
    ) -> None:
        """Run a long grid as several launches of about ``MOST_STEPS`` steps of an inner loop.

        The kernel's last parameter, which ``arguments`` leave out, is its slice's first block.
        """
        size = max(int(MOST_STEPS // max(steps_per_block, 1)), 1)
        for first in range(0, blocks, size):
            grid = min(size, blocks - first)
            self.launch(name, grid, block, *arguments, first, shared_bytes=shared_bytes)

    def shared_limit(self, name: str) -> int:
        """The most dynamic shared memory that this kernel can have on the current device."""
        return int(_shared_per_block(cupy.cuda.Device().id) - self._kernel(name).shared_size_bytes)

    def _kernel(self, name: str) -> "cupy.RawKernel":
        device = cupy.cuda.Device().id
        if device not in self._compiled:
            self._compiled[device] = cupy.RawModule(code=self.source, options=OPTIONS)
        if (device, name) not in self._kernels:
            self._kernels[device, name] = self._compiled[device].get_function(name)
        return self._kernels[device, name]


def blocks_for(count: int, per_block: int) -> int:
    return -(-count // per_block)


def turns_per_launch(threads: int, steps_per_turn: float) -> int:
    """How many turns of a serial loop keep a launch within ``MOST_STEPS``."""
    return max(int(MOST_STEPS // (max(threads, _FEWEST_BUSY_THREADS) * steps_per_turn)), 1)


@cache
def _shared_per_block(device: int) -> int:
    return int(cupy.cuda.Device(device).attributes["MaxSharedMemoryPerBlockOptin"])


def _read_with_headers(path: Path) -> str:
    """Headers are pasted in because CuPy's disk cache does not notice when one changes.

    ``#pragma import MODULE NAME ...`` declares those constants of a Python module.
    """
    lines = [f'#line 1 "{path.name}"']
    for number, line in enumerate(path.read_text(encoding="utf-8").splitlines(), start=1):
        if header := re.match(r'#include "(.+?)"', line):
            line = f'{_read_with_headers(path.parent / header[1])}#line {number + 1} "{path.name}"'
        elif line.startswith("#pragma import "):
            module, *names = line.split()[2:]
            values = vars(import_module(module))
            line = " ".join(f"constexpr auto {name} = {values[name]!r};" for name in names)
        lines.append(line)
    return "\n".join(lines) + "\n"


def _parse_parameter(kernel: str, text: str) -> _Parameter:
    *words, name = re.findall(r"\w+", text)
    c_type = " ".join(word for word in words if word not in ("const", "__restrict__"))
    if c_type not in _DTYPES:
        raise TypeError(f"{kernel}: {name} has type {c_type!r}; use one of {', '.join(_DTYPES)}")
    return _Parameter(name, np.dtype(_DTYPES[c_type]), "*" in text)


def _check_array(kernel: str, parameter: _Parameter, array: object) -> object:
    what = f"{kernel}: {parameter.name}"
    if array is None:
        return np.uintp(0)
    if not isinstance(array, cupy.ndarray):
        raise TypeError(f"{what} must be a device array; got {type(array)}")
    if array.dtype != parameter.dtype:
        raise TypeError(f"{what} must hold {parameter.dtype}; got {array.dtype}")
    if not array.flags.c_contiguous:
        raise ValueError(f"{what} must be C-contiguous; got strides {array.strides}")
    if array.size and array.device.id != cupy.cuda.Device().id:
        raise ValueError(f"{what} is on device {array.device.id}, which is not the current one")
    return array


def _check_number(kernel: str, parameter: _Parameter, value: Any) -> np.generic:
    what, dtype = f"{kernel}: {parameter.name}", parameter.dtype
    accepted: Any = {"b": (bool, np.bool_), "f": Real}.get(dtype.kind, Integral)
    if not isinstance(value, accepted):
        raise TypeError(f"{what} must be a host number that fits {dtype}; got {type(value)}")
    if dtype.kind in "iu" and not np.iinfo(dtype).min <= int(value) <= np.iinfo(dtype).max:
        raise ValueError(f"{what} must fit {dtype}; got {value}")
    return dtype.type(value)


def _check_shape(what: str, shape: Shape, least: int, most: tuple[int, ...]) -> tuple[int, ...]:
    sizes = tuple(map(operator.index, shape if isinstance(shape, tuple) else (shape,)))
    fits = all(least <= size <= limit for size, limit in zip(sizes, most, strict=False))
    if not (fits and 1 <= len(sizes) <= len(most)):
        raise ValueError(f"{what} must be from {least} to {most} along its axes; got {sizes}")
    return sizes
