"""The model in the plainest NumPy and SciPy, sharing no code with the package."""

import numpy as np
from scipy.interpolate import BSpline

PAPER_TEMPLATE = np.array([1.0120, 2.4743, 2.0992, -4.1448, 4.1974, -2.3106, -2.0217, -1.8065])


def basis(times, size, kind="bspline", breaks=None):
    if kind == "fourier":
        waves = [f(2 * np.pi * r * times) for r in range(1, size + 1) for f in (np.cos, np.sin)]
        return np.sqrt(2) * np.array(waves[:size]).T
    breaks = np.r_[0, 0, 0, breaks or np.linspace(0, 1, size - 2), 1, 1, 1]
    return BSpline.design_matrix(np.clip(times, 0, 1), breaks, 3).toarray()


def design(knots, points, size, partition=None, kind="bspline", breaks=None):
    """(M, B): the mean of a function with these knots is this times the coefficients."""
    t = np.linspace(0, 1, points)
    u = np.interp(t, knots, np.linspace(0, 1, len(knots)) if partition is None else partition)
    return basis(u, size, kind, breaks) * np.sqrt(np.gradient(u, t))[:, None]


def knots_of(increments):
    knots = np.cumsum(np.insert(increments, 0, 0, axis=-1), axis=-1)
    knots[..., -1] = 1
    return knots


def draw_increments(rng, count, segments, kappa, min_slope=0.0):
    """From the prior, by rejection."""
    kept = np.empty((0, segments))
    while len(kept) < count:
        draws = rng.dirichlet(np.full(segments, kappa / segments), count)
        kept = np.vstack([kept, draws[draws.min(axis=1) >= min_slope / segments]])
    return kept[:count]


def means(coefficients, increments, points):
    return np.array(
        [design(k, points, len(coefficients)) @ coefficients for k in knots_of(increments)]
    )


def centred_phases(increments, points):
    """(n, M): γ_i ∘ γ̄⁻¹."""
    knots, t = knots_of(increments), np.linspace(0, 1, points)
    partition = np.linspace(0, 1, knots.shape[1])
    inverse = np.interp(t, knots.mean(axis=0), partition)
    return np.array([np.interp(inverse, partition, own) for own in knots])


def smooth_noise(rng, count, points, width):
    """Stationary, with unit variance and a Gaussian kernel of this width."""
    t, source = np.linspace(0, 1, points), np.linspace(-0.5, 1.5, 400)
    kernel = np.exp(-0.5 * ((t[:, None] - source) / width) ** 2)
    return rng.standard_normal((count, 400)) @ (kernel / np.linalg.norm(kernel, axis=1)[:, None]).T


def best_path_cost(reference, srvf, longest=7, samples=840):
    """The least ‖reference − (srvf ∘ γ) √γ′‖² over grid paths, by the textbook recursion."""
    points = len(srvf)
    cost = np.full((points, points), np.inf)
    cost[0, 0] = 0
    for i, j in np.ndindex(points, points):
        for a, b in np.ndindex(min(i, longest), min(j, longest)):
            edge = edge_cost(reference, srvf, (i - a - 1, j - b - 1), (i, j), samples)
            cost[i, j] = min(cost[i, j], cost[i - a - 1, j - b - 1] + edge)
    return cost[-1, -1]


def edge_cost(reference, srvf, start, end, samples=840):
    index, along = np.arange(len(srvf)), (np.arange(samples) + 0.5) / samples
    a, b = end[0] - start[0], end[1] - start[1]
    warped = np.interp(start[1] + b * along, index, srvf) * np.sqrt(b / a)
    return a * np.mean((np.interp(start[0] + a * along, index, reference) - warped) ** 2)


def slope_sd(places, values):
    """Of a least-squares slope under autoregressive scatter, from whole matrices."""
    design, heights, variances = np.c_[np.ones(len(places)), places], [], []
    lags, solver = abs(np.subtract.outer(*[np.arange(len(places))] * 2)), np.linalg.pinv(design)
    for rho in np.linspace(-0.95, 0.95, 20):
        covariance = rho**lags
        inverse = np.linalg.inv(covariance)
        normal = design.T @ inverse @ design
        left = values - design @ np.linalg.solve(normal, design.T @ inverse @ values)
        size = left @ inverse @ left / (len(places) - 2)
        volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(normal)[1]
        heights.append(np.log(1 - rho**2) - (volume + (len(places) - 2) * np.log(size)) / 2)
        variances.append(size * solver[1] @ covariance @ solver[1])
    return np.average(variances, weights=np.exp(heights - np.max(heights))) ** 0.5
