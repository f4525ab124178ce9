"""Arrays that SIMD kernels can load: aligned, with particles in whole blocks of `WIDTH`."""

import ctypes
import math

import numpy as np

from .lanes import WIDTH


def unfilled(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """An array that starts on a cache line, so that no load of lanes straddles two."""
    buffer = np.empty(math.prod(shape) * np.dtype(dtype).itemsize + 64, np.uint8)
    address = ctypes.addressof(ctypes.c_char.from_buffer(buffer.data))  # NumPy's ways are slower
    return np.ndarray(shape, dtype, buffer.data, -address % 64)


def aligned(*shape: int, dtype: type = np.float32) -> np.ndarray:
    """An aligned array of zeros."""
    zeros = unfilled(*shape, dtype=dtype)
    zeros.fill(0)
    return zeros


def pad(values: np.ndarray) -> np.ndarray:
    """A copy whose last axis is filled up to whole SIMD blocks by repeating its last particle."""
    count = values.shape[-1]
    padded = unfilled(*values.shape[:-1], count + -count % WIDTH, dtype=values.dtype.type)
    padded[..., :count] = values
    padded[..., count:] = values[..., -1:]
    return padded
