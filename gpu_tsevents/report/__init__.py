"""One self-contained HTML page about a result."""

from .page import Provenance, write_report

__all__ = ["Provenance", "write_report"]
