"""The readable form of each kernel, in NumPy and SciPy."""
