"""Carry each function's latent values from one Gaussian to another, for ../ridge.py."""

import numpy as np

from ...._kernels.elementary import log
from ...._kernels.jit import kernel
from ...._kernels.lanes import WIDTH, convert, load, store
from .layout import Design, System, Unknowns
from .moves import Modes
from .newton import back_substitute
from .shrink import log_prior


@kernel
def carry(
    design: Design,
    states: tuple[Unknowns, Unknowns],
    gaussians: tuple[Modes, Modes],
    scratch: tuple[System, np.ndarray],
    log_ratio: np.ndarray,
) -> None:
    """Each Gaussian's mean is a step from the second state's latent values, which are replaced.

    `log_ratio` (P,) gets the log Jacobian, and the rise in shrink.py's `log_prior`.
    """
    (state, trial), (old, new), (system, departures) = states, gaussians, scratch
    size = len(system.step)
    for p in range(0, len(log_ratio), WIDTH):
        total = convert(0, np.float32)
        for i in range(len(state.latents)):
            for b in range(size):
                score = convert(0, np.float32)
                for a in range(b, size):
                    mean = load(trial.latents, (i, a, p)) + load(old.step, (i, a, p))
                    score += load(old.factor, (i, a, b, p)) * (
                        load(state.latents, (i, a, p)) - mean
                    )
                    store(system.hessian, (a, b), load(new.factor, (i, a, b, p)))
                store(system.step, b, score)
                total += log(load(old.factor, (i, b, b, p)) / load(new.factor, (i, b, b, p)))
            back_substitute(system)
            for a in range(size):
                mean = load(trial.latents, (i, a, p)) + load(new.step, (i, a, p))
                store(trial.latents, (i, a, p), mean + load(system.step, a))
        for side in range(2):
            total += log_prior(design, states[side], p, departures) * (2 * side - 1)
        store(log_ratio, p, total)
