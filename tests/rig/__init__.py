"""Runs the CUDA back end where there is no GPU.

`compilers` builds kernels as a device would, `emulator` runs them on the host under sanitizers,
and `standin` takes CuPy's place, with its arrays in `arrays` and its machine in `machine`.
"""
