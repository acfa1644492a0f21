"""The fast form of each kernel, in Numba."""
