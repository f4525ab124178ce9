"""Serial numba kernels. The last axis of an array runs over particles, one to a SIMD lane."""
