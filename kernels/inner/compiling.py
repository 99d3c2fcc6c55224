"""numba's compiler with our cache. Importing this imports numba, which is slow."""
# ruff: noqa: F401

from kernels.engine.jit import plain_loop
