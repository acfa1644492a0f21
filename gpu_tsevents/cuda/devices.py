"""The GPUs in this machine, from NVML, which needs neither CuPy nor a CUDA context."""

import os
import platform
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module, metadata
from typing import Any, NamedTuple

import pynvml

from ..errors import BackendUnavailableError
from ..version import __version__
from .backend import count_devices

_PACKAGE_PREFIXES = ("numpy", "scipy", "numba", "cupy", "nvidia-cuda-nvrtc", "nvidia-cufft")
_VARIABLE_PREFIXES = ("TSEVENTS_", "CUDA_", "CUPY_")


class Gpu(NamedTuple):
    """None marks what the driver withholds, as it does for a GPU that is split by MIG."""

    name: str
    cuda_devices: list[int]
    """CUDA's numbers for it, which are not NVML's. Empty if CUDA cannot use it."""
    used_bytes: int | None = None
    total_bytes: int | None = None
    load_percent: int | None = None


def list_gpus() -> list[Gpu]:
    unmatched = _cuda_devices_by_address()
    gpus = []
    with suppress(pynvml.NVMLError):
        pynvml.nvmlInit()
        try:
            for index in range(pynvml.nvmlDeviceGetCount()):
                if (handle := _ask(pynvml.nvmlDeviceGetHandleByIndex, index)) is not None:
                    gpus.append(_describe(handle, unmatched))
        finally:
            pynvml.nvmlShutdown()
    # Some containers and boards have CUDA but no NVML.
    return gpus + [Gpu(device_name(devices[0]), devices) for devices in unmatched.values()]


def device_name(device: int) -> str:
    return str(import_module("cupy").cuda.runtime.getDeviceProperties(device)["name"].decode())


def environment() -> dict[str, str]:
    """The versions and settings that a bug report needs."""
    facts = {
        "gpu_tsevents": __version__,
        "python": platform.python_version(),
        "platform": platform.platform(),
    }
    packages = {package.name or "": package.version for package in metadata.distributions()}
    for known, prefixes in ((packages, _PACKAGE_PREFIXES), (os.environ, _VARIABLE_PREFIXES)):
        facts |= {name: known[name] for name in sorted(known) if name.startswith(prefixes)}
    with suppress(BackendUnavailableError):
        count, cuda = count_devices(), import_module("cupy").cuda
        facts["CUDA driver"] = _dotted(cuda.runtime.driverGetVersion())
        facts["CUDA runtime"] = _dotted(cuda.runtime.runtimeGetVersion())
        for device in range(count):
            architecture = cuda.Device(device).compute_capability
            facts[f"cuda:{device}"] = f"{device_name(device)}, sm_{architecture}"
    return facts


def _describe(handle: object, unmatched: dict[tuple[int, ...], list[int]]) -> Gpu:
    pci = _ask(pynvml.nvmlDeviceGetPciInfo, handle)
    memory = _ask(pynvml.nvmlDeviceGetMemoryInfo, handle)
    rates = _ask(pynvml.nvmlDeviceGetUtilizationRates, handle)
    return Gpu(
        name=_ask(pynvml.nvmlDeviceGetName, handle) or "GPU",
        cuda_devices=unmatched.pop((pci.domain, pci.bus, pci.device), []) if pci else [],
        used_bytes=memory.used if memory else None,
        total_bytes=memory.total if memory else None,
        load_percent=rates.gpu if rates else None,
    )


def _ask(query: Callable[[Any], Any], subject: Any) -> Any:
    try:
        return query(subject)
    except pynvml.NVMLError:
        return None


def _cuda_devices_by_address() -> dict[tuple[int, ...], list[int]]:
    devices: dict[tuple[int, ...], list[int]] = {}
    with suppress(BackendUnavailableError):
        for device in range(count_devices()):
            bus_id = import_module("cupy").cuda.Device(device).pci_bus_id  # domain:bus:device.0
            address = tuple(int(part, 16) for part in bus_id.partition(".")[0].split(":"))
            devices.setdefault(address, []).append(device)
    return devices


def _dotted(version: int) -> str:
    return f"{version // 1000}.{version % 1000 // 10}"
