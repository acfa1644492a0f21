"""What the kernels share: the layout of a block of series, and helpers that are inlined.

A *group* is ``WIDTH`` series side by side in one vector of float64. The vectors are explicit since
LLVM, left to itself, turns running minima into masked stores, which are several times slower.
``load`` and ``store`` index these arrays in whole vectors:

- ``means``, by group and then by step;
- ``extremes``, with each group's lowest values and then its highest;
- arrays of *pairs*, with two vectors for each slot, for one group at a time.
"""

from typing import NamedTuple

import numpy as np

from ...shared.coanomaly import UNIFORM, SymbolRule
from .. import jit
from ..lanes import DOUBLES, Vector, load, splat, store, where_above

WIDTH = DOUBLES.count

helper = jit.helper(forceinline=True)


class ScalarRule(NamedTuple):
    """The numbers of a ``SymbolRule``, each of one type, so that a kernel is compiled once."""

    steps_per_year: int
    first_year: int
    stop_year: int
    half_width: int
    tail: float
    precision: float
    threshold: float
    least_anomaly: float
    least_sigmas: float
    uniform: bool
    absolute: bool


def scalars_of(rule: SymbolRule) -> ScalarRule:
    return ScalarRule(
        steps_per_year=rule.steps_per_year,
        first_year=rule.first_year,
        stop_year=rule.stop_year,
        half_width=rule.half_width,
        tail=rule.tail,
        precision=rule.precision,
        threshold=rule.threshold if rule.tail else 0.0,
        least_anomaly=float(rule.least_anomaly),
        least_sigmas=rule.least_sigmas,
        uniform=rule.kind == UNIFORM,
        absolute=rule.absolute,
    )


@helper
def in_order(held: Vector, value: Vector) -> tuple[Vector, Vector]:
    """The lower and the higher, except that a NaN ``value`` always comes second."""
    return where_above(held, value, value, held), where_above(held, value, held, value)


@helper
def if_number(value: Vector, then: Vector, otherwise: float) -> Vector:
    """``otherwise`` in the lanes where ``value`` is NaN or -inf, and ``then`` in the rest."""
    return where_above(value, splat(-np.inf), then, splat(otherwise))


@helper
def tolerance_of(extremes: np.ndarray, group: int, precision: float) -> Vector:
    """The share ``precision`` of the largest magnitude of each series in a group."""
    depth, height = splat(0.0) - load(extremes, 2 * group), load(extremes, 2 * group + 1)
    return splat(precision) * in_order(depth, height)[1]


@helper
def smooth(pairs: np.ndarray, side: int, half_width: int, shift: Vector, out: np.ndarray) -> Vector:
    """The moving average of ``shared.coanomaly.anomalies.smooth``, plus ``shift``.

    It reads vector ``side``, 0 or 1, of each of the ``pairs``, and writes the same one of ``out``.
    It returns 1 for the series that have a value in any slot.
    """
    slots, usable = len(pairs) // (2 * WIDTH), splat(0.0)
    for slot in range(slots):
        total, count = load(pairs, 2 * slot + side), splat(1.0)
        before = after = slot
        for _ in range(half_width):
            before = (before if before else slots) - 1
            after = after + 1 if after + 1 < slots else 0
            pair = load(pairs, 2 * before + side) + load(pairs, 2 * after + side)
            total = total + if_number(pair, pair, 0.0)
            count = count + if_number(pair, splat(2.0), 0.0)
        store(out, 2 * slot + side, total / count + shift)
        usable = where_above(total, splat(-np.inf), splat(1.0), usable)
    return usable
