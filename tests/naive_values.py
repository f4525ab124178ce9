"""The values model of docs/model.md in plain NumPy, with a sampler that shares nothing with ours.

`python tests/naive_values.py` makes data/values.json again, in about 20 minutes. Arrays have
chains first, and values are standardised.
"""

import json
from pathlib import Path

import numpy as np
from scipy import integrate, special

SPREAD_SCALES = np.array([1, 0.5, 0.08, 0.25, 0.25])  # level, log scale, shift, stretch, warp
NOISE_MEANS = np.array([0, 0, 0, 0, np.log(0.05), -1, 2.5, 0, 0])
NOISE_SDS = np.array([0.5, 0.5, 0.5, 0.5, 1.5, 2, 1.2, 0.5, 0.5])
DRIFT_SDS = np.array([5, 0.2, 0.03, 0.1, 0.02])
MIDDLE_SDS = np.array(
    [0.05, 0.005, 0.05, 0.025]
)  # of the lines in the middle year, but the level's
EFFECT_SDS = np.array([1, 0.5, 0.08, 0.25, 0.04])
MONTHS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) / 365

WARP_SPREADS = np.linspace(0, 1.5, 6001)
WARP_SHARES = integrate.cumulative_trapezoid(
    np.exp(-((WARP_SPREADS / 0.25) ** 2) / 2) / (0.04**2 + WARP_SPREADS**2) ** 2, initial=0
)
WARP_SHARES /= WARP_SHARES[-1]

# A small problem: six monthly years, three segments and two harmonics and a covariate.
YEARS, SEGMENTS, VARIANCES = np.arange(2000, 2006), 3, np.array([1, 1, 1, 0.1, 0.1])
CONSTANTS = {"knee": 1, "centre": 0, "unit": 1, "period": 1.0, "cells": 73, "step": 1 / 12}
HEIGHTS = [0.0, 1.0, 0.2]
AXES = np.array([[-2, 3, -1] / np.sqrt(14), [4, 1, -5] / np.sqrt(42)])  # the stretch, and the rest
MODEL = {
    "n_basis": 5,
    "n_knots": SEGMENTS + 1,
    "coefficient_variance": VARIANCES.tolist(),
    "noise_shape": 6.0,
    "noise_scale": 0.4,
    "transform": "none",
    "constants": CONSTANTS
    | {"origin": 2001.0, "covariate_means": [1.0], "covariate_sds": [2.0], "heights": HEIGHTS},
}
DECADES = (YEARS - 2001) / 10
COVARIATE = np.array([2.0, -1.5, 0.5, 4, 1, -0.5])
SIZES = {
    "coefficient": 5,
    "noise": 10,
    "spread": 5,
    "drift": 4 + SEGMENTS - 1,
    "middle": 2 + SEGMENTS - 1,
    "effect": 3 + SEGMENTS - 1,
    "memory": 3,
    "score": len(YEARS) * (SEGMENTS + 2),
}
# The coordinates that channels share: those of the shift and the warp.
TIMING = np.concatenate(
    [
        np.arange(size) % (SEGMENTS + 2 if name == "score" else size)
        >= {"drift": 3, "middle": 1}.get(name, 2)
        if name not in ("coefficient", "noise")
        else np.zeros(size, bool)
        for name, size in SIZES.items()
    ]
)


def increments_of(warp, axes=AXES):
    return special.softmax(warp @ axes, axis=-1)


def template_times(shift, warp, times, open_ends, axes):
    """γ⁻¹ (chains, T)."""
    increments = increments_of(warp, axes)
    starts, count = np.cumsum(increments, axis=-1) - increments, increments.shape[-1]
    origin = shift - (0 if open_ends else np.mean(starts - np.arange(count) / count, axis=-1))
    turns, within = np.divmod(times - origin[:, None], 1)
    passed = (within[..., None] - starts[:, None]) / increments[:, None]
    return turns + np.clip(passed, 0, 1).mean(axis=-1)


