"""Where the values model's chains start: near a mode, since Newton proposals fail far from one."""

import numpy as np

from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned
from .apart import ApartSweeper
from .bins import Bins, centred
from .kernels.layout import LEVEL, LOG_SD, NOISE_ROWS, STRETCH, WARP
from .laplace import SLIGHT_GAIN, improve, scatter_latents, scattered
from .parameters import KINDS, LEVEL_SLOPE, NOISE_MEANS, NOISE_SDS, SPREAD_SCALES, FullModel
from .redraw import CENTRAL, search
from .state import State
from .sweep import Sweeper
from .target import Target
from .tied import TiedSweeper
from .wide import WideTarget, joined

_ROUNDS, _STEPS = 3, 3  # of fitting in turn, and of the noise and spreads in each
_TIED_ROUNDS = 6
_LEAST_SPREAD = 1e-3
_RIGID, _LOOSE = 0.05, 0.25  # the share of its warps that one kind keeps; the other's least spread
_LOOSE_WARP = 0.1  # the same for a warp whose prior is slight, and so far in its tail
_SEARCHES = 2  # rounds that look for each function's best mode afresh
_NOISE_REACHES = (0.6, 0.4, 0.25, 0.15)  # of a random search, in prior sds
_NOISE_TRIES = 4  # for each lane
_DAMPING = 0.8  # of the template's Newton step, which overshoots by up to half under heavy tails


