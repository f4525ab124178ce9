import numpy as np
import pytest

from seqreg_dask._smc import weights


def test_reweighing_normalises_and_returns_the_mean_gain():
    log_weight, log_total = weights.reweigh(np.log([0.5, 0.25, 0.25]), np.log([1, 2, 4]) - 900)
    np.testing.assert_allclose(np.exp(log_weight), [0.25, 0.25, 0.5])
    assert log_total == pytest.approx(np.log(2) - 900)
    assert weights.ess(log_weight) == pytest.approx(8 / 3)


def test_the_affordable_share_of_a_gaussian_gain():
    incremental_weight = np.random.default_rng(0).normal(
        0, 10, 100_000
    )  # its efficiency is exp(-variance)
    share = weights.affordable_share(weights.even(len(incremental_weight)), incremental_weight, 0.5)
    assert share == pytest.approx(np.sqrt(np.log(2)) / 10, rel=0.05)


@pytest.mark.parametrize(("scheme", "slack"), [("multinomial", 700), ("systematic", 1)])
def test_resampling_follows_the_weights_in_order(scheme, slack):
    log_weight = np.array([-np.inf, np.log(0.7), -np.inf, np.log(0.3), -np.inf])
    drawn = weights.ancestors(log_weight, 100_000, scheme, np.random.default_rng(0))
    assert set(drawn) == {1, 3}
    assert abs(np.sum(drawn == 1) - 70_000) <= slack
    assert (np.diff(drawn) >= 0).all()
