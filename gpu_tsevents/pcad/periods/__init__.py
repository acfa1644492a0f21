"""The period of each light curve: given by the user (``given``), or searched for.

``search`` leads the search. ``photometry`` prepares each curve, a periodogram proposes frequencies,
``harmonics`` and ``eclipses`` choose among them and their multiples with the fits of ``fourier``,
and ``significance`` decides whether to report the result.
"""
