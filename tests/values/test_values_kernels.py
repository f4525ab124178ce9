"""Each kernel of the values model against plain NumPy, with dense covariance matrices."""

from dataclasses import replace

import naive_values as naive
import numpy as np
import pytest
from scipy import stats
from values_case import POWERS, make_case

from seqreg_dask._kernels.elementary import lane_streams
from seqreg_dask._kernels.layout import aligned
from seqreg_dask._models.values.kernels.layout import LOG_DOF, Prior, new_system
from seqreg_dask._models.values.kernels.mixture import Mixture, draw_candidates
from seqreg_dask._models.values.kernels.newton import newton_steps, solve
from seqreg_dask._models.values.shapes import contrasts
from seqreg_dask._models.values.state import particles_of, state_of


def twin(target, state, samples, i, nudge=0):
    """Function i's log likelihoods and innovations, with its latent values and c nudged."""
    known = np.isfinite(samples.value[i])
    starts, ends = ((samples.time[i] + side * samples.width[i])[known] for side in (-0.5, 0.5))
    moved = np.c_[state.latents[i].T, state.coefficients.T].astype(float) + nudge
    latents, coefficients = np.split(moved, [target.size + 1], axis=1)
    period, open_ends = target.model.period, target.model.open_ends
    means = naive.means(
        coefficients, latents, starts, ends, period, open_ends, target.model.contrasts
    )
    residuals, noise = samples.value[i, known] - means, state.noise.T.astype(float)
    root = naive.noise_root(noise, starts, ends, 1 / 12, open_ends)
    return naive.log_density(residuals, noise, root), naive.innovations(residuals, root)


def slopes(target, state, samples, i, part):
    steps = 1e-6 * np.eye(target.size + 1 + target.model.n_basis)
    ends = [
        [twin(target, state, samples, i, side * step)[part] for step in steps] for side in (1, -1)
    ]
    return np.subtract(*ends) / 2e-6


CASES = [
    {"seed": 0},
    {"seed": 1, "segments": 2, "size": 3},
    {"seed": 2, "segments": 9, "size": 21, "period": 1.5},
    {"seed": 3, "period": 1.5, "open_ends": True},
]


@pytest.mark.parametrize("case", CASES)
def test_log_likelihoods(case):
    target, state, samples = make_case(**case)
    other = replace(state, noise=state.noise[:, ::-1])
    found = target.log_likelihoods(state, np.stack([state.noise, other.noise]))
    expected = [[twin(target, each, samples, i)[0] for i in range(3)] for each in (state, other)]
    np.testing.assert_allclose(found, expected, rtol=2e-4, atol=2e-3)


@pytest.mark.parametrize("case", CASES)
def test_gradients(case):
    target, state, samples = make_case(**case)
    found = target.derivatives(state)
    expected = np.array([POWERS[i] * slopes(target, state, samples, i, 0) for i in range(3)])
    by_latents, by_coefficients = np.split(expected, [target.size + 1], axis=1)
    np.testing.assert_allclose(found.by_latents, by_latents, rtol=5e-3, atol=2e-2)
    np.testing.assert_allclose(found.by_coefficients, by_coefficients.sum(0), rtol=5e-3, atol=2e-2)
    np.testing.assert_array_equal(found.log_likelihoods, target.log_likelihoods(state))


@pytest.mark.parametrize("heights", [(0, 1, 0.2), (0, 0, 0), (1, 0, 0, 0), (0, 1)])
def test_the_stretch_follows_the_heights_and_the_contrasts_are_orthonormal(heights):
    axes, centred = contrasts(len(heights), heights), np.subtract(heights, np.mean(heights))
    np.testing.assert_allclose(axes @ axes.T, np.eye(len(heights) - 1), atol=1e-12)
    np.testing.assert_allclose(axes.sum(axis=1), 0, atol=1e-12)
    np.testing.assert_allclose(axes[0] * np.linalg.norm(centred), centred, atol=1e-12)


def test_curvatures():
    target, state, samples = make_case(0)
    dof = 4 + np.exp(state.noise[LOG_DOF, :, None])
    for i, found in enumerate(target.curvatures(state)):
        columns = slopes(target, state, samples, i, 1)
        weights = (dof + 1) ** 2 / (dof + 3) / (dof + twin(target, state, samples, i)[1] ** 2)
        expected = POWERS[i] * np.einsum("apm,pm,bpm->ab", columns, weights, columns) / 16
        np.testing.assert_allclose(found, expected, rtol=2e-3, atol=1e-4 * expected.max())