def means(coefficients, latents, starts, ends, period=1, open_ends=False, axes=AXES):
    """(chains, bins). `latents` has the level, log scale, shift, warp and tilt."""
    shift, warp = latents[:, 2], latents[:, 3:-1]
    first, last = (template_times(shift, warp, t, open_ends, axes) for t in (starts, ends))
    season = 0
    for h in range(1, coefficients.shape[1] // 2 + 1):
        angle, damping = np.pi * h * (first + last) / period, np.sinc(h * (last - first) / period)
        a, b = coefficients[:, 2 * h - 1, None], coefficients[:, 2 * h, None]
        season += damping * (a * np.cos(angle) + b * np.sin(angle))
    line = coefficients[:, :1] + latents[:, :1] + latents[:, -1:] * ((starts + ends) / 2 - 0.5)
    return line + np.exp(latents[:, 1:2]) * season


def noise_root(noise, starts, ends, step, open_ends=False):
    """The lower Cholesky factor (chains, bins, bins) of the noise's scale matrix."""
    angle = np.pi * (starts + ends) / (2 if open_ends else 1)
    waves = [angle**0, np.cos(angle), np.sin(angle), np.cos(2 * angle), np.sin(2 * angle)]
    rate, white = np.exp(-noise[:, [5, 8, 9]] @ waves[:3]), special.expit(noise[:, 6, None, None])

    def variance(x):
        return 2 * (x + np.expm1(-x)) / x**2

    # Time in memories. A gap has the memory of the bin after it.
    x, bins = rate * (ends - starts), np.arange(len(starts))
    after = np.cumsum(rate * np.diff(ends, prepend=0), axis=1)
    gaps = (after - x)[:, :, None] - after[:, None]
    reach, gaps = -np.expm1(-x) / x, np.maximum(gaps, gaps.transpose(0, 2, 1))
    matrix = reach[:, :, None] * reach[:, None] * np.exp(-np.maximum(gaps, 0))
    matrix[:, bins, bins] = variance(x)
    usual = np.sqrt(variance(rate * step))
    matrix = (1 - white) * matrix / usual[:, :, None] / usual[:, None] + white * np.eye(len(bins))
    return np.exp(noise[:, :5] @ waves)[..., None] * np.linalg.cholesky(matrix)


def innovations(residuals, root):
    out = np.empty_like(residuals)
    for m in range(residuals.shape[1]):
        known = np.einsum("ck,ck->c", root[:, m, :m], out[:, :m])
        out[:, m] = (residuals[:, m] - known) / root[:, m, m]
    return out


def log_density(residuals, noise, root):
    dof = 4 + np.exp(noise[:, 7:8])
    each = special.gammaln((dof + 1) / 2) - special.gammaln(dof / 2) - np.log(np.pi * dof) / 2
    each = each - (dof + 1) / 2 * np.log1p(innovations(residuals, root) ** 2 / dof)
    return np.sum(each - np.log(np.einsum("cmm->cm", root)), axis=1)


def spreads_of(scores):
    """(chains, 5), from standard Gaussian scores. The warp's quantiles come from a table."""
    spreads = -SPREAD_SCALES * special.ndtri(special.ndtr(scores) / 2)
    spreads[:, -1] = np.interp(special.ndtr(-scores[:, -1]), WARP_SHARES, WARP_SPREADS)
    return spreads


def unfold(draws):
    """The small problem's parameters, from coordinates whose prior is standard Gaussian."""
    parts = dict(zip(SIZES, np.split(draws, np.cumsum(list(SIZES.values()))[:-1], 1), strict=True))
    gamma = special.gammaincinv(MODEL["noise_shape"], special.ndtr(parts["noise"][:, :1]))
    noise = np.c_[
        np.log(MODEL["noise_scale"] / gamma) / 2, NOISE_MEANS + NOISE_SDS * parts["noise"][:, 1:]
    ]
    spreads = spreads_of(parts["spread"])
    curvature, drifts = 2 * parts["drift"][:, :1], parts["drift"][:, 1:] * DRIFT_SDS
    intercepts = parts["middle"] * MIDDLE_SDS - drifts[:, 1:] * DECADES.mean()
    effects = parts["effect"] * EFFECT_SDS / 2
    memory = 2 * special.betaincinv(2, 2, special.ndtr(parts["memory"])) - 1
    scores = parts["score"].reshape(len(draws), len(YEARS), -1).copy()
    for i in range(1, len(YEARS)):
        scores[:, i, :3] = memory * scores[:, i - 1, :3] + np.sqrt(1 - memory**2) * scores[:, i, :3]
    latents = scores * spreads[:, None]
    latents[..., 1:] += intercepts[:, None]
    latents += drifts[:, None] * DECADES[:, None] + effects[:, None] * (COVARIATE - 1)[:, None]
    latents[..., 0] += curvature * DECADES**2
    tilt = (drifts[:, :1] + 2 * curvature * DECADES) / 10
    return {
        "coefficient": parts["coefficient"] * np.sqrt(VARIANCES),
        "noise": noise,
        "spreads": spreads,
        "drifts": drifts,
        "intercepts": intercepts,
        "effects": effects,
        "memory": memory,
        "latents": np.concatenate([latents, tilt[..., None]], axis=2),
    }


def variables(state):
    """As the posterior Dataset has them."""
    latents, noise, scales = state["latents"], state["noise"], np.exp(state["latents"][..., 1])
    kinds = "level", "scale", "shift", "stretch", "warp"
    increments = increments_of(latents[..., 3:-1])
    starts = np.cumsum(increments, axis=-1) - increments - np.arange(SEGMENTS) / SEGMENTS
    return {
        "coefficient": state["coefficient"],
        "sigma2": np.exp(2 * noise[:, 0]),
        "noise_season": noise[:, 1:5],
        "noise_memory_season": noise[:, 8:],
        "shift_intercept": state["intercepts"][:, 1],
        "warp_intercept": state["intercepts"][:, 2:] @ AXES,
        "warp_drift": state["drifts"][:, 3:] @ AXES,
        "noise_white": special.expit(noise[:, 6]),
        "level": state["coefficient"][:, :1] + latents[..., 0],
        "scale": scales / scales.mean(axis=1, keepdims=True),
        "increment": increments,
        "phase_start": latents[..., 2] - starts.mean(axis=-1),
        **{f"{kind}_spread": state["spreads"][:, k] for k, kind in enumerate(kinds)},
        **{f"{kind}_drift": state["drifts"][:, k] for k, kind in enumerate(kinds[:3])},
        **{f"{kind}_effect": state["effects"][:, [k]] for k, kind in enumerate(kinds[:3])},
        **{f"{kind}_memory": state["memory"][:, k] for k, kind in enumerate(kinds[:3])},
    }


def simulate(state, rng):
    """(years, 12), from the first chain."""
    root = noise_root(state["noise"], MONTHS[:-1], MONTHS[1:], 1 / 12)[0]
    shocks = rng.standard_t(4 + np.exp(state["noise"][0, 7]), (len(YEARS), 12))
    coefficients = np.repeat(state["coefficient"][:1], len(YEARS), axis=0)
    return means(coefficients, state["latents"][0], MONTHS[:-1], MONTHS[1:]) + shocks @ root.T


def log_likelihood(state, values):
    total, roots = 0, {}
    for row, latents in zip(values, state["latents"].transpose(1, 0, 2), strict=True):
        known = np.isfinite(row)
        starts, ends = MONTHS[:-1][known], MONTHS[1:][known]
        if (key := known.tobytes()) not in roots:
            roots[key] = noise_root(state["noise"], starts, ends, 1 / 12)
        residuals = row[known] - means(state["coefficient"], latents, starts, ends)
        total += log_density(residuals, state["noise"], roots[key])
    return total


def sample(values, start, rng, chains=400, steps=60_000):
    """Random-walk Metropolis, with every other step along a ridge that such a walk is slow on.

    The walk's covariance is the chains' during the first third, and then stays.
    """

    def height(draws):
        return log_likelihood(unfold(draws), values) - np.sum(draws**2, axis=1) / 2

    draws = start + 0.02 * rng.standard_normal((chains, len(start)))
    heights, kept = height(draws), []
    for step in range(steps):
        if step < steps // 3 and step % 100 == 0:
            root = np.linalg.cholesky(np.cov(draws.T))
        reach = np.exp(rng.uniform(np.log(0.04), np.log(0.35), (chains, 1)))
        moved = draws + reach * rng.standard_normal(draws.shape) @ root.T
        if step % 2:
            move = _rescaled if step % 4 == 1 else _traded
            moved, log_jacobian = move(draws, step // 4 % 3, rng)
        else:
            log_jacobian = 0
        proposed = height(moved)
        take = proposed - heights + log_jacobian > -rng.standard_exponential(chains)
        draws[take], heights[take] = moved[take], proposed[take]
        if step >= steps // 3 and step % 100 == 0:
            kept.append(draws.copy())
    return np.array(kept)


def _traded(draws, kind, rng):
    """All years' level, log scale or shift rises by one amount, and the template undoes it."""
    moved, state = draws.copy(), unfold(draws)
    spread, memory = state["spreads"][:, kind, None], state["memory"][:, kind, None]
    scores = rng.normal(0, 0.8, (len(draws), 1))
    later = np.repeat(np.sqrt((1 - memory) / (1 + memory)), len(YEARS) - 1, axis=1)
    moved[:, kind - SIZES["score"] :: SEGMENTS + 2] += scores * np.c_[np.ones(len(draws)), later]
    amount, waves = scores * spread, draws[:, 1:5:2] + 1j * draws[:, 2:5:2]
    if kind == 0:
        moved[:, :1] -= amount
    else:
        waves = waves * np.exp(-amount * (1 if kind == 1 else 2j * np.pi * np.arange(1, 3)))
        moved[:, 1:5:2], moved[:, 2:5:2] = waves.real, waves.imag
    return moved, -4 * amount[:, 0] * (kind == 1)


def _rescaled(draws, kind, rng):
    """One spread and its scores move oppositely, which leaves the latent values."""
    moved, place = draws.copy(), SIZES["coefficient"] + SIZES["noise"] + kind
    moved[:, place] += rng.normal(0, 0.6, len(draws))
    old, new = (special.ndtri(special.ndtr(x[:, place]) / 2) for x in (draws, moved))
    moved[:, kind - SIZES["score"] :: SEGMENTS + 2] *= (old / new)[:, None]
    return moved, len(YEARS) * np.log(old / new)


def main():
    rng = np.random.default_rng(0)
    truth = 0.7 * rng.standard_normal(sum(SIZES.values()))
    truth[1:3] = 1.2, -0.8  # a clear season
    values = simulate(unfold(truth[None]), rng)
    values[4, 3:6] = np.nan
    draws, posterior = sample(values, truth, rng), {}
    for name, found in variables(unfold(draws.reshape(-1, draws.shape[2]))).items():
        halves = [half.mean(axis=0) for half in np.split(found, 2)]
        print(name, "halves differ by", np.max(abs(halves[0] - halves[1]) / found.std(axis=0)))
        posterior[name] = {
            "mean": found.mean(0).round(5).tolist(),
            "sd": found.std(0).round(5).tolist(),
        }
    rows = np.where(np.isnan(values), None, values).tolist()
    path = Path(__file__).parent / "data" / "values.json"
    path.write_text(json.dumps({"values": rows, "posterior": posterior}))


if __name__ == "__main__":
    main()
