"""Move the noise's parameters, by choosing among several settings at once.

The residuals are the dear part of the likelihood, and all settings share them. The settings are
drawn round a point that is drawn round the present one, by steps that are reversible under a
Student's distribution like the shard's own. So any of them could have been the present one, and
one is kept in proportion to its posterior density over that distribution's.

Each half of the shard has the other's distribution, as its own would favour where it is already.
"""

from dataclasses import replace

import numpy as np

from ..._kernels.layout import aligned, pad
from ..._kernels.select import overwrite
from .frame import ROUNDING, spread_over
from .kernels.frame import decide
from .kernels.layout import LOG_MEMORY, LOG_SD, NOISE_ROWS, new_system
from .kernels.settings import Halves, NoisePrior, Settings, draw_settings, keep_setting, watch
from .parameters import NOISE_MEANS, NOISE_SDS, FullModel
from .shapes import seasonal
from .state import State
from .target import Target

_SETTINGS, _SHEARS = 5, 3
_NUDGE = 0.03  # of a row of the noise
_FLOOR = 0.1  # over the number of bins: a variance below that of any parameter
_ENOUGH = 128  # particles, for their moments. Fewer are averaged over several sweeps.


def noise_scales(model: FullModel, noise: np.ndarray, times: np.ndarray) -> np.ndarray:
    """(P, T), standardised, from the noise's rows (NOISE_ROWS, P).

    The times are (T,) or (P, T). If the model is bounded they are the template's.
    """
    rows = noise[LOG_SD:LOG_MEMORY]  # a constant and two harmonics, like a template
    season = seasonal(
        rows, np.broadcast_to(times, (len(rows.T), times.shape[-1])) / (1 + model.open_ends)
    )
    return np.maximum(np.exp(noise[LOG_SD, :, None] + season), model.floor)


class NoiseMove:
    def __init__(self, target: Target, state: State, streams: np.ndarray) -> None:
        self._target, self._state, self._streams = target, state, streams
        model, size = target.model, state.noise.shape[1]
        self._halves = Halves(
            members=np.repeat(np.eye(2, dtype=np.float32) * (2 / size), size // 2, axis=1),
            means=aligned(2, NOISE_ROWS),
            covariances=aligned(2, NOISE_ROWS, NOISE_ROWS),
            straight=aligned(NOISE_ROWS, size),
        )
        self._settings = Settings(
            noises=aligned(_SETTINGS, NOISE_ROWS, size),
            log_weights=aligned(_SETTINGS, size),
            log_likelihoods=aligned(_SETTINGS, len(state.latents), size),
        )
        scale = model.noise_scale / model.unit**2
        self._prior = NoisePrior(
            shape=float(model.noise_shape), scale=scale, means=NOISE_MEANS, sds=NOISE_SDS
        )
        self._system, self._watched = new_system(NOISE_ROWS), 0
        self.log_likelihoods = self._settings.log_likelihoods[0]  # (n, P) after the move
        self.precision = aligned(size)  # about what each particle's curvature is in proportion to

    def __call__(self, step_size: float, adapting: bool) -> float:
        """Returns the share of the particles that moved."""
        target, noise, settings = self._target, self._state.noise, self._settings
        self._draw(settings, step_size, adapting)
        target.log_likelihoods(self._state, settings.noises, settings.log_likelihoods)
        step = target.model.step
        moved = keep_setting(settings, target.power, step, self._streams, self.precision)
        noise[:] = settings.noises[0]
        return moved

    def with_template(self, step_size: float, adapting: bool, response: np.ndarray) -> float:
        """Move the noise by Metropolis-Hastings, while the template follows by its `response`.

        That is a shear, whose Jacobian is 1.
        """
        target, state, rates = self._target, self._state, []
        present, pair = (Settings(*(rows[:k] for rows in self._settings)) for k in (1, 2))
        target.log_likelihoods(state, out=present.log_likelihoods)
        for _ in range(_SHEARS):
            self._draw(pair, step_size, adapting)
            moved = state.coefficients + response @ (pair.noises[1] - state.noise)
            trial = replace(state, noise=pair.noises[1], coefficients=moved)
            target.log_likelihoods(trial, out=pair.log_likelihoods[1:])
            priors = [target.log_prior_of_template(each.coefficients) for each in (state, trial)]
            taken = pad(np.diff(pair.log_weights + priors, axis=0)[0].astype(np.float32))
            rates.append(decide(target.power, *pair.log_likelihoods, self._streams, taken))
            overwrite(state.noise, trial.noise, taken)
            overwrite(state.coefficients, trial.coefficients, taken)
            overwrite(pair.log_likelihoods[0], pair.log_likelihoods[1], taken)
        present.noises[0] = state.noise
        keep_setting(present, target.power, target.model.step, self._streams, self.precision)
        return sum(rates) / len(rates)

    def _draw(self, settings: Settings, step_size: float, adapting: bool) -> None:
        target, noise = self._target, self._state.noise
        step, size = target.model.step, noise.shape[1]
        self._watched += adapting or not self._watched
        weight = min(max(size / _ENOUGH, 1 / self._watched), 1.0)
        watch(noise, step, weight if adapting or self._watched == 1 else 0.0, self._halves)
        # Few particles show correlations that are not there.
        uncertainty = 1 + NOISE_ROWS * weight / (2 * size)
        widening = uncertainty, _FLOOR / max(float(np.sum(target.power * target.data.count)), 1)
        settings.noises[0] = noise
        draw_settings(
            self._halves,
            widening,
            self._prior,
            step,
            step_size,
            self._streams,
            self._system,
            settings,
        )


def template_response(target: Target, state: State) -> np.ndarray:
    """(B, NOISE_ROWS): how far the best template moves for one unit of each row of the noise.

    Under a bound, more noise and a deeper hidden cycle give much the same values. The derivatives
    are finite differences of the gradient, in a few particles.
    """
    size, nudges = target.model.n_basis, _NUDGE * np.eye(NOISE_ROWS, NOISE_ROWS + 1, 1)
    if target.model.fixed:
        return np.zeros((size, NOISE_ROWS))
    chosen = spread_over(state)[::4]
    few, count = state.take(np.repeat(chosen, NOISE_ROWS + 1)), len(chosen) * (NOISE_ROWS + 1)
    few.noise[:, :count] += np.tile(nudges, len(chosen))
    pulls = target.derivatives(few).by_coefficients[:, :count]
    pulls = pulls.reshape(size, len(chosen), -1).mean(axis=1)
    own = np.nan_to_num(
        target.curvatures(state.take(spread_over(state)))[:, -size:, -size:].sum(axis=0)
    )
    ridge = np.diag(target.coefficient_precision[:, 0] + ROUNDING * np.trace(own))
    return np.linalg.solve(own + ridge, np.nan_to_num(pulls[:, 1:] - pulls[:, :1]) / _NUDGE)
