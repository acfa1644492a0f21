from dataclasses import replace
from functools import partial

import gpu_tsevents as te

from .changes import CASE as ONLINE

CASE = replace(ONLINE, run=partial(te.detect_changes, method="offline"), rtol=1e-9)
