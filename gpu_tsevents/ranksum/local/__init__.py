"""A smooth baseline for series whose level wanders, as that of a spotted star does.

``baselines.py`` fits a spline, after ``rotation.py`` has taken out any fast wave. The residuals are
searched by the rank test and, for short events, by ``spikes.py``. ``events.py`` grows what is found
to whole events and measures them, and ``passes.py`` runs these steps.

Time is counted in *cadences* here: the usual step between a series' points. "The flare sets" are
the part ``tune`` of the scorecard's rows for flares.
"""
