"""How much resampled particles remember of where they started."""

from functools import partial

import numpy as np


def correlation(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Over the particles. It is 1 where either has no spread."""
    before, after = (x - x[..., :1] for x in (before, after))  # float32 then has digits to spare
    for x in (before, after):
        x -= x.mean(axis=-1, keepdims=True)
    inner = partial(np.einsum, "...p,...p->...")
    scale = np.sqrt(inner(before, before) * inner(after, after))
    return np.divide(inner(before, after), scale, np.ones_like(scale), where=scale > 0)
