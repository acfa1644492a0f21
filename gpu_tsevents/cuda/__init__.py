"""CUDA kernels and the CuPy code that launches them."""
