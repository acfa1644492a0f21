"""``method="counts"``: cases against their expectation, in every subset of the series."""
