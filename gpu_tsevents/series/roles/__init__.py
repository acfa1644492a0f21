"""Giving the columns of an Arrow table their roles, for files and tables in memory alike."""
