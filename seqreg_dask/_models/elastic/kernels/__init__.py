"""The elastic model's numba kernels."""
