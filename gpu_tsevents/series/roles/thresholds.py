"""The thresholds that the rules for reading share.

Each leaves room for a few gaps, late rows or bad cells. They are round numbers, and none was tuned
on a score. A threshold that only one rule uses stands in its module.
"""

NEARLY_ALL = 0.9
"""Convention: the share of rows that counts as all. Times *repeat* if fewer are distinct."""
MOST = 0.8
"""Convention: the share of steps or cells that shows a pattern, such as years that count up."""
MORE_TIMES = 1.1
"""Convention: a column tells rows of one time apart if it adds a tenth to the distinct times."""
FEWEST_VALUES = 8
"""Convention: fewer values may count up by chance, and fewer words may be the days of a week."""
FEWEST_POINTS = 20
"""Convention: a shorter series gives a detector no baseline, and may rise throughout by chance."""
FEWEST_ROWS_PER_ID = 3
"""Convention: a label with fewer rows than this on average is not taken for the id of a series."""
NO_MAGNITUDE = 90
"""Convention: no star is this faint or bright, so such a magnitude is a fill value, as 99 is."""
MANY_REPEATS = 0.3
"""Convention: where this share of the points repeat a time, they are likely several series."""
