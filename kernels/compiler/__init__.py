"""All that knows numba's insides. Kernels import `jit`, `columns` and `arithmetic` from here, and never numba."""
