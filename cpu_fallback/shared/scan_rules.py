"""The constants that decide what the scan reports, for every back end.

Each says where it came from. "The surveys" are the part ``tune`` of the scorecard's
rows for transients. σ is the robust scatter of the points outside a window.
"""

# Measuring a window.
QUARTILE_RANGE = 1.349
"""Derived: that of the standard normal distribution."""
MOST_INDEPENDENT_POINTS = 50
"""Fitted to the surveys. Real noise drifts, so more points do not make a level any surer."""
OUTLIER = 4.0
"""Fitted to the surveys. In σ: how far a point may lie from a running median of three."""
SURE = 5.0
"""Cited: the usual five σ. An amplitude is averaged over as many points as reach that."""
ONE_OFF = 2.5
"""Convention: part of the definition of the column ``one_off``."""
NARROWEST_PART = 3
"""Derived: a running median of three removes anything narrower."""

# The straight line.
TREND_BLOCKS = 16
"""A choice of cost: the line is a repeated median (Siegel, 1982) of this many block medians."""
TREND = 2.5
"""Fitted to simulated noise. A weaker Spearman statistic adds next to no false alarms."""
WINDOW_ADVANTAGE = 4.0
"""Derived: about the largest deviate of any window in noise, which a line cannot choose."""
STEEP = 0.5
"""A choice of cost: from this rank correlation, a line is tried even if a window explains it."""
LEAST_DRIFT = 2.0
"""Derived. In steps between values: subtracting less would only sort the ties by time."""
BENT = 0.02
"""Fitted to rising microlensing. The share of a row's range from which it is not straight."""
WIDE = 0.25
"""Fitted to rising microlensing. The share of a row from which a window may be part of a bend."""
BEYOND_A_LINE = 3.0
"""Derived. In σ: no window of an evenly sampled line lies more than 2.7 from its other points."""
LINE_GAIN = 1.5
"""Fitted to the surveys. A line that divides the scatter by so much is there, whatever else is."""
LINE_ROUNDING = 2.0**-46
"""Derived: the most that rounding leaves of a perfect line, as a share of its values."""

# The noise.
WING = 0.5
"""Cited: the reference value of a CUSUM for a shift of one σ (Page, 1954)."""
CLIP = 3.0
"""Cited: the usual three σ, at which out-of-event points are winsorised."""
HALF_NORMAL_MEAN = 0.4
"""Derived: the mean of ``max(z, 0)``. The side without events gives the scale that they inflate."""
SHORT_STRETCH, LONG_STRETCH, LONG_MARGIN = 6, 24, 8
"""Fitted to simulated events. Other events are stretches of the first two widths whose means
pass ``SURE`` σ. The margin is the points at each end of a long one that still count as quiet."""
WHITE, WHITE_BETWEEN_EVENTS = 0.23, 0.01
"""Fitted to simulated noise. The posterior chance of white noise down to which it is assumed."""
FEW_EVENTS, MOSTLY_EVENTS = 0.97, 0.4
"""Fitted to the surveys. Shares of the rest of a row that lie outside other events."""
LOPSIDED = 0.01
"""Fitted to ASAS. The share of outliers on one side that shows a habit, such as eclipses."""
HIGHEST_BY_CHANCE = 3.0
"""Derived: about the highest of some hundred normal deviates."""
CAUTION = 6.0
"""Fitted to simulated AR(1) noise, whose variance is understated once its peaks are left out."""
TRIALS_PER_POINT = 2.5
"""Fitted to simulated AR(1) noise, so that ``alpha`` holds."""
FEWEST_ORDERS = 400
"""Fitted to simulated noise. Three adjoining points that are a row's highest go on to the t-test
only if their chance, 1 / C(n, 3), is at most one in so many. That takes 15 points."""
SMOOTH = 0.25
"""Convention: a series with less of its variance from one point to the next gets a hint."""

# Further rounds in correlated noise.
LEAST_NEXT_DEVIATE = 4.7
"""Derived: a stretch with a lower deviate passes no usual ``alpha``, so the search may end."""
WIDEST_NEXT, MOST_FAILURES = 8, 5
"""Fitted to simulated flares. The next window may be this many times as wide as the most deviant
stretch. The factor is halved at each window that fails, of which a row may have so many."""

# Contrast.
TIME_BINS = 200
"""Fitted to the surveys. Each occupied bin weighs the same, so that one dense night counts once."""
WINSORISED = 2
"""Convention: the most outliers in a curve that leave its contrast as it is."""
CONTRAST_POINTS = 10
"""Fitted to the surveys, as ``MOST_INDEPENDENT_POINTS`` is for the score."""
WIDEST_MEAN = 64
"""Derived: beyond this, ``CONTRAST_POINTS`` leaves a wider mean nothing to gain."""
