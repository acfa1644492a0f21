from functools import partial

from . import Case, pcad


def frame():
    return pcad.frame().iloc[:64, 2:5]


CASE = Case(frame, partial(pcad.run, period=None), independent=False, entry_points=("fold", "PCAD"))
