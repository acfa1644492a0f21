"""Checking the arguments, and filling in the defaults that depend on one another."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from numbers import Integral
from string import ascii_lowercase
from typing import Annotated, Any, Literal

import numpy as np
from scipy import special

from cpu_fallback.shared.coanomaly import (
    FEWEST_YEARS,
    NORMAL,
    NORMAL_YEARS,
    SEASONAL,
    UNIFORM,
    SymbolRule,
)

from ..arguments import arg, kwarg
from ..settings import CheckedSettings, Count, Direction, NonNegative, Range
from ..validation import check_int
from .sevent.tails import LOG_TAILS
from .steps import Steps

_KINDS = {"seasonal": SEASONAL, "uniform": UNIFORM, "normal": NORMAL}
_SEASONAL_STEP_DAYS = 2
"""Fitted to the German stations: it places a wave's ends more closely than the paper's step."""
_PAPER_STEP_DAYS, _PAPER_ALPHABET_SIZE, _PAPER_ALPHA = 3, 8, 0.01
"""Cited: the settings of Bai et al. (2013)."""
_SERIES_FOR_EACH_PHI = 10
"""Derived: the paper has a ``phi`` of 10 for its 97 stations."""
_TAILS = {"seasonal": 0.1, "absolute": 0.05}
"""Cited: the percentiles of Perkins and Alexander (2013), and of Nairn and Fawcett (2015)."""
_HALF_WIDTH_DAYS = {"sevent": 7, "connected": 15}
"""Convention: quantiles are smoothed over about half a month, and the mean and σ over a month."""
_STRAIGHT_YEARS = 2 * NORMAL_YEARS
"""Derived: a record no longer than the window of the local trend gets a straight line alone."""
FEWEST_SERIES = 3
"""Convention: the smallest network in which agreement means anything."""
_FLOAT32_PRECISION, _FLOAT64_PRECISION = 2.0**-22, 2.0**-42
"""Convention: 2 units in the last place of float32, and 1,024 of float64, whose sums round too."""
_MOST_WORDS = 4096
"""A choice of cost: a counter for each word fits in a GPU's shared memory."""
_MOST_EVENTS = 10_000
"""Convention: the default of ``max_events``."""
_SEVENT_DEFAULTS = {
    "breakpoints": "seasonal",
    "alphabet_size": None,
    "word_length": 1,
    "alpha": _PAPER_ALPHA,
    "null": "auto",
    "phi": None,
}
_CONNECTED_DEFAULTS = {
    "max_events": None,
    "extremes": "seasonal",
    "direction": "both",
    "min_duration": None,
}
_SCORING_DEFAULTS = {"reference": None, "tail": None, "detrend": None, "min_anomaly": 0}


Method = Literal["sevent", "connected"]
Breakpoints = Literal["seasonal", "uniform", "normal"]
Extremes = Literal["seasonal", "absolute"]
Null = Literal["auto", "binomial", "normal"]


