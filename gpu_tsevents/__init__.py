"""Find events in many time series, on a GPU or on CPU cores."""

from importlib import import_module
from typing import TYPE_CHECKING

from .version import __version__ as __version__

# Names load on first use, so that importing the package costs nothing.
_PUBLIC = {
    "changes": ("ChangeDetector", "ChangeResult", "detect_changes"),
    "coanomaly": ("CoAnomalyResult", "co_anomalies"),
    "composite": (
        "AmocResult",
        "CompositeMonitor",
        "CompositeResult",
        "amoc",
        "calibrate_composite",
        "composite_cusum",
        "control_chart",
    ),
    "config": ("configure",),
    "errors": ("BackendUnavailableError",),
    "injection": ("SensitivityResult", "sensitivity"),
    "io": ("read",),
    "jobs": (
        "find_flares",
        "find_incidents",
        "find_odd_stars",
        "find_outbreaks",
        "find_regressions",
        "find_transients",
        "find_waves",
    ),
    "pcad": (
        "PCAD",
        "FoldedCurves",
        "PCADResult",
        "PKMeans",
        "cross_correlate",
        "fold",
        "pn_means",
    ),
    "ranksum": (
        "ScanResult",
        "pvalue_surface",
        "ranksum_distribution",
        "ranksum_log10p",
        "scan",
        "window_sums",
    ),
    "series": ("SeriesBatch",),
}
_HOME = {name: module for module, names in _PUBLIC.items() for name in names}
__all__ = sorted([*_HOME, "simulate"])

if TYPE_CHECKING:
    from . import simulate as simulate
    from .changes import ChangeDetector as ChangeDetector
    from .changes import ChangeResult as ChangeResult
    from .changes import detect_changes as detect_changes
    from .coanomaly import CoAnomalyResult as CoAnomalyResult
    from .coanomaly import co_anomalies as co_anomalies
    from .composite import AmocResult as AmocResult
    from .composite import CompositeMonitor as CompositeMonitor
    from .composite import CompositeResult as CompositeResult
    from .composite import amoc as amoc
    from .composite import calibrate_composite as calibrate_composite
    from .composite import composite_cusum as composite_cusum
    from .composite import control_chart as control_chart
    from .config import configure as configure
    from .errors import BackendUnavailableError as BackendUnavailableError
    from .injection import SensitivityResult as SensitivityResult
    from .injection import sensitivity as sensitivity
    from .io import read as read
    from .jobs import find_flares as find_flares
    from .jobs import find_incidents as find_incidents
    from .jobs import find_odd_stars as find_odd_stars
    from .jobs import find_outbreaks as find_outbreaks
    from .jobs import find_regressions as find_regressions
    from .jobs import find_transients as find_transients
    from .jobs import find_waves as find_waves
    from .pcad import PCAD as PCAD
    from .pcad import FoldedCurves as FoldedCurves
    from .pcad import PCADResult as PCADResult
    from .pcad import PKMeans as PKMeans
    from .pcad import cross_correlate as cross_correlate
    from .pcad import fold as fold
    from .pcad import pn_means as pn_means
    from .ranksum import ScanResult as ScanResult
    from .ranksum import pvalue_surface as pvalue_surface
    from .ranksum import ranksum_distribution as ranksum_distribution
    from .ranksum import ranksum_log10p as ranksum_log10p
    from .ranksum import scan as scan
    from .ranksum import window_sums as window_sums
    from .series import SeriesBatch as SeriesBatch


def __getattr__(name: str) -> object:
    if name == "simulate":
        return import_module(".simulate", __name__)
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f".{_HOME[name]}", __name__), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
