"""Where the values model's chains start: near a mode, since Newton proposals fail far from one."""

import numpy as np

from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from .cells import Cells
from .kernels.layout import LEVEL, LOG_SD, NOISE_ROWS, VALUE
from .laplace import improve, scattered
from .parameters import KINDS, NOISE_MEANS, NOISE_SDS, SPREAD_SCALES, FullModel
from .redraw import search
from .state import State
from .sweep import Sweeper
from .target import Target

_ROUNDS, _STEPS = 3, 3  # of fitting in turn, and of the noise and spreads in each
_SEARCHES = 2  # rounds that look for each function's best mode afresh
_NOISE_REACHES = (0.6, 0.4, 0.25, 0.15)  # of a random search, in prior sds
_NOISE_TRIES = 4  # for each lane


def start_chains(
    model: FullModel, data: Cells, quantile: float, chains: int, rng: np.random.Generator
) -> Sweeper:
    """Fit the template, the noise and the latent values in turn, from one function's shape."""
    target, count = Target(model, data), len(data)
    state = _flat(target)
    _fit_levels(target, state)
    _fit_template(target, state)
    oddness = -target.log_likelihoods(state)[:, 0] / data.count
    reference = np.argsort(oddness, kind="stable")[int(quantile * count)]
    _fit_template(Target(model, data, 1 + count * (np.arange(count) == reference)), state)
    _fit_noise(target, state, rng)
    return _chains(target, state, _ROUNDS, chains, rng)


def restart_chains(model: FullModel, earlier: Sweeper, rng: np.random.Generator) -> Sweeper:
    """For the same functions under another prior, from where one of the `earlier` chains is."""
    state, chains = earlier.state.take(np.zeros(WIDTH, int)), earlier.state.noise.shape[1]
    target = Target(model, earlier.target.data)
    _fit_template(target, state)
    return _chains(target, state, 1, chains, rng)


def _chains(
    target: Target, state: State, rounds: int, chains: int, rng: np.random.Generator
) -> Sweeper:
    for done in range(rounds):
        if done < _SEARCHES:
            latents, found = search(target, state, target.prior(state), rng)
            state.latents[:] = np.take_along_axis(
                latents, found.height.argmax(axis=1)[:, None, None], 2
            )
        state.latents[:, LEVEL + 1 : -1] -= state.means[LEVEL + 1 : -1].astype(np.float32)
        _fit_template(target, state)
        target.climb(state, target.prior(state), 3)
        for _ in range(_STEPS):
            curvature = improve(target, state)
    return Sweeper(target, scattered(target, state, curvature, chains, rng), {}, rng)


def _flat(target: Target) -> State:
    """One block of equal particles, with no season."""
    rows = target.size + 1
    spreads, noise = np.ones((rows, WIDTH)), np.zeros((NOISE_ROWS, WIDTH))
    for kind, scale in SPREAD_SCALES.items():
        spreads[KINDS[kind]] = scale
    noise[LOG_SD + 1 :] = NOISE_MEANS[:, None]
    return State(
        coefficients=np.zeros((target.model.n_basis, WIDTH)),
        noise=noise,
        spreads=spreads,
        memory=np.zeros((rows, WIDTH)),
        drifts=np.zeros((target.model.terms, rows, WIDTH)),
        latents=aligned(len(target.data), rows, WIDTH),
    )


def _fit_levels(target: Target, state: State) -> None:
    """Each function's mean, and the line through them."""
    levels = target.data.cells[..., VALUE].sum(axis=1) / target.data.count
    decades = slice(target.model.effects.start)
    line = np.linalg.lstsq(np.c_[np.ones(len(levels)), target.terms[:, decades]], levels)[0]
    state.coefficients[0], state.drifts[decades, LEVEL] = line[0], line[1:, None]
    state.latents[:, LEVEL] = levels[:, None] - state.coefficients[0]
    target.set_tilts(state)


def _fit_template(target: Target, state: State) -> None:
    """By reweighted least squares."""
    precision, size = target.coefficient_precision, target.model.n_basis
    for _ in range(3):
        found = target.derivatives(state)
        curvature = target.curvatures(state)[:, -size:, -size:].sum(axis=0) + np.diag(
            precision[:, 0]
        )
        gradient = found.by_coefficients - precision * state.coefficients
        # Undamped, the step overshoots by up to half when the tails are heavy.
        state.coefficients += 0.8 * np.linalg.solve(curvature, gradient[:, :1])


def _fit_noise(target: Target, state: State, rng: np.random.Generator) -> None:
    for reach in _NOISE_REACHES:
        steps = rng.standard_normal((_NOISE_TRIES, *state.noise.shape))
        steps[0, :, 0] = 0
        noises = state.noise + reach * np.r_[2, NOISE_SDS / 2][:, None] * steps
        heights = target.total(target.log_likelihoods(state, noises))
        setting, lane = np.divmod(np.nanargmax(heights + target.log_prior_of_noise(noises)), WIDTH)
        state.noise[:] = noises[setting, :, lane, None]
