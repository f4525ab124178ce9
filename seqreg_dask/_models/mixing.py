"""How soon particles forget where they started."""

from functools import partial

import numpy as np

from .interface import Sweeper

# Newton proposals are accepted this often, even at full length, if the posterior is near Gaussian.
_NEARLY_EXACT = 0.8


def burn_in(sweeper: Sweeper, least: int, most: int) -> None:
    """Sweep while adapting. The `least` number will do for moves that give nearly fresh draws."""
    sweeper.adapting = True
    for done in range(1, most + 1):
        sweeper.sweep()
        if done >= least and sweeper.local_rate > _NEARLY_EXACT:
            break


def correlation(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """Over the particles. It is 1 where either has no spread."""
    before, after = (x - x[..., :1] for x in (before, after))  # float32 then has digits to spare
    for x in (before, after):
        x -= x.mean(axis=-1, keepdims=True)
    inner = partial(np.einsum, "...p,...p->...")
    scale = np.sqrt(inner(before, before) * inner(after, after))
    return np.divide(inner(before, after), scale, np.ones_like(scale), where=scale > 0)
