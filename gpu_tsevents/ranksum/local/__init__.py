"""A smooth baseline for series whose level wanders, as that of a spotted star does.

Time is counted in *cadences* here: the usual step between a series' points.
"""
