"""For each detector, the records and constants that all its back ends share."""
