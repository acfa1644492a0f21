"""One module for each detector, whose ``cases(full)`` yields what the self-check compares.

The quick cases run when a device is first used, so they are tiny, yet launch every kernel. The
full ones add the edges of warps and blocks, and every path through the launch code.
"""

from collections.abc import Callable
from dataclasses import dataclass

from ...engine import Backend


@dataclass(frozen=True)
class Case:
    name: str
    run: Callable[[Backend], object]
    """Calls the back end's kernels, and returns an array or a tuple of arrays."""
    rtol: float = 0.0
    atol: float = 0.0
    """The tolerances apply to floats. Integers must be equal."""
