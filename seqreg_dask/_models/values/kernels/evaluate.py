"""The likelihood of every function in every particle, and its derivatives."""

import numpy as np

from ...._kernels.jit import kernel
from ...._kernels.lanes import WIDTH, lane_sum, load, store
from .layout import Fit, Scratch, System, Table
from .noise import differentiate, log_density, set_filters
from .trace import trace


@kernel
def log_likelihoods(
    table: Table, fit: Fit, latents: np.ndarray, scratch: Scratch, out: np.ndarray
) -> None:
    """`out` is (settings of the noise, n, P), and is not tempered."""
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = table.order[j]
            set_filters(table, j, fit, p, scratch.filters)
            trace(table, i, fit, p, (latents, i, p), 0, scratch)
            for s in range(len(out)):
                store(out, (s, i, p), log_density(table.counts[i], s, scratch))


@kernel
def derivatives(
    table: Table,
    fit: Fit,
    latents: np.ndarray,
    scratch: Scratch,
    system: System,
    out: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
) -> None:
    """Fill the log likelihoods (n, P), and the tempered gradient by the latents (n, D + 1, P).

    Add to the gradient by the coefficients (B, P). Add the curvature, summed over the particles,
    to the lower triangles of the last array (n, columns, columns), unless that has no columns.
    """
    log_likelihood, by_latents, by_coefficients, curvature = out
    rows, columns, curved = latents.shape[1], len(system.gradient), curvature.shape[1]
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = table.order[j]
            set_filters(table, j, fit, p, scratch.filters)
            trace(table, i, fit, p, (latents, i, p), columns, scratch)
            store(log_likelihood, (i, p), log_density(table.counts[i], 0, scratch))
            differentiate(table.counts[i], table.power[i], columns, curved, scratch, system)
            for a in range(rows):
                store(by_latents, (i, a, p), load(system.gradient, a))
            for b in range(columns - rows):
                total = load(by_coefficients, (b, p)) + load(system.gradient, rows + b)
                store(by_coefficients, (b, p), total)
            for a in range(curved):
                for b in range(a + 1):
                    curvature[i, a, b] += lane_sum(load(system.hessian, (a, b)))