def test_each_particles_newton_step():
    target, state, samples = make_case(0)
    heights, gradients, hessians = target.systems(state)
    size, dof = target.size, 4 + np.exp(state.noise[LOG_DOF, :, None])
    hessians[:, range(size), range(size)] += 1
    for i in range(3):
        height, errors = twin(target, state, samples, i)
        columns = slopes(target, state, samples, i, 1)[:size]
        weights = POWERS[i] * (dof + 1) ** 2 / (dof + 3) / (dof + errors**2)
        expected = np.einsum("apm,pm,bpm->abp", columns, weights, columns) + np.eye(size)[..., None]
        np.testing.assert_allclose(heights[i], POWERS[i] * height, rtol=2e-4, atol=2e-3)
        np.testing.assert_allclose(hessians[i], expected, rtol=5e-3, atol=1e-4 * expected.max())
    found = target.derivatives(state).by_latents[:, :-1]
    np.testing.assert_allclose(gradients, found, rtol=5e-3, atol=2e-2)
    matrices, pulls = np.moveaxis(hessians, -1, 1), np.moveaxis(gradients, -1, 1)[..., None]
    steps = np.linalg.solve(matrices.astype(float), pulls)[..., 0]
    solve(hessians, gradients, new_system(size))
    np.testing.assert_allclose(np.moveaxis(gradients, -1, 1), steps, rtol=5e-3, atol=2e-3)


def test_a_climb_never_goes_down_and_ends_where_the_posterior_is_level():
    target, state, _ = make_case(0)
    state.noise[:] = np.r_[0, naive.NOISE_MEANS][:, None]
    heights = [
        target.climb(state, target.prior(state), evaluations).height for evaluations in (1, 3, 60)
    ]
    assert (np.diff(heights, axis=0) >= 0).all()
    pull = target.derivatives(state).by_latents * state.spreads - state.latents / state.spreads
    assert np.median(np.abs(pull[:, :-1])) < 0.01


def test_noise_with_tails_too_light_for_float32_is_impossible():
    """Its density would not fall with the residuals, so one such particle takes all the weight."""
    target, state, _ = make_case(0)
    state.noise[LOG_DOF] = 20
    assert (target.log_prior_of_noise(state.noise) == -np.inf).all()


@pytest.mark.parametrize("step_size", [0.3, 1.0])
def test_newton_steps_have_their_density(step_size):
    rng, count = np.random.default_rng(0), 16_000
    root, factors, diagonal, gradient = (
        rng.normal(size=(3, 3)),
        [1, 2, 0.5],
        [1, 0.5, 2],
        [1, -2, 3],
    )
    columns = [
        np.repeat(np.float32(x)[:, None], count, axis=1) for x in (factors, diagonal, gradient)
    ]
    curvature = np.float32(root @ root.T), columns[0], columns[1]
    covariance = np.linalg.inv(curvature[0] * np.outer(factors, factors) + np.diag(diagonal))
    law = stats.multivariate_normal(
        step_size * covariance @ gradient, step_size * (2 - step_size) * covariance
    )
    steps, there, back = aligned(3, count), aligned(count), aligned(count)
    for returning, out in ((False, there), (True, back)):
        streams = lane_streams(rng)
        newton_steps(
            curvature, columns[2], step_size, returning, streams, new_system(3), steps, out
        )
    np.testing.assert_allclose(steps.mean(axis=1), law.mean, atol=0.03)
    np.testing.assert_allclose(np.cov(steps), law.cov, atol=0.02)
    np.testing.assert_allclose(back - there, law.logpdf(-steps.T) - law.logpdf(steps.T), atol=2e-3)


def test_candidates_weighted_by_their_ratio_have_the_prior():
    count, centres = 64_000, np.array([[1.0, 0], [-1, 0.5]])
    factors = np.array([[[1.5, 0], [0.6, 1]], [[1, 0], [-0.5, 0.8]]])

    def lanes(values):
        return np.repeat(np.float32(values)[..., None], count, axis=-1)

    mixture = Mixture(lanes(centres), lanes(factors), lanes([0.6, 0.3]))
    prior, latents, log_ratio = (
        Prior(lanes([[0.2, 0]]), lanes([1, 4])),
        aligned(1, 3, count),
        aligned(1, count),
    )
    streams = lane_streams(np.random.default_rng(0))
    draw_candidates(mixture, prior, 0, streams, new_system(2), latents, log_ratio)
    drawn, weight = latents[0, :2].T, np.exp(log_ratio[0])
    own = stats.multivariate_normal([0.2, 0], [1, 0.25]).pdf(drawn)
    first, second = (
        stats.multivariate_t(centre, np.linalg.inv(factor @ factor.T), df=16).pdf(drawn)
        for centre, factor in zip(centres, factors, strict=True)
    )
    np.testing.assert_allclose(
        weight, own / (0.6 * first + 0.3 * second + 0.1 * own), rtol=1e-3, atol=1e-9
    )
    assert weight.mean() == pytest.approx(1, abs=0.015)
    np.testing.assert_allclose(np.cov(drawn.T, aweights=weight), np.diag([1, 0.25]), atol=0.02)


def test_a_state_survives_being_stored_by_name():
    target, state, _ = make_case(0)
    model = target.model._replace(centre=300.0, unit=1e-3, middle=0.7)
    state.drifts[:2, 1:-1], state.drifts[2:, 0] = state.latents[:2, 1:-1], state.latents[1:, 0]
    state.latents[:, -1], state.spreads[-1] = 0, 1
    again = state_of(particles_of(state, model, 16), model)
    for name, values in vars(state).items():
        np.testing.assert_allclose(getattr(again, name), values, atol=2e-6)
