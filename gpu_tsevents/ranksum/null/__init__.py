"""The distribution of a window's rank sum in independent noise.

These modules work with the *slack*: a rank sum's distance from its most extreme possible value
(the Mann–Whitney U). The ways to reach slack ``u`` are the partitions of ``u`` that fit in a
``w`` by ``n - w`` box, whose shorter and longer sides are called ``short`` and ``long``.
"""
