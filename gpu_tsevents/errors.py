"""Warnings, and errors that are not plain bad input, which raises ``ValueError``."""

import sys
import warnings
from importlib import import_module
from types import ModuleType


class BackendUnavailableError(RuntimeError):
    """The named back end cannot run here. The message says why and what to install."""


class BrokenDeviceError(BackendUnavailableError):
    """A device is there but cannot be trusted, which ``auto`` must not pass over in silence."""


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def warn(message: str) -> None:
    """Warn at the user's line, however deep in the library the cause was found."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra provides it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]} ({error}). "
            f"Install it from the project folder with: pip install '.[{extra}]'"
        ) from error