def start_chains(
    model: FullModel,
    data: Bins,
    quantile: float,
    chains: int,
    rng: np.random.Generator,
    apart: bool = False,
) -> Sweeper:
    """Fit the template, the noise and the latent values in turn, from one function's shape.

    If the chains start `apart`, the even ones have no warps and the odd ones have large warps,
    each with the noise that suits that best.
    """
    target = Target(centred(model, data), data)
    state = _first_guess(target, quantile, target, rng)
    if not apart:
        return _chains(target, state, _ROUNDS, chains, rng)
    _fit(target, state, _SEARCHES, rng)
    _fit_drifts(target, state)
    _fit_template(target, state)
    kinds = []
    for kind in _rigid_and_loose(target, state):
        target.climb(kind, target.prior(kind), 3)
        curvature = improve(target, kind, _STEPS - 1, free=NOISE_ROWS + STRETCH).curvature
        kinds.append(scattered(target, kind, curvature, chains // 2, rng))
    return ApartSweeper(target, _in_turn(kinds, chains), rng)


def _rigid_and_loose(target: Target, state: State) -> list[State]:
    """Two copies of a block of equal particles, with far too little warp and with far too much."""
    rigid, loose = (state.take(np.zeros(WIDTH, int)) for _ in range(2))
    warps = slice(STRETCH, target.model.n_knots + 1)
    rigid.spreads[warps] *= _RIGID
    rigid.latents[:, warps] -= (1 - _RIGID) * target.departures(state)[:, warps]
    least = np.full(loose.spreads.shape, _LOOSE_WARP if target.model.slightness else _LOOSE)
    least[STRETCH] = _LOOSE
    loose.spreads[warps] = np.maximum(2 * loose.spreads, least)[warps]
    return [rigid, loose]


def _in_turn(kinds: list[State], chains: int) -> State:
    size = kinds[0].noise.shape[1]
    order = np.arange(chains) // 2 % size + np.arange(chains) % 2 * size
    both = {k: np.concatenate([getattr(s, k) for s in kinds], axis=-1) for k in vars(kinds[0])}
    return State(**both).take(order)


def _first_guess(target: Target, quantile: float, judge: Target, rng: np.random.Generator) -> State:
    """A first state: no timing, and the shape of the function at this `quantile` of oddness.

    Years are near enough in timing for their mean to be the most typical shape.
    """
    if not quantile and target.model.origin is not None:
        state = _averaged(target)
        for _ in range(2):
            _fit_noise(target, state, rng)
            _fit_template(target, state)
        return state
    state, count = _averaged(judge), len(judge.data)
    oddness = -judge.log_likelihoods(state)[:, 0] / judge.data.count
    reference = np.argsort(oddness, kind="stable")[int(quantile * count)]
    state = state if judge is target else _averaged(target)
    power = 1 + count * (np.arange(count) == reference)
    _fit_template(Target(target.model, target.data, power), state)
    _fit_noise(target, state, rng)
    return state


def _averaged(target: Target) -> State:
    state = flat_state(target)
    _fit_levels(target, state)
    _fit_template(target, state)
    return state


def start_tied_chains(
    target: WideTarget, quantile: float, chains: int, rng: np.random.Generator
) -> TiedSweeper:
    """Start chains for several channels. Each has its turn, then all seek the timing."""
    states = [_first_guess(part, quantile, target.parts[0], rng) for part in target.parts]
    for done in range(_TIED_ROUNDS):
        state = joined(states)
        if done < _SEARCHES:
            _best_modes(target, state, rng)
        _centre(target, state)
        factor = target.climb(state, target.prior(state), 3).factor
        _fit_spreads(target, state, factor)
        states = target.split(state)
        for part, own in zip(target.parts, states, strict=True):
            _fit_template(part, own)
            _fit_noise(part, own, rng)
    state = _in_turn(_rigid_and_loose(target, joined(states)), chains)
    state.noise += rng.standard_normal(state.noise.shape) / np.sqrt(target.data.count.sum())
    scatter_latents(target, state, rng)
    return TiedSweeper(target, target.split(state), {}, rng)


def _fit_spreads(target: Target, state: State, factor: np.ndarray) -> None:
    """One step of expectation and maximisation, for a block of equal particles."""
    roots = np.tril(factor[..., 0]).astype(float)
    variances = np.sum(np.linalg.pinv(np.nan_to_num(roots)) ** 2, axis=1)
    squares = np.mean(target.departures(state)[..., 0] ** 2 + variances, axis=0)
    warps = slice(WARP, target.model.n_knots + 1)
    squares[warps] = squares[warps].sum() / max(len(squares[warps]), 1)
    state.spreads[:-1] = np.sqrt(squares).clip(_LEAST_SPREAD)[:, None]


def restart_chains(
    model: FullModel, earlier: Sweeper, refit: bool, rng: np.random.Generator
) -> Sweeper:
    """The `earlier` chains under another prior or, with `refit`, new ones from one of them."""
    target = Target(centred(model, earlier.target.data), earlier.target.data)
    if not refit:
        return Sweeper(target, earlier.state, earlier.tuning, rng)
    state, chains = earlier.state.take(np.zeros(WIDTH, int)), earlier.state.noise.shape[1]
    _fit_template(target, state)
    return _chains(target, state, 1, chains, rng)


def _chains(
    target: Target, state: State, rounds: int, chains: int, rng: np.random.Generator
) -> Sweeper:
    curvature = _fit(target, state, rounds, rng)
    return Sweeper(target, scattered(target, state, curvature, chains, rng), {}, rng)


def _fit(target: Target, state: State, rounds: int, rng: np.random.Generator) -> np.ndarray:
    """Returns the curvature in the noise and the spreads."""
    several_modes = True
    for done in range(rounds):
        if done < _SEARCHES and several_modes:
            several_modes = _best_modes(target, state, rng)
        _fit_drifts(target, state)
        _fit_template(target, state)
        target.climb(state, target.prior(state), 3)
        curvature, steps = improve(target, state, _STEPS)
        if not (steps or several_modes):
            break
    return curvature


def _best_modes(target: Target, state: State, rng: np.random.Generator) -> bool:
    """Returns whether any function's best mode is not the one nearest to the usual timing."""
    latents, climbed = search(target, state, target.prior(state), rng)
    state.latents[:] = np.take_along_axis(latents, climbed.height.argmax(axis=1)[:, None, None], 2)
    return not np.all(climbed.height.max(axis=1) < climbed.height[:, CENTRAL] + SLIGHT_GAIN)


def _centre(target: Target, state: State) -> None:
    if not target.model.fixed:
        state.latents[:, LEVEL + 1 : -1] -= state.means[LEVEL + 1 : -1].astype(np.float32)


def _fit_drifts(target: Target, state: State) -> None:
    """Fit the drifts by ridge regression of the centred latent values, for equal particles."""
    _centre(target, state)
    middle = target.terms.mean(axis=0) * (not target.model.fixed)
    for row, sds in enumerate(target.design.drift_sds.T):
        design, values = (target.terms - middle) * sds, state.latents[:, row, 0]
        ridge = state.spreads[row, 0] ** 2 * np.eye(len(sds))
        drifts = sds * np.linalg.solve(design.T @ design + ridge, design.T @ values)
        state.drifts[:, row] = drifts[:, None]
    if not target.model.fixed:
        excess = np.mean(target.departures(state)[:, LEVEL])
        state.latents[:, LEVEL] -= excess
        state.coefficients[0] += excess
    target.set_tilts(state)


def flat_state(target: Target) -> State:
    """One block of equal particles, with no season unless the template is fixed."""
    rows = target.size + 1
    spreads, noise = np.ones((rows, WIDTH)), np.zeros((NOISE_ROWS, WIDTH))
    for kind, scale in SPREAD_SCALES.items():
        spreads[KINDS[kind]] = scale
    noise[LOG_SD + 1 :] = NOISE_MEANS[:, None]
    return State(
        coefficients=np.tile(target.model.fixed or np.zeros(target.model.n_basis), (WIDTH, 1)).T,
        noise=noise,
        spreads=spreads,
        memory=np.zeros((rows, WIDTH)),
        drifts=np.zeros((target.model.terms, rows, WIDTH)),
        latents=aligned(len(target.data), rows, WIDTH),
    )


def _fit_levels(target: Target, state: State) -> None:
    """Each function's mean, and the line through them."""
    levels, decades = target.levels, [] if target.model.origin is None else [LEVEL_SLOPE]
    if target.model.fixed:
        return
    line = np.linalg.lstsq(np.c_[np.ones(len(levels)), target.terms[:, decades]], levels)[0]
    state.coefficients[0], state.drifts[decades, LEVEL] = line[0], line[1:, None]
    state.latents[:, LEVEL] = levels[:, None] - state.coefficients[0]
    target.set_tilts(state)


def _fit_template(target: Target, state: State) -> None:
    """Fit the template by reweighted least squares."""
    precision, size = target.coefficient_precision, target.model.n_basis
    for _ in range(0 if target.model.fixed else 3):
        slopes = target.derivatives(state)
        curvature = target.curvatures(state)[:, -size:, -size:].sum(axis=0) + np.diag(
            precision[:, 0]
        )
        gradient = slopes.by_coefficients - precision * state.coefficients
        step = np.linalg.solve(curvature, gradient[:, :1])
        state.coefficients += _DAMPING * step
        if gradient[:, 0] @ step[:, 0] / 2 < SLIGHT_GAIN:
            break


def _fit_noise(target: Target, state: State, rng: np.random.Generator) -> None:
    for reach in _NOISE_REACHES:
        steps = rng.standard_normal((_NOISE_TRIES, *state.noise.shape))
        steps[0, :, 0] = 0
        noises = state.noise + reach * np.r_[2, NOISE_SDS / 2][:, None] * steps
        heights = target.total(target.log_likelihoods(state, noises))
        setting, lane = np.divmod(np.nanargmax(heights + target.log_prior_of_noise(noises)), WIDTH)
        state.noise[:] = noises[setting, :, lane, None]
