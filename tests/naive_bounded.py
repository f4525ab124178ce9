"""What bounds change in naive_values.py, with dense matrices and SciPy's distributions."""

import naive_values as naive
import numpy as np
from scipy import stats


def noise_root(noise, latents, starts, ends, open_ends=False, axes=naive.AXES):
    """As in naive_values.py, but with the noise's size at each bin's time in the template."""
    warp = latents[:, 2], latents[:, 3:-1]
    angle = np.pi * sum(naive.template_times(*warp, t, open_ends, axes) for t in (starts, ends))
    angle /= 2 if open_ends else 1
    waves = np.array([np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)])
    even = noise.copy()
    even[:, 1:5] = 0
    root = naive.noise_root(even, starts, ends, 1 / 12, open_ends)
    return np.exp(np.einsum("ck,kcm->cm", noise[:, 1:5], waves))[..., None] * root


def mean_below(limit, dof):
    hazard = np.exp(stats.t.logpdf(limit, dof) - stats.t.logcdf(limit, dof))
    return -(dof + limit**2) / (dof - 1) * hazard


def log_density(values, means, bounds, noise, root):
    dof, shocks, total = 4 + np.exp(noise[:, 7]), np.zeros(means.shape), 0
    for m, value in enumerate(np.clip(values, *bounds)):
        expected = means[:, m] + np.einsum("ck,ck->c", root[:, m], shocks)
        shocks[:, m] = score = (value - expected) / root[:, m, m]
        if side := {bounds[0]: 1, bounds[1]: -1}.get(value):
            total += stats.t.logcdf(side * score, dof)
            shocks[:, m] = side * mean_below(side * score, dof)
        else:
            total += stats.t.logpdf(score, dof) - np.log(root[:, m, m])
    return total


def simulate(state, bounds, rng):
    """(years, 12), from the first chain."""
    latents, periods = state["latents"][0], (naive.MONTHS[:-1], naive.MONTHS[1:])
    coefficients, noise = (state[k][:1].repeat(len(latents), 0) for k in ("coefficient", "noise"))
    means, root = naive.means(coefficients, latents, *periods), noise_root(noise, latents, *periods)
    dof, shocks, values = 4 + np.exp(noise[:, 7]), np.zeros(means.shape), np.empty(means.shape)
    for m in range(12):
        expected, shock = (
            means[:, m] + np.einsum("ck,ck->c", root[:, m], shocks),
            rng.standard_t(dof),
        )
        values[:, m] = np.clip(expected + root[:, m, m] * shock, *bounds)
        for side, bound in zip((1, -1), bounds, strict=True):
            beyond = side * mean_below(side * (bound - expected) / root[:, m, m], dof)
            shock = np.where(values[:, m] == bound, beyond, shock)
        shocks[:, m] = shock
    return values
