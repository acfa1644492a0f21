"""Comparing a device's results with NumPy's."""

import pkgutil
from collections.abc import Iterator
from contextvars import Context
from importlib import import_module
from typing import NamedTuple, cast

import numpy as np

from ..arrays import Array, to_host
from ..engine import Backend, open_cpu
from ..errors import BrokenDeviceError
from . import checks


class Outcome(NamedTuple):
    case: str
    fault: str | None


def detectors() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(checks.__path__)]


def run_cases(detector: str, engine: Backend, *, full: bool) -> Iterator[Outcome]:
    """Run each of a detector's cases on ``engine`` and on NumPy.

    A lack of memory or of a library is no fault of a kernel, and is raised.
    """
    reference = open_cpu("numpy", detector)
    for case in import_module(f"{checks.__name__}.{detector}").cases(full):
        # An empty context keeps the caller's progress bar and memory budget out of the check.
        yield Outcome(case.name, Context().run(_fault, case, engine, reference))


def _fault(case: checks.Case, engine: Backend, reference: Backend) -> str | None:
    expected = _host_arrays(case.run(reference))
    try:
        with engine.activate():
            got = _host_arrays(case.run(engine))
    except (MemoryError, BrokenDeviceError):
        raise
    except Exception as error:  # the compiler, the driver and each library have their own
        return f"{type(error).__name__}: {error}"
    if len(got) != len(expected):
        return f"{len(got)} outputs where NumPy has {len(expected)}"
    for index, (ours, theirs) in enumerate(zip(got, expected, strict=True)):
        if difference := _difference(ours, theirs, case):
            return f"output {index} {difference}"
    return None


def _host_arrays(outputs: object) -> list[np.ndarray]:
    if isinstance(outputs, tuple):
        return [array for output in outputs for array in _host_arrays(output)]
    return [to_host(cast(Array, outputs))]


def _difference(got: np.ndarray, expected: np.ndarray, case: checks.Case) -> str | None:
    if (got.dtype, got.shape) != (expected.dtype, expected.shape):
        return f"is {got.dtype}{got.shape} where NumPy has {expected.dtype}{expected.shape}"
    if expected.dtype.kind in "fc":
        same = np.isclose(got, expected, rtol=case.rtol, atol=case.atol, equal_nan=True)
    else:
        same = got == expected
    wrong = np.flatnonzero(~same)
    if wrong.size == 0:
        return None
    return (
        f"differs in {wrong.size} of {got.size} values; the first, at {wrong[0]}, "
        f"is {got.flat[wrong[0]]} where NumPy has {expected.flat[wrong[0]]}"
    )
