"""Change the warps' spread, and carry each function's warp along as its posterior would go.

Given the warps, hundreds of numbers pin their spread, and given their scores the data do. So moves
that hold either take very small steps. Here each function's likelihood is taken as Gaussian, and a
warp keeps its place in the posterior that this gives. The real densities accept the result.
"""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import exp_signed, log, normal
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, load, sqrt, store, where
from .layout import LEAST_SPREAD, WARP, Design, Unknowns
from .regression import log_prior_of_spread, regressed, set_departures, squares, sums_of_squares


class Gaussians(NamedTuple):
    """Each function's likelihood of its warp, along the R = K - 2 axes on which it factorises."""

    axes: np.ndarray  # (n, R, D) a step along each. The first rows follow the warp's.
    curvatures: np.ndarray  # (n, R)
    pulls: np.ndarray  # (n, R) the slopes at no warp


@inner
def log_prior(design: Design, state: Unknowns, p: int, departures: np.ndarray) -> Lanes:
    """The log prior of the latent values and of the warps' log spread, but for its powers."""
    total = convert(0, np.float32)
    for a in range(len(state.spreads) - 1):
        set_departures(design, state, a, p, departures)
        row = squares(sums_of_squares(design.joined, departures), load(state.memory, (a, p)))
        total += row / (load(state.spreads, (a, p)) * load(state.spreads, (a, p)))
    return log_prior_of_spread(design, WARP, load(state.spreads, (WARP, p))) - 0.5 * total


@kernel
def shrink(
    design: Design,
    gaussians: Gaussians,
    states: tuple[Unknowns, Unknowns],
    sharpness: np.ndarray,
    step_size: float,
    streams: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
    log_ratio: np.ndarray,
) -> None:
    """The second state starts as a copy of the first. `scratch` is (n, WIDTH) and (D, WIDTH)."""
    (state, trial), (departures, expected) = states, scratch
    count, ways, size = gaussians.axes.shape
    for p in range(0, len(log_ratio), WIDTH):
        step, sharp = normal(streams) * step_size, load(sharpness, p)
        old = load(state.spreads, (WARP, p))
        new = old * exp_signed(step)
        for a in range(WARP, size):
            store(trial.spreads, (a, p), new)
        total, before, after = step * (1 - count * ways), 1 / (old * old), 1 / (new * new)
        for i in range(count):
            for a in range(WARP, size):
                store(expected, a, regressed(design.terms, i, state.drifts, a, p))
            for k in range(ways):
                place, centre = convert(0, np.float32), convert(0, np.float32)
                for a in range(WARP, size):
                    along = broadcast(gaussians.axes, (i, k, a))
                    place += along * load(state.latents, (i, a, p))
                    centre += along * load(expected, a)
                bend = broadcast(gaussians.curvatures, (i, k)) * sharp
                pull = broadcast(gaussians.pulls, (i, k)) * sharp - bend * centre
                variance = 1 / (bend + after)
                growth = sqrt((bend + before) * variance)
                change = (place - centre - pull / (bend + before)) * growth + pull * variance
                change -= place - centre
                total += log(growth)
                for a in range(size):
                    moved = change * broadcast(gaussians.axes, (i, k, a))
                    store(trial.latents, (i, a, p), load(trial.latents, (i, a, p)) + moved)
        for side in range(2):
            total += log_prior(design, states[side], p, departures) * (2 * side - 1)
        store(log_ratio, p, where(new > LEAST_SPREAD * design.spread_scales[WARP], total, -1e30))
