"""Chains that start apart, and the rehearsal of their moves."""

import numpy as np
import pytest
from planted import bumps
from seasonal import monthly

import seqreg_dask as sr
from seqreg_dask._io.intake.curves import as_curves
from seqreg_dask._models.values import joint, redraw, rehearsal, ridge, target
from seqreg_dask._models.values.likelihood import Values


@pytest.fixture
def chains():
    curves = as_curves(sr.read_observations(monthly(), year_start=1), False, True)
    likelihood = Values(Values.choose(sr.Model(), curves), curves.values.shape[1])
    sweeper = likelihood.start_chains(likelihood.prepare(curves), 0, 32, np.random.default_rng(0))
    for _ in range(16):
        sweeper.sweep()
    return sweeper


def sources(chains, spoilt):
    """Which chain each one is a copy of, after these have had their template upset."""
    chains.state.coefficients[1:, spoilt] *= -1
    before = chains.state.noise[0].copy()
    chains.replace_strays()
    return np.array([np.flatnonzero(before == now).item() for now in chains.state.noise[0]])


def test_a_stray_is_replaced_by_a_chain_of_its_own_kind(chains):
    now = sources(chains, [4, 7])
    assert np.flatnonzero(now != np.arange(32)).tolist() == [4, 7]
    np.testing.assert_array_equal(now % 2, np.arange(32) % 2)


def test_a_whole_kind_that_is_worse_stays_to_be_seen(chains):
    assert (sources(chains, slice(1, None, 2)) % 2).tolist() == [0, 1] * 16


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_clean_bumps_are_not_doubted_for_one_stray_chain(seed):
    curves = bumps(np.random.default_rng(0).normal(0, 0.03, 20), noise=0.01)
    model, options = sr.Model(likelihood="values"), {"burn_in": 32, "thinning": 1}
    posterior = sr.register(curves, model, particles=128, initial=20, seed=seed, options=options)
    assert posterior.attrs["checked_gap"] <= 1


def test_the_rehearsal_calls_the_moves_kernels_and_not_the_likelihoods(monkeypatch):
    called, moves = set(), {joint: "survey", ridge: "carry", redraw: "draw_candidates"}
    monkeypatch.setattr(target, "moves", None)
    monkeypatch.setattr(target.Target, "_fit", None)
    for module, name in moves.items():
        kernel = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, n=name, k=kernel: called.add(n) or k(*a))
    rehearsal.rehearse()
    assert called == set(moves.values())
