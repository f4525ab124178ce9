"""Proposals from a gradient g and a curvature H = L Lᵀ.

A step is Gaussian, with mean r H⁻¹ g and covariance r (2 - r) H⁻¹. If the target is the Gaussian
that g and H describe, every `stride` r from 0 to 1 is always accepted, and 1 gives a fresh draw.
"""

import math

import numpy as np

from ...._kernels.elementary import at_least, log, normal
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, load, sqrt, store
from .layout import System


@inner
def factorise(system: System, size: int) -> Lanes:
    """Turn H into L and g into L⁻¹ g, and return log det L."""
    hessian, gradient, total = system.hessian, system.gradient, convert(0, np.float32)
    for a in range(size):
        pivot, solved = load(hessian, (a, a)), load(gradient, a)
        least = pivot * 1e-6  # what float32 can tell from zero
        for b in range(a):
            entry = load(hessian, (a, b))
            for c in range(b):
                entry -= load(hessian, (a, c)) * load(hessian, (b, c))
            entry = entry / load(hessian, (b, b))
            store(hessian, (a, b), entry)
            pivot, solved = pivot - entry * entry, solved - entry * load(gradient, b)
        root = sqrt(at_least(pivot, least))
        store(hessian, (a, a), root)
        store(gradient, a, solved / root)
        total += log(root)
    return total


@inner
def back_substitute(system: System, size: int) -> None:
    """Multiply the step by L⁻ᵀ."""
    for a in range(size - 1, -1, -1):
        value = load(system.step, a)
        for b in range(a + 1, size):
            value -= load(system.hessian, (b, a)) * load(system.step, b)
        store(system.step, a, value / load(system.hessian, (a, a)))


@inner
def draw_step(system: System, size: int, stride: float, streams: np.ndarray) -> Lanes:
    """Returns the log density of the step, up to a constant."""
    total, reach = factorise(system, size), math.sqrt(stride * (2 - stride))
    for a in range(size):
        draw = normal(streams)
        store(system.step, a, load(system.gradient, a) * stride + draw * reach)
        total -= 0.5 * draw * draw
    back_substitute(system, size)
    return total


@inner
def log_return(system: System, size: int, stride: float) -> Lanes:
    """The log density of undoing the step, given g and H where it ended."""
    total, variance = factorise(system, size), stride * (2 - stride)
    for a in range(size):
        draw = load(system.gradient, a) * stride
        for b in range(a, size):
            draw += load(system.hessian, (b, a)) * load(system.step, b)
        total -= draw * draw * (0.5 / variance)
    return total


@kernel
def newton_steps(
    curvature: tuple[np.ndarray, np.ndarray, np.ndarray],
    gradient: np.ndarray,
    stride: float,
    returning: bool,
    streams: np.ndarray,
    system: System,
    steps: np.ndarray,
    log_density: np.ndarray,
) -> None:
    """Draw `steps` (Q, P) or, if `returning`, weigh their opposites.

    The curvature is a shared matrix (Q, Q), scaled on both sides by factors (Q, P), plus a
    diagonal (Q, P).
    """
    shared, factors, diagonal = curvature
    size = len(shared)
    for p in range(0, gradient.shape[1], WIDTH):
        for a in range(size):
            store(system.gradient, a, load(gradient, (a, p)))
            store(system.step, a, load(steps, (a, p)))
            for b in range(a + 1):
                entry = broadcast(shared, (a, b)) * load(factors, (a, p)) * load(factors, (b, p))
                store(system.hessian, (a, b), entry)
            store(system.hessian, (a, a), load(system.hessian, (a, a)) + load(diagonal, (a, p)))
        if returning:
            store(log_density, p, log_return(system, size, stride))
        else:
            store(log_density, p, draw_step(system, size, stride, streams))
            for a in range(size):
                store(steps, (a, p), load(system.step, a))
