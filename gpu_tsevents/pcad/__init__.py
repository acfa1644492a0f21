"""Odd periodic curves: Pk-means and PCAD (Rebbapragada, Protopapas, Brodley and Alcock 2009).

``periods/`` finds each star's period, and ``folding`` lays its cycles over one another.
``correlation`` compares two curves at their best shift. ``pkmeans`` and ``centroids/`` cluster a
sample with it, ``scoring`` holds each curve against the centroids, and ``model`` is the estimator.
"""

from .correlation import cross_correlate, pn_means
from .curves import FoldedCurves
from .folding import fold
from .model import PCAD
from .pkmeans import PKMeans
from .results import PCADResult

__all__ = ["PCAD", "FoldedCurves", "PCADResult", "PKMeans", "cross_correlate", "fold", "pn_means"]
