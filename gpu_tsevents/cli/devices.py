"""``tsevents devices``."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import BackendUnavailableError
from .console import standard_output
from .exits import ExitCode

if TYPE_CHECKING:
    from ..cuda.devices import Gpu


def command(
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Compare every CUDA kernel with NumPy on each device, and print a report.",
        ),
    ] = False,
) -> None:
    """List the back ends and GPUs, and check them.

    A missing back end comes with the reason and what to install. With --check, the exit code is 0
    only if there is a device and every comparison passed.

    Examples:

        tsevents devices
        tsevents devices --check
    """
    from ..cuda.devices import list_gpus

    with standard_output():
        _print_section("Back ends", {name: _status(name) for name in ("numpy", "numba", "cuda")})
        gpus = {str(index): _describe(gpu) for index, gpu in enumerate(list_gpus())}
        _print_section("GPUs", gpus)
        passed = not check or _check_devices()
    if not passed:
        raise typer.Exit(ExitCode.FAILED)


def _print_section(title: str, rows: dict[str, str]) -> None:
    width = max(map(len, rows), default=0)
    lines = [f"  {label:{width}}  {text}" for label, text in rows.items()]
    print(title, *(lines or ["  none found"]), "", sep="\n")


def _status(backend: str) -> str:
    from ..backends import select_backend
    from ..cuda.backend import count_devices

    try:
        if backend == "cuda":
            return f"available, devices: {count_devices()}"
        select_backend(backend, "ranksum")
    except BackendUnavailableError as error:
        return str(error).removeprefix(f"backend '{backend}' is ")
    return "available"


def _describe(gpu: "Gpu") -> str:
    memory = "memory unknown"
    if gpu.used_bytes is not None and gpu.total_bytes is not None:
        memory = f"{gpu.used_bytes / 2**30:.1f} of {gpu.total_bytes / 2**30:.1f} GiB in use"
    load = "load unknown" if gpu.load_percent is None else f"{gpu.load_percent}% load"
    names = " or ".join(f"--backend cuda:{device}" for device in gpu.cuda_devices)
    return f"{gpu.name}, {memory}, {load}, {names or 'not available to CUDA'}"


def _check_devices() -> bool:
    from ..cuda.backend import count_devices
    from ..cuda.devices import environment
    from ..cuda.selfcheck import detectors

    _print_section("Environment", environment())
    try:
        devices = range(count_devices())
    except BackendUnavailableError:
        print("Nothing was checked: there is no CUDA device to run on.")
        return False
    print("Comparison with NumPy")
    failures = sum(_check(detector, device) for device in devices for detector in detectors())
    print(f"\nFAILED: {failures} in all." if failures else "\nEvery comparison passed.")
    return not failures


def _check(detector: str, device: int) -> int:
    """Print how the detector's cases went, and count the failures."""
    from ..cuda.backend import CudaBackend
    from ..cuda.selfcheck import Outcome, run_cases

    # Flushed first, so that a report cut short by a crash names the detector.
    print(f"  cuda:{device} {detector}: ", end="", flush=True)
    try:
        outcomes = list(run_cases(detector, CudaBackend(detector, device), full=True))
    except (MemoryError, BackendUnavailableError) as error:
        outcomes = [Outcome("starting", str(error))]
    failed = [outcome for outcome in outcomes if outcome.fault]
    print(f"{len(outcomes) - len(failed)} of {len(outcomes)} cases passed")
    for outcome in failed:
        print(f"    FAILED {outcome.case}: {outcome.fault}")
    return len(failed)
