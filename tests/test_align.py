import naive
import numpy as np
import pytest

import seqreg_dask as sr

T = np.linspace(0, 1, 101)


def srvf_of(values):
    slope = np.gradient(values, T)
    return np.sign(slope) * np.sqrt(np.abs(slope))


def shape(t):
    return np.sin(5 * np.pi * t) * (1 + t)


def test_a_late_function_gets_a_warp_above_the_identity():
    warp = T + 0.1 * np.sin(np.pi * T)
    late = shape(np.interp(T, warp, T))  # the event at t happens at warp(t)
    found = sr.align(srvf_of(shape(T)), srvf_of(late))
    assert found.shape == T.shape
    np.testing.assert_allclose(found, warp, atol=0.012)


def test_the_path_is_as_good_as_the_textbook_recursions():
    rng = np.random.default_rng(0)
    references, srvf = rng.standard_normal((3, 13)), rng.standard_normal(13)
    for reference, warp in zip(references, sr.align(references, srvf) * 12, strict=True):
        cost = sum(
            naive.edge_cost(reference, srvf, (i, warp[i]), (i + 1, warp[i + 1])) for i in range(12)
        )
        assert cost == pytest.approx(naive.best_path_cost(reference, srvf), rel=1e-3)


def test_references_do_not_affect_one_another_and_scale_does_not_matter():
    rng = np.random.default_rng(1)
    references, srvf = (
        naive.smooth_noise(rng, 19, 60, 0.05),
        naive.smooth_noise(rng, 1, 60, 0.05)[0],
    )
    together = sr.align(references, srvf)
    np.testing.assert_array_equal(
        together, [sr.align(r * 2.0**90, srvf * 2.0**-90) for r in references]
    )
    assert (np.diff(together) > 0).all()
    assert (together[:, [0, -1]] == [0, 1]).all()


@pytest.mark.parametrize("srvf", [np.zeros(101), srvf_of(shape(T))])
def test_a_function_is_aligned_with_itself(srvf):
    np.testing.assert_allclose(sr.align(srvf, srvf), T, atol=1e-12)


@pytest.mark.parametrize(
    ("references", "srvf", "cause"),
    [
        (np.ones((2, 9)), np.ones(8), "shape"),
        (np.ones(8), np.ones((2, 8)), "shape"),
        ([np.nan] * 8, np.ones(8), "NaN"),
        ("text", np.ones(8), "numbers"),
        ([1], [1], "points"),
    ],
)
def test_bad_input_is_named(references, srvf, cause):
    with pytest.raises(sr.SeqregError, match=cause):
        sr.align(references, srvf)
