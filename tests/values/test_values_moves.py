"""Each move of the values model must leave the prior as it is if there are no data."""

import naive_values as naive
import numpy as np
import pytest
from scipy import special, stats
from values_case import make_case

from seqreg_dask._kernels.elementary import lane_streams
from seqreg_dask._models.values.frame import frame_of
from seqreg_dask._models.values.joint import JointMoves
from seqreg_dask._models.values.noise import NoiseMove
from seqreg_dask._models.values.regression import RegressionMove
from seqreg_dask._models.values.ridge import RidgeMove
from seqreg_dask._models.values.state import State
from seqreg_dask._models.values.target import Target

SIZE = 8000
KINDS = [0, 1, 2, 3, 4, 4]
DECADES = np.array([-0.1, 0, 0.1])
TERMS = np.c_[DECADES**0, DECADES, DECADES, DECADES**2]
DRIFT_SDS = np.zeros((4, 7))
DRIFT_SDS[:2, 1:6] = np.array([naive.MIDDLE_SDS, naive.DRIFT_SDS[1:]])[:, [0, 1, 2, 3, 3]]
DRIFT_SDS[2:, 0] = 5, 2


def from_the_prior(rng):
    """Of `make_case`'s model: three years, with six latent values each."""
    spreads = naive.spreads_of(rng.normal(size=(SIZE, 5))).T[KINDS]
    memory, drifts = np.zeros((7, SIZE)), DRIFT_SDS[..., None] * rng.normal(size=(4, 7, SIZE))
    memory[:3] = np.clip(2 * rng.beta(2, 2, (3, SIZE)) - 1, -0.98, 0.98)
    scores = rng.normal(size=(3, 7, SIZE))
    for i in (1, 2):
        scores[i] = memory * scores[i - 1] + np.sqrt(1 - memory**2) * scores[i]
    spreads = np.vstack([spreads, np.ones(SIZE)])
    noise = naive.NOISE_MEANS[:, None] + naive.NOISE_SDS[:, None] * rng.normal(size=(9, SIZE))
    return State(
        coefficients=rng.normal(size=(7, SIZE)),
        noise=np.vstack([-np.log(rng.gamma(2, size=SIZE)) / 2, noise]),
        spreads=spreads,
        memory=memory,
        drifts=drifts,
        latents=np.tensordot(TERMS, drifts, 1) + scores * spreads,
    )


def uniforms(state):
    """Each unknown, by the distribution function of its prior given the others."""
    spreads, memory, drifts = state.spreads[:6], state.memory[:6], state.drifts[:, :6]
    scores = (state.latents[:, :6] - np.tensordot(TERMS, drifts, 1)) / spreads
    scores[1:] = (scores[1:] - memory * scores[:-1]) / np.sqrt(1 - memory**2)
    normals = [
        state.coefficients,
        (state.noise[1:] - naive.NOISE_MEANS[:, None]) / naive.NOISE_SDS[:, None],
        state.drifts[DRIFT_SDS > 0] / DRIFT_SDS[DRIFT_SDS > 0, None],
        *scores,
    ]
    return np.vstack(
        [
            stats.norm.cdf(np.vstack(normals)),
            stats.gamma.cdf(np.exp(-2 * state.noise[0]), 2),
            stats.halfnorm.cdf(spreads[:4] / naive.SPREAD_SCALES[:4, None]),
            np.interp(spreads[4:], naive.WARP_SPREADS, naive.WARP_SHARES),
            stats.beta.cdf((memory[:3] + 1) / 2, 2, 2),
        ]
    )


@pytest.mark.parametrize("name", ["noise", "shear", "regression", "recentring", "joint", "shrink"])
def test_a_move_keeps_the_prior(name):
    rng, case = np.random.default_rng(0), make_case(0)[0]
    target, state, streams = (
        Target(case.model, case.data, 1e-9),
        from_the_prior(rng),
        lane_streams(rng),
    )
    noise, regression = NoiseMove(target, state, streams), RegressionMove(target, state, streams)
    joint, frame = JointMoves(target, state, streams), frame_of(case, state)
    # Curvatures only shape the proposals, so those of a likelihood that is not there will do.
    joint.refit(frame._replace(curvatures=0.02 * frame.curvatures))
    moves = {
        "noise": lambda: noise(0.7, adapting=True),
        "shear": lambda: noise.with_template(0.7, True, np.eye(7, 10) / 2),
        "regression": lambda: regression(rng),
        "recentring": lambda: joint.recentre(
            target.log_likelihoods(state), 0.5, rng.random() < 0.5
        ),
        "shrink": lambda: joint.shrink(
            target.log_likelihoods(state), np.ones(SIZE, np.float32), 0.5
        ),
        "joint": lambda: joint.step(np.ones(SIZE, np.float32), 0.2),
    }
    before = uniforms(state)
    for _ in range(12):
        moves[name]()
    after = uniforms(state)
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(before, after, strict=True)) < 0.5
    assert stats.kstest(after, "uniform", axis=1).pvalue.min() > 0.01 / len(after)


@pytest.mark.parametrize("power", [1e-9, 0.08])
def test_crossing_the_ridge_keeps_the_posterior(power):
    """Weighted by their likelihood, the prior's draws are the posterior's."""
    rng, case = np.random.default_rng(0), make_case(0)[0]
    target, state = Target(case.model, case.data, power), from_the_prior(rng)
    state.noise += 30 * np.minimum(state.spreads[4], 0.1) ** 2  # only for the regression to find
    move = RidgeMove(target, state, rng)
    move.refit()
    vars(state).update(vars(from_the_prior(rng)))
    target.set_tilts(state)
    known = target.log_likelihoods(state)
    weights = special.softmax(target.total(known))

    before = uniforms(state)
    assert np.mean([move(known) for _ in range(12)]) > 0.4
    after = uniforms(state)
    assert min(np.corrcoef(*pair)[0, 1] for pair in zip(before, after, strict=True)) < 0.2
    np.testing.assert_array_equal(known, target.log_likelihoods(state))
    changes = np.vstack([after - before, (after - 0.5) ** 2 - (before - 0.5) ** 2])
    assert np.all(abs(changes @ weights) <= 4 * np.sqrt(changes**2 @ weights**2))
