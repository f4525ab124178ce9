"""Keep the accepted proposals. NumPy's masked copy takes several times as long."""

import numpy as np

from .jit import kernel
from .lanes import WIDTH, load, store, where


def overwrite(current: np.ndarray, proposed: np.ndarray, taken: np.ndarray) -> None:
    """Copy `proposed` into the `taken` particles. Both are contiguous float32, particles last."""
    rows = -1, len(taken)
    copy_where(np.asarray(taken, np.float32), current.reshape(rows), proposed.reshape(rows))


@kernel
def copy_where(taken: np.ndarray, current: np.ndarray, proposed: np.ndarray) -> None:
    for row in range(len(current)):
        for p in range(0, len(taken), WIDTH):
            kept = where(load(taken, p) > 0, load(proposed, (row, p)), load(current, (row, p)))
            store(current, (row, p), kept)
