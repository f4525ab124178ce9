"""Proposals from a gradient g and a curvature H = L Lᵀ.

A step is Gaussian, with mean r H⁻¹ g and covariance r (2 - r) H⁻¹. If the target is the Gaussian
that g and H describe, every `step_size` r from 0 to 1 is always accepted, and 1 gives a fresh draw.
"""

import math

import numpy as np

from ...._kernels.elementary import at_least, log, normal
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, broadcast, convert, load, sqrt, store
from .layout import System


@inner
def factorise(hessian: np.ndarray) -> None:
    """Turn H into L."""
    for a in range(len(hessian)):
        pivot = load(hessian, (a, a))
        least = pivot * 1e-6  # what float32 can tell from zero
        for b in range(a):
            entry = load(hessian, (a, b))
            for c in range(b):
                entry -= load(hessian, (a, c)) * load(hessian, (b, c))
            entry = entry / load(hessian, (b, b))
            store(hessian, (a, b), entry)
            pivot -= entry * entry
        store(hessian, (a, a), sqrt(at_least(pivot, least)))


@inner
def forward_substitute(system: System) -> None:
    """Multiply the gradient by L⁻¹."""
    for a in range(len(system.step)):
        value = load(system.gradient, a)
        for b in range(a):
            value -= load(system.hessian, (a, b)) * load(system.gradient, b)
        store(system.gradient, a, value / load(system.hessian, (a, a)))


@inner
def back_substitute(system: System) -> None:
    """Multiply the step by L⁻ᵀ."""
    size = len(system.step)
    for a in range(size - 1, -1, -1):
        value = load(system.step, a)
        for b in range(a + 1, size):
            value -= load(system.hessian, (b, a)) * load(system.step, b)
        store(system.step, a, value / load(system.hessian, (a, a)))


@inner
def draw_step(system: System, step_size: float, streams: np.ndarray) -> Lanes:
    """Given g and L. Returns the log density of the step, less log det L and a constant."""
    forward_substitute(system)
    total, reach = convert(0, np.float32), math.sqrt(step_size * (2 - step_size))
    for a in range(len(system.step)):
        draw = normal(streams)
        store(system.step, a, load(system.gradient, a) * step_size + draw * reach)
        total -= 0.5 * draw * draw
    back_substitute(system)
    return total


@inner
def log_return(system: System, step_size: float) -> Lanes:
    """The log density of undoing the step, given g and L where it ended."""
    forward_substitute(system)
    total, variance, size = convert(0, np.float32), step_size * (2 - step_size), len(system.step)
    for a in range(size):
        draw = load(system.gradient, a) * step_size
        for b in range(a, size):
            draw += load(system.hessian, (b, a)) * load(system.step, b)
        total -= draw * draw * (0.5 / variance)
    return total


@kernel
def newton_steps(
    curvature: tuple[np.ndarray, np.ndarray, np.ndarray],
    gradient: np.ndarray,
    step_size: float,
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
        factorise(system.hessian)
        total = (
            log_return(system, step_size) if returning else draw_step(system, step_size, streams)
        )
        for a in range(size):
            store(steps, (a, p), load(system.step, a))
            total += log(load(system.hessian, (a, a)))
        store(log_density, p, total)


@kernel
def solve(hessians: np.ndarray, gradients: np.ndarray, system: System) -> None:
    """In place, turn each H (n, Q, Q, P) into L, and each g (n, Q, P) into H⁻¹ g."""
    size = len(system.step)
    for i in range(len(hessians)):
        for p in range(0, gradients.shape[2], WIDTH):
            for a in range(size):
                store(system.gradient, a, load(gradients, (i, a, p)))
                for b in range(a + 1):
                    store(system.hessian, (a, b), load(hessians, (i, a, b, p)))
            factorise(system.hessian)
            forward_substitute(system)
            for a in range(size):
                store(system.step, a, load(system.gradient, a))
            back_substitute(system)
            for a in range(size):
                store(gradients, (i, a, p), load(system.step, a))
                for b in range(a + 1):
                    store(hessians, (i, b, a, p), 0)
                    store(hessians, (i, a, b, p), load(system.hessian, (a, b)))
