"""The values model's numba kernels."""
