"""Keep the accepted proposals. NumPy's masked copy takes several times as long."""

import numpy as np

from .jit import kernel
from .lanes import WIDTH, load, store, where


def overwrite(current: np.ndarray, proposed: np.ndarray, taken: np.ndarray) -> None:
    """In the particles that are `taken`. They run along the last axis, in whole blocks."""
    if current.dtype == np.float32 and current.flags.c_contiguous:
        rows = (
            values.reshape(-1, len(taken)) for values in (current, np.ascontiguousarray(proposed))
        )
        copy_where(taken.astype(np.float32), *rows)
    else:
        np.copyto(current, proposed, where=taken)


@kernel
def copy_where(taken: np.ndarray, current: np.ndarray, proposed: np.ndarray) -> None:
    for row in range(len(current)):
        for p in range(0, len(taken), WIDTH):
            kept = where(load(taken, p) > 0, load(proposed, (row, p)), load(current, (row, p)))
            store(current, (row, p), kept)
