"""One seed, one set of particles."""

import dask
import pytest
from distributed import Client, LocalCluster
from samples import QUICK, assert_same_particles, small_curves

import seqreg_dask as sr
from seqreg_dask._smc import adaptive
from seqreg_dask._smc.shards import Runner


@pytest.mark.parametrize(("workers", "processes"), [(1, False), (2, False), (1, True), (2, True)])
@pytest.mark.slow
def test_any_cluster(undisturbed, tmp_path, workers, processes):
    settings = {
        "host": "127.0.0.1",
        "protocol": "tcp",
        "dashboard_address": "127.0.0.1:0",
        "threads_per_worker": 1,
    }
    with (
        LocalCluster(n_workers=workers, processes=processes, **settings) as cluster,
        Client(cluster),
    ):
        for store in (None, tmp_path / "run.zarr"):
            assert_same_particles(sr.register(small_curves(8), store=store, **QUICK), undisturbed)


def test_no_parallelism(undisturbed):
    with dask.config.set(scheduler="sync"):
        assert_same_particles(sr.register(small_curves(8), **QUICK), undisturbed)


def test_later_updates(undisturbed, store):
    curves = small_curves(8)
    sr.update(store, curves[5])
    assert_same_particles(sr.update(store, curves), undisturbed)
    assert_same_particles(sr.open_posterior(store), undisturbed)
    assert undisturbed.sweeps[5:].sum() > 0  # so the stored phases and tuning were used


def test_later_updates_with_a_model_that_was_chosen(tmp_path):
    curves, settings = small_curves(6), QUICK | {"model": None}
    sr.register(curves[:3], store=tmp_path / "run.zarr", **settings)
    assert_same_particles(sr.update(tmp_path / "run.zarr", curves), sr.register(curves, **settings))


def test_another_seed_gives_other_particles(undisturbed):
    other = sr.register(small_curves(8), seed=1, **QUICK)
    assert (other.sigma2 != undisturbed.sigma2).all()


def test_proposals_made_ahead_are_those_made_one_at_a_time(monkeypatch):
    stages, run = [], Runner.run

    def counted(self, stage, calls):
        stages.append(stage)
        return run(self, stage, calls)

    monkeypatch.setattr(Runner, "run", counted)
    curves, settings = small_curves(40), QUICK | {"initial": 25}
    ahead, rounds = sr.register(curves, **settings), stages.count("align")
    monkeypatch.setattr(adaptive, "_MOST_AHEAD", 0)
    assert_same_particles(sr.register(curves, **settings), ahead)
    assert rounds < 5 < 15 <= stages.count("align") - rounds
    assert ahead.sweeps.sum() > 0
