"""Giving the columns of an Arrow table their roles, for files and tables in memory alike.

``infer`` decides the roles and gives a ``Columns``. ``assemble`` builds the series from that, and
decides nothing more. ``parse`` serves both: it turns cells into numbers, times and flags. ``names``
lists the usual names of columns, and ``thresholds`` the shares and counts that several rules use.

A reading ends in one of three ways. It is refused with a ``ReadError`` if a needed cell is bad or
ambiguous. It goes on with an input warning if the rows speak against the roles. Or it goes on with
notes, which say what was chosen and dropped.
"""
