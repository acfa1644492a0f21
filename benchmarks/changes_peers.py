"""Offline change detection by other libraries, as their users would call them."""

from collections.abc import Callable
from importlib.util import find_spec

import numpy as np

from .harness import Report

Peer = Callable[[np.ndarray], list[int]]


def otava(values: np.ndarray) -> list[int]:
    """With its default settings."""
    from otava.analysis import compute_change_points

    return [change.index for change in compute_change_points(values.tolist())[0]]


def ruptures(values: np.ndarray) -> list[int]:
    """Its exact search in C, on logs in robust σ, with a penalty of 3 ln n."""
    from ruptures import KernelCPD

    logs = np.log(values)
    noise = 1.4826 * np.median(abs(np.diff(logs))) / np.sqrt(2)
    search = KernelCPD("linear", min_size=3)
    return search.fit_predict((logs - logs.mean()) / noise, pen=3 * np.log(len(logs)))[:-1]


def installed_peers(report: Report) -> dict[str, Peer]:
    peers: dict[str, Peer] = {}
    for name, peer in (("Otava", otava), ("ruptures", ruptures)):
        if find_spec(peer.__name__):
            peers[name] = peer
        else:
            report.note(f"Skipped {name}: it is not installed.")
    return peers
