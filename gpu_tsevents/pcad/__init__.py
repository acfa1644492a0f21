"""Odd periodic curves: Pk-means and PCAD (Rebbapragada, Protopapas, Brodley and Alcock 2009)."""

from .correlation import cross_correlate, pn_means
from .curves import FoldedCurves
from .folding import fold
from .model import PCAD
from .pkmeans import PKMeans
from .results import PCADResult

__all__ = ["PCAD", "FoldedCurves", "PCADResult", "PKMeans", "cross_correlate", "fold", "pn_means"]
