"""The paper's phase move: compose the phase with a Dirichlet warp, and read it at the knots."""

from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, log, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, convert, load, store, where
from .layout import Fit, Warps
from .residuals import function_squares
from .segments import Phase


class Proposals(NamedTuple):
    """Dirichlet warps that the particles share. N ≥ n × steps, so none meets a warp twice."""

    pool: np.ndarray  # (N, K + 1, WIDTH)
    concentration: np.ndarray  # (K,)
    starts: np.ndarray  # where in the pool each block of particles begins
    steps: int  # for each phase


@inner
def _interpolate(at: Lanes, xs: np.ndarray, ys: np.ndarray) -> tuple[Lanes, Lanes]:
    """The value and the slope at `at` of the line through (xs, ys), which are (K + 1, WIDTH)."""
    x0, x1, y0, y1 = load(xs, 0), load(xs, 1), load(ys, 0), load(ys, 1)
    for k in range(1, len(xs) - 1):
        past = at >= load(xs, k)
        x0, x1 = where(past, load(xs, k), x0), where(past, load(xs, k + 1), x1)
        y0, y1 = where(past, load(ys, k), y0), where(past, load(ys, k + 1), y1)
    slope = (y1 - y0) / (x1 - x0)
    return y0 + (at - x0) * slope, slope


@inner
def _log_dirichlet(knots: np.ndarray, concentration: np.ndarray, times: np.ndarray) -> Lanes:
    """Up to a constant. Increments are taken relative to the identity's, to keep terms small."""
    total = convert(0, np.float32)
    for k in range(len(concentration)):
        rise = load(knots, k + 1) - load(knots, k)
        slope = rise / (load(times, k + 1) - load(times, k))
        total += (concentration[k] - 1) * log(at_least(slope, 1e-30))
    return total


@kernel
def compose_moves(
    fit: Fit,
    knots: np.ndarray,
    warps: Warps,
    proposals: Proposals,
    streams: np.ndarray,
    scratch: tuple[np.ndarray, np.ndarray],
    accepted: np.ndarray,
) -> None:
    """Metropolis-Hastings steps for every phase, in place.

    The second scratch array is (4, K + 1, WIDTH), and `accepted` (1, WIDTH) counts successes.
    """
    window, work = scratch
    times, old, new, back = work[0], work[1], work[2], work[3]
    ends = len(times)
    for k in range(ends):
        for row in range(len(work)):
            store(work, (row, k), warps.partition[k] / warps.partition[-1])
    for p in range(0, knots.shape[2], WIDTH):
        drawn = proposals.starts[p // WIDTH]
        for i in range(len(knots)):
            half_precision = 0.5 * load(fit.precision, p) * fit.power[i]
            for k in range(ends):
                store(old, k, load(knots, (i, k, p)))
            level = _log_dirichlet(old, warps.concentration, times)
            level -= half_precision * function_squares(fit, i, p, Phase(old, 0), warps, window)
            for _ in range(proposals.steps):
                drawn = (drawn + 1) % len(proposals.pool)
                forth, hastings = proposals.pool[drawn], convert(0, np.float32)
                # The density of new knots is the Dirichlet's over γ′, at interior knots only.
                for k in range(1, ends - 1):
                    value, slope = _interpolate(load(forth, k), times, old)
                    store(new, k, value)
                    hastings += log(slope)
                allowed = load(new, 1) >= warps.floor[0]
                for k in range(1, ends - 1):
                    allowed &= load(new, k + 1) - load(new, k) >= warps.floor[k]
                for k in range(1, ends - 1):
                    store(new, k, where(allowed, load(new, k), load(old, k)))
                # The way back is γ*⁻¹(γ(s_k)), with γ* the line through the new knots.
                for k in range(1, ends - 1):
                    value, inverse_slope = _interpolate(load(old, k), new, times)
                    store(back, k, value)
                    hastings += log(inverse_slope)
                hastings += _log_dirichlet(back, proposals.concentration, times)
                hastings -= _log_dirichlet(forth, proposals.concentration, times)

                squares = function_squares(fit, i, p, Phase(new, 0), warps, window)
                proposed = (
                    _log_dirichlet(new, warps.concentration, times) - half_precision * squares
                )
                take = allowed & (log(uniform(streams)) < proposed - level + hastings)
                level = where(take, proposed, level)
                store(accepted, 0, where(take, load(accepted, 0) + 1, load(accepted, 0)))
                for k in range(1, ends - 1):
                    store(old, k, where(take, load(new, k), load(old, k)))
            for k in range(1, ends - 1):
                store(knots, (i, k, p), load(old, k))
