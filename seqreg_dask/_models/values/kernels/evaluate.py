"""The likelihood of every function in every particle, and its derivatives."""

from typing import NamedTuple

import numpy as np

from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, lane_sum, load, store
from .layout import Fit, Scratch, System, Table
from .noise import log_density, set_filters
from .slopes import fill_gradient, fill_system
from .trace import set_series, trace


@inner
def turn_to(table: Table, j: int, fit: Fit, p: int, scratch: Scratch) -> int:
    """The j-th function in the table's order, with the series and the filters set for it."""
    i = table.order[j]
    if j == 0:
        set_series(fit, p, scratch.series)
    if j == 0 or table.pattern[i] != table.pattern[table.order[j - 1]]:
        set_filters(table, i, fit, p, scratch.filters)
    return i


@kernel
def log_likelihoods(
    table: Table, fit: Fit, latents: np.ndarray, scratch: Scratch, out: np.ndarray
) -> None:
    """`out` is (settings of the noise, n, P), and is not tempered."""
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = turn_to(table, j, fit, p, scratch)
            trace(table, i, fit, p, (latents, i, p), scratch)
            for s in range(len(out)):
                store(out, (s, i, p), log_density(table, i, s, fit, scratch))


class Derivatives(NamedTuple):
    log_likelihoods: np.ndarray  # (n, P)
    by_latents: np.ndarray  # (n, D + 1, P) tempered
    by_coefficients: np.ndarray  # (B, P) tempered


@kernel
def derivatives(
    table: Table, fit: Fit, latents: np.ndarray, scratch: Scratch, out: Derivatives
) -> None:
    """The sums by the coefficients start as zeros."""
    rows, row = latents.shape[1], scratch.row
    for p in range(0, latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = turn_to(table, j, fit, p, scratch)
            trace(table, i, fit, p, (latents, i, p), scratch)
            store(out.log_likelihoods, (i, p), log_density(table, i, 0, fit, scratch))
            fill_gradient(table, i, fit, True, scratch)
            for a in range(rows):
                store(out.by_latents, (i, a, p), load(row, a))
            for b in range(len(row) - rows):
                total = load(out.by_coefficients, (b, p)) + load(row, rows + b)
                store(out.by_coefficients, (b, p), total)


class Systems(NamedTuple):
    """The derivatives of each function's tempered log likelihood, by its latent values."""

    height: np.ndarray  # (n, P)
    gradient: np.ndarray  # (n, D, P)
    hessian: np.ndarray  # (n, D, D, P) minus the second derivatives


@kernel
def systems(
    table: Table,
    fit: Fit,
    latents: np.ndarray,
    work: tuple[Scratch, System],
    out: tuple[Systems, np.ndarray],
) -> None:
    """Fill in each particle's or, if there is room for them, only the first block's mean Hessians.

    Those are (n, columns, columns). One kernel has both jobs, as it is slow to compile.
    """
    (scratch, system), (each, means) = work, out
    for p in range(0, WIDTH if len(means) else latents.shape[2], WIDTH):
        for j in range(len(latents)):
            i = turn_to(table, j, fit, p, scratch)
            trace(table, i, fit, p, (latents, i, p), scratch)
            height = log_density(table, i, 0, fit, scratch) * table.power[i]
            fill_system(table, i, fit, scratch, system)
            if len(means):
                for a in range(len(system.step)):
                    for b in range(a + 1):
                        mean = lane_sum(load(system.hessian, (a, b))) / WIDTH
                        means[i, a, b] = means[i, b, a] = mean
                continue
            store(each.height, (i, p), height)
            for a in range(len(system.step)):
                store(each.gradient, (i, a, p), load(system.gradient, a))
                for b in range(a + 1):
                    store(each.hessian, (i, a, b, p), load(system.hessian, (a, b)))
                    store(each.hessian, (i, b, a, p), load(system.hessian, (a, b)))