@dataclass(frozen=True, kw_only=True)
class CoAnomalySettings(CheckedSettings):
    breakpoints: Breakpoints
    alphabet_size: Annotated[int, Range(at_least=2, at_most=len(ascii_lowercase))] | None
    tail: Annotated[float, Range(above=0, below=0.5)] | None
    word_length: Count
    alpha: Annotated[float, Range(above=0, at_most=0.5)]
    null: Null
    phi: Annotated[int, Range(at_most=2**31)] | None
    reference: tuple[int, int] | None
    keep_marks: bool
    method: Method
    detrend: bool | None
    min_anomaly: NonNegative
    max_events: Count | Literal["all"] | None
    extremes: Extremes
    direction: Direction
    min_duration: Count | None
    is_mask: bool = False
    """Whether the data is a mask, which is tracked as it is. The user does not set this."""

    def settle(self) -> None:
        if self.is_mask:
            self._refuse(_SCORING_DEFAULTS, "measurements, not to a mask of true and false")
            self.fill(max_events="all")
        self.fill(detrend=self.connected and self.reference is None)
        if self.reference is not None:
            self.set("reference", _check_reference(self.reference))
        if not self.connected:
            self._settle_sevent()
            return
        self._refuse(_SEVENT_DEFAULTS, f"{kwarg('method', 'sevent')}, not to 'connected'")
        self.fill(tail=None if self.is_mask else _TAILS[self.extremes], max_events=_MOST_EVENTS)

    def as_dict(self) -> dict[str, Any]:
        unused = ["is_mask", *(_SEVENT_DEFAULTS if self.connected else _CONNECTED_DEFAULTS)]
        unused += [*_SCORING_DEFAULTS, "extremes"] if self.is_mask else []
        return {name: value for name, value in super().as_dict().items() if name not in unused}

    def _refuse(self, defaults: Mapping[str, object], their_use: str) -> None:
        for name, default in defaults.items():
            if getattr(self, name) != default:
                raise ValueError(f"{kwarg(name)} applies to {their_use}")

    def _settle_sevent(self) -> None:
        self._refuse(_CONNECTED_DEFAULTS, f"{kwarg('method', 'connected')}, not to 'sevent'")
        if self.seasonal:
            if self.alphabet_size not in (None, 3):
                raise ValueError(
                    f"{arg('alphabet_size')} applies to uniform and normal breakpoints; seasonal "
                    f"ones give three symbols (low, usual, high), whose shares {kwarg('tail')} "
                    "sets"
                )
            self.fill(tail=_TAILS["seasonal"])
        elif self.tail is not None or self.min_anomaly:
            name = "min_anomaly" if self.min_anomaly else "tail"
            raise ValueError(
                f"{kwarg(name)} applies to seasonal breakpoints, not to {self.breakpoints} ones"
            )
        self.set("alphabet_size", self.n_symbols)
        longest = max(
            length
            for length in range(1, _MOST_WORDS.bit_length())
            if self.n_symbols**length <= _MOST_WORDS
        )
        check_int("word_length", self.word_length, 1, longest)
        if self.null == "auto":
            self.set("null", "binomial" if self.seasonal else "normal")

    @property
    def connected(self) -> bool:
        return self.method == "connected"

    @property
    def n_symbols(self) -> int:
        return self.alphabet_size or (3 if self.seasonal else _PAPER_ALPHABET_SIZE)

    @property
    def seasonal(self) -> bool:
        return self.breakpoints == "seasonal"

    @property
    def default_step_days(self) -> int:
        return _SEASONAL_STEP_DAYS if self.seasonal else _PAPER_STEP_DAYS

    @property
    def n_words(self) -> int:
        return int(self.n_symbols**self.word_length)

    def phi_among(self, present: np.ndarray) -> np.ndarray:
        """The number of series that linked patterns must exceed, where so many are present."""
        if self.phi is None:
            return (present + _SERIES_FOR_EACH_PHI // 2) // _SERIES_FOR_EACH_PHI
        return np.full_like(present, self.phi)


def symbol_rule(settings: CoAnomalySettings, steps: Steps, dtype: np.dtype) -> SymbolRule:
    """What the kernels need, once it is clear that there are enough years."""
    years = range(steps.years)
    _check_years("data", steps, years)
    if settings.reference is not None:
        first, last = (year - steps.first_year for year in settings.reference)
        years = years[max(first, 0) : max(last + 1, 0)]
        _check_years("the reference period {} to {}".format(*settings.reference), steps, years)
    shares = np.arange(1, settings.n_symbols) / settings.n_symbols
    narrow = dtype.kind == "f" and dtype.itemsize < 8
    return SymbolRule(
        kind=_KINDS[settings.breakpoints],
        edges=steps.edges,
        steps_per_year=steps.per_year,
        first_year=years.start,
        stop_year=years.stop,
        cuts=special.ndtri(shares) if settings.breakpoints == "normal" else shares,
        tail=settings.tail or 0.0,
        half_width=_HALF_WIDTH_DAYS[settings.method] // steps.length if steps.unit == "days" else 0,
        precision=_FLOAT32_PRECISION if narrow else _FLOAT64_PRECISION,
        detrend=bool(settings.detrend),
        least_anomaly=settings.min_anomaly,
        local_trend=settings.connected and bool(settings.detrend) and steps.years > _STRAIGHT_YEARS,
        absolute=settings.extremes == "absolute",
    )


def check_enough_series(usable: int, skipped: tuple[tuple[Hashable, str], ...]) -> None:
    if usable < FEWEST_SERIES:
        why = (
            " ({:,} skipped, such as {!r}: {})".format(len(skipped), *skipped[0]) if skipped else ""
        )
        raise ValueError(
            f"data has too few stations: a co-anomaly needs at least {FEWEST_SERIES} series, "
            f"and {usable} can be used{why}"
        )


def check_significance_is_possible(usable: int, steps: Steps, settings: CoAnomalySettings) -> None:
    # At best, every series has a word that none has in any other year.
    years, everyone = steps.usual_years(range(steps.years)), np.array([usable])
    best = LOG_TAILS[settings.null](everyone, everyone, np.array([1 / years]))[0]
    # A stricter alpha than the paper's may find nothing, but that is not the data's fault.
    if best >= np.log(max(settings.alpha, _PAPER_ALPHA)):
        raise ValueError(
            f"data has too few stations or years: with {usable} series over {years} "
            f"years, no p-value can be below {np.exp(best):.2g}, and {arg('alpha')} is "
            f"{settings.alpha:g}"
        )


def _check_years(what: str, steps: Steps, years: range) -> None:
    if (count := steps.usual_years(years)) < FEWEST_YEARS:
        raise ValueError(
            f"{what} has too few years: each time of year must occur at least {FEWEST_YEARS} "
            f"times, not {count} (the dates run from {steps.times[0].strftime('%Y-%m-%d')} to "
            f"{steps.times[-1].strftime('%Y-%m-%d')})"
        )


def _check_reference(reference: object) -> tuple[int, int]:
    pair = (reference.start, reference.stop) if isinstance(reference, slice) else reference
    if isinstance(pair, tuple | list) and len(pair) == 2:
        first, last = _whole_year(pair[0], "-01-01"), _whole_year(pair[1], "-12-31")
        if first is not None and last is not None and first <= last:
            return first, last
    raise ValueError(
        f"{arg('reference')} must be a first and a last year, such as (1981, 2010); got "
        f"{reference!r}"
    )


def _whole_year(bound: object, date: str) -> int | None:
    """The year of a number, or of a date that lies at this end of its year."""
    if isinstance(bound, Integral):
        return int(bound)
    year = str(bound)[:10].removesuffix(date)
    return int(year) if year.isdecimal() else None
