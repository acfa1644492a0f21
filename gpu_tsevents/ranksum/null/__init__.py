"""The distribution of a window's rank sum in independent noise.

Every order of the n points is then equally likely. These modules work with the Mann–Whitney U of a
window of w points, which is its rank sum's distance from the most extreme one possible::

    U = rank sum − w (w + 1) / 2,    0 ≤ U ≤ w (n − w)

The ways to reach U = u are the partitions of u that fit in a w by n − w box, whose shorter and
longer sides are called ``short`` and ``long``. ``tail.py`` chooses between counting them and a
saddlepoint approximation, and ``series_level.py`` allows for the many windows that were searched.
Arrays have an entry for each window. Sections and equations are those of Preston, Protopapas and
Brodley (2009).
"""
