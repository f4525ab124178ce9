"""The measure by which two sets of draws are compared."""

import numpy as np
import pytest

from seqreg_dask._models.agreement import creep, gap, rhat, shows_warps, sketch
from seqreg_dask._models.particles import Particles
from seqreg_dask._smc.steps.chains import settled

SD = 0.01
PLACES = np.arange(40)[:, None, None] - 19.5
TRUTH = np.random.default_rng(9).normal(0, SD, (40, 6, 1))


def drawn(seed, sd=SD, more=0):
    return sketch(TRUTH + more + np.random.default_rng(seed).normal(0, sd, (40, 6, 4000)))


def test_draws_of_one_posterior_agree():
    assert gap(drawn(0), drawn(1)) < 0.1


def test_half_an_sd_in_the_delays_is_the_limit():
    signs = np.tile([1, -1, -1, 1], 10)[:, None, None]  # which have no trend
    assert gap(drawn(0), drawn(1, more=signs * SD / 2)) == pytest.approx(1, abs=0.03)


def test_a_quarter_in_the_widths_is_the_limit():
    assert gap(drawn(0), drawn(1, sd=1.25 * SD)) == pytest.approx(1, abs=0.03)


def test_a_trend_at_one_knot_shows_though_each_year_is_near():
    trend = 0.01 * SD * PLACES * (np.arange(6) == 2)[:, None]
    shift = np.linalg.norm(trend) / np.sqrt(drawn(0).trends.variance[2])
    assert gap(drawn(0), drawn(1, more=2 * trend)) == pytest.approx(4 * shift, rel=0.1)


def test_draws_that_are_not_numbers_never_agree():
    assert gap(drawn(0), drawn(1, more=np.nan)) > 1


def test_a_creep_shows_in_chains_that_lie_far_apart():
    rng = np.random.default_rng(0)
    steady = rng.normal(0, 10, 32) + rng.normal(size=(8, 32))
    creeping = steady + 0.3 * np.arange(8)[:, None]
    assert creep({"x": steady.ravel(), "fixed": np.ones((2, 256))}, 32) < 3
    assert creep({"x": creeping.ravel()}, 32) > 6


def test_warps_show_only_if_the_functions_lengths_differ_by_more_than_their_doubt():
    rng = np.random.default_rng(0)
    doubt, shifts, warps = rng.normal(0, 0.01, (40, 6, 200)), *rng.normal(0, 0.03, (2, 40, 6, 1))
    assert shows_warps(sketch(doubt + warps))
    assert not shows_warps(sketch(doubt + shifts[:, :1]))


@pytest.mark.parametrize("apart", [0, 1, 3])
def test_rhat_is_the_sd_of_all_draws_over_that_of_one_chain(apart):
    rng = np.random.default_rng(0)
    draws = rng.normal(0, SD, (40, 6, 50, 64)) + rng.normal(0, apart * SD, (40, 6, 1, 64))
    assert rhat(draws.reshape(40, 6, -1), 64) == pytest.approx(np.hypot(1, apart), rel=0.03)


class Stuck:
    """Chains that never leave their own places, which do not follow the kinds of start."""

    def __init__(self, apart, rate=0.5):
        self.local_rate, self.sweeps = rate, 0
        self.rng = np.random.default_rng(0)
        self.places = np.repeat(self.rng.normal(0, apart * SD, (10, 6, 32)), 2, axis=2)

    def sweep(self):
        self.sweeps += 1

    def particles(self, size):
        knots = self.places + self.rng.normal(0, SD, self.places.shape)
        return Particles(common={"x": np.ones((1, size))}, own={"knots": knots})

    def centred_knots(self, particles):
        return particles.own["knots"]


@pytest.mark.parametrize(("apart", "settles"), [(0, True), (2, False)])
def test_chains_in_modes_of_their_own_have_not_settled(apart, settles):
    chains = Stuck(apart)
    assert (settled(chains, chains, 64, range(1)).gap <= 1) == settles


@pytest.mark.parametrize(
    ("apart", "rate", "sweeps"), [(0, 0.5, 56), (0, 0.9, 48), (0, np.nan, 56), (2, 0.9, 48 + 112)]
)
def test_only_nearly_exact_moves_shorten_only_the_first_burn_in(apart, rate, sweeps):
    chains = Stuck(apart, rate)
    settled(chains, chains, 64, range(2))
    assert chains.sweeps == sweeps
