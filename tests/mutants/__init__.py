"""``make mutants``: plant small bugs in the CUDA sources, and see whether the tests catch them.

`sites` draws the bugs, `probes` tells whether one that survived changes a result, and `__main__`
runs both. No file is changed: this package is also a pytest plugin that alters what is read.
"""

import os

from .sites import Mutant

VARIABLE = "TSEVENTS_MUTANT"


def pytest_configure():
    if text := os.environ.get(VARIABLE):
        Mutant.from_json(text).plant()
