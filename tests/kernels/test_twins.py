"""Each kernel against a naive NumPy twin."""

import naive
import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from seqreg_dask._kernels.elementary import exp, lane_streams, log, uniform
from seqreg_dask._kernels.lanes import WIDTH, load, store
from seqreg_dask._kernels.layout import aligned
from seqreg_dask._models.elastic import collapsed
from seqreg_dask._models.elastic.kernels import chain, slots
from seqreg_dask._models.elastic.kernels import lattice as lattice_kernels
from seqreg_dask._models.elastic.kernels.layout import new_window
from seqreg_dask._models.elastic.kernels.moves import move_knots
from seqreg_dask._models.elastic.lattice import Match, Template, build_lattice
from seqreg_dask._models.elastic.slide import Slide
from seqreg_dask._models.elastic.sweep import Sweeper, _stacked
from seqreg_dask._models.elastic.target import Channel

SLOTS = lattice_kernels.SLOTS


@numba.njit
def fill_uniform(streams, out):
    for row in range(len(out)):
        store(out, row, uniform(streams))


@numba.njit
def take_logs(values):
    for row in range(len(values)):
        store(values, row, log(load(values, row)))


@numba.njit
def exponentiate(values):
    for row in range(len(values)):
        store(values, row, exp(load(values, row)))


def uniforms(streams, rows):
    out = aligned(rows, WIDTH)
    fill_uniform(streams.copy(), out)
    return out.astype(float)


def design(target, knots):
    model = target.model
    shape = model.n_basis, model.partition, model.basis, model.breaks
    return naive.design(knots, target.points, *shape)


def squares(target, srvf, knots, coefficients):
    return np.sum((srvf - design(target, knots) @ coefficients) ** 2)


def test_log_is_accurate_over_the_whole_range():
    values = np.geomspace(1e-37, 1e38, 500 * WIDTH).astype(np.float32).reshape(-1, WIDTH)
    expected = np.log(values.astype(float))
    take_logs(values)
    np.testing.assert_allclose(values, expected, rtol=2e-7, atol=2e-7)


def test_exp_is_accurate_over_its_range():
    values = np.linspace(-87, 0, 500 * WIDTH).astype(np.float32).reshape(-1, WIDTH)
    expected = np.exp(values.astype(float))
    exponentiate(values)
    np.testing.assert_allclose(values, expected, rtol=3e-7)


def test_lanes_follow_xoshiro_and_are_uniform():
    streams = lane_streams(np.random.default_rng(0))
    drawn = uniforms(streams, 2000)
    s = [int(word) for word in streams[:, 5]]
    for value in drawn[:50, 5]:
        assert value == (((s[0] + s[3]) % 2**32 >> 9) + 0.5) / 2**23
        s = [s[0] ^ s[3] ^ s[1], s[1] ^ s[2] ^ s[0], s[2] ^ s[0] ^ (s[1] << 9) % 2**32, s[3] ^ s[1]]
        s[3] = (s[3] << 11 | s[3] >> 21) % 2**32
    assert stats.kstest(drawn.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(drawn.T) - np.eye(WIDTH)).max() < 0.1


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    points=st.integers(8, 150),
    size=st.integers(4, 30),
    segments=st.integers(2, 14),
    kind=st.sampled_from(["bspline", "fourier", "uneven"]),
    spread=st.sampled_from([1, 0.1, 0.01]),
)
def test_likelihood(make_case, seed, points, size, segments, kind, spread):
    target, srvfs, shard = make_case(seed, points, size, segments, kind, WIDTH, spread=spread)
    found = target.log_likelihood(srvfs, shard)
    for i, p in np.ndindex(found.shape):
        mean = design(target, shard.knots[i, :, p]) @ shard.coefficients[:, p]
        expected = stats.norm.logpdf(srvfs[i], mean, np.sqrt(shard.sigma2[p])).sum() * target.eta
        assert found[i, p] == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize("min_slope", [0.0, 0.3, 0.6])
def test_prior_is_the_truncated_dirichlet(make_case, min_slope):
    target, _, shard = make_case(min_slope=min_slope, particles=160)
    lengths = np.diff(target.partition)
    prior = stats.dirichlet(target.model.kappa * lengths)
    allowed = (prior.rvs(2_000_000, random_state=0) >= min_slope * lengths).all(axis=1).mean()
    increments = np.diff(shard.knots.astype(float), axis=1)
    found = target.log_prior(shard.knots)
    inside = (increments >= min_slope * lengths[:, None]).all(axis=1)
    expected = prior.logpdf(increments.transpose(1, 0, 2)[:, inside]) - np.log(allowed)
    np.testing.assert_allclose(found[inside], expected, atol=0.006)
    assert np.isneginf(found[~inside]).all()
    np.testing.assert_allclose(
        shard.knots.transpose(0, 2, 1)[~inside] - target.partition, 0, atol=1e-7
    )


@pytest.mark.parametrize("kind", ["bspline", "fourier", "uneven"])
@pytest.mark.parametrize(("functions", "points", "spread"), [(3, 37, 1), (19, 9, 1), (2, 90, 0.03)])
def test_coefficients_conditional(make_case, kind, functions, points, spread):
    target, srvfs, shard = make_case(kind=kind, functions=functions, points=points, spread=spread)
    rng = np.random.default_rng(1)
    sweeper = Sweeper(target, srvfs, shard, {"steps": np.ones((functions, 3)), "joint": 1}, rng)
    sweeper.power[-1] = 0.3
    power = sweeper.power
    normals = rng.standard_normal(shard.coefficients.shape)
    found = sweeper._condition_all([sweeper.fit()], shard.knots, normals[None])

    prior = np.diag(target.model.coefficient_variance)
    for p in range(32):
        rows = np.vstack(
            [design(target, k) * w**0.5 for k, w in zip(shard.knots[..., p], power, strict=True)]
        )
        data, noise = (srvfs * power[:, None] ** 0.5).ravel(), shard.sigma2[p] / target.eta
        precision = rows.T @ rows / noise + np.linalg.inv(prior)
        draw = np.linalg.solve(precision, rows.T @ data / noise)
        draw += np.linalg.solve(np.linalg.cholesky(precision).T, normals[:, p])
        marginal = stats.multivariate_normal(cov=rows @ prior @ rows.T + noise * np.eye(len(data)))
        evidence = marginal.logpdf(data) + len(data) / 2 * np.log(2 * np.pi * noise)
        np.testing.assert_allclose(found.coefficients[0, :, p], draw, atol=2e-3)
        assert found.sum_squares[0, p] == pytest.approx(np.sum((data - rows @ draw) ** 2), rel=1e-4)
        assert found.log_evidence[p] == pytest.approx(evidence, abs=5e-3)


@pytest.mark.parametrize("kind", ["bspline", "fourier", "uneven"])
def test_one_more_function_with_the_coefficients_integrated_out(make_case, kind):
    target, srvfs, shard = make_case(kind=kind, functions=4)
    older = Channel(target, srvfs[:3], shard._replace(knots=shard.knots[:3]))
    common = collapsed.gaussian_of(older, 30) | {"sigma2": shard.sigma2[:30]}
    means = collapsed.gaussian_of(older, 32)[collapsed.MEAN]
    newest = Channel(target, srvfs[3:], shard._replace(coefficients=means, knots=shard.knots[3:]))
    found, log_ratio = collapsed.with_one_more(newest, common, np.random.default_rng(1))

    normals = np.random.default_rng(1).standard_normal(means.shape)
    prior = np.diag(1 / np.array(target.model.coefficient_variance))
    for p in range(30):
        rows = np.array([design(target, knots) for knots in shard.knots[..., p]])
        noise = shard.sigma2[p] / target.eta
        precisions = prior + np.cumsum(rows.mT @ rows, axis=0) / noise
        pulls = np.cumsum(rows.mT @ srvfs[..., None], axis=0) / noise
        before, after = np.linalg.solve(precisions, pulls)[2:, :, 0]
        scatter = rows[3] @ np.linalg.solve(precisions[2], rows[3].T)
        marginal, at_mean = (
            stats.multivariate_normal.logpdf(srvfs[3], rows[3] @ before, extra + noise * np.eye(37))
            for extra in (scatter, 0)
        )
        draw = after + np.linalg.solve(np.linalg.cholesky(precisions[3]).T, normals[:, p])
        np.testing.assert_allclose(found[collapsed.MEAN][:, p], after, atol=2e-3)
        np.testing.assert_allclose(found["coefficient"][:, p], draw, atol=2e-3)
        assert log_ratio[p] == pytest.approx(marginal - at_mean, abs=5e-3)


@pytest.mark.parametrize(
    ("seed", "points", "segments", "kind", "channels"),
    [
        (0, 37, 4, "bspline", 1),
        (1, 9, 7, "bspline", 1),
        (2, 120, 2, "bspline", 1),
        (3, 37, 4, "uneven", 3),
        (4, 12, 14, "uneven", 4),  # many segments hold no point
    ],
)
def test_knot_moves_make_the_same_decisions(make_case, seed, points, segments, kind, channels):
    sizes = {"segments": segments, "kind": kind, "particles": WIDTH, "min_slope": 0.002}
    target, srvfs, shard = make_case(seed, points, **sizes)
    others = [make_case(10 + k, points, **sizes)[1:] for k in range(1, channels)]
    parts = [(srvfs, shard), *((own, other._replace(knots=shard.knots)) for own, other in others)]
    target.log_prior(shard.knots)
    steps = np.random.default_rng(seed).uniform(0.1, 1, (3, segments - 1)).astype(np.float32)
    streams = lane_streams(np.random.default_rng(seed))
    levels = uniforms(streams, 3 * steps.size).reshape(*steps.shape, 3, WIDTH)
    expected, lengths = shard.knots.astype(float), np.diff(target.partition)
    moves = np.zeros((*steps.shape, WIDTH))

    def log_density(i, knots, p):  # of the log ratios of increments
        fit = sum(
            squares(target, own[i], knots, part.coefficients[:, p]) / part.sigma2[p]
            for own, part in parts
        )
        prior = np.sum(target.model.kappa * lengths * np.log(np.diff(knots)))
        return prior - target.eta * fit / 2

    for i, k, p in np.ndindex(moves.shape):
        (side, far, accept), old = levels[i, k, :, p], expected[i, :, p]
        factor = 1 + steps[i, k] * (0.6 + 1.6 * abs(side - 0.5)) * (5 if far < 1 / 16 else 1)
        ratio = (old[k + 1] - old[k]) / (old[k + 2] - old[k + 1]) * factor ** np.sign(side - 0.5)
        new = old.copy()
        new[k + 1] = old[k] + (old[k + 2] - old[k]) * ratio / (1 + ratio)
        possible = (np.diff(new) >= 0.002 * lengths).all()
        if possible and np.log(accept) < log_density(i, new, p) - log_density(i, old, p):
            old[:], moves[i, k, p] = new, 1

    accepted, fits = aligned(*moves.shape), _stacked([target.fit(*part) for part in parts])
    move_knots(fits, shard.knots, target.warps, steps, streams, new_window(points), accepted)
    assert 0.1 < moves.mean() < 0.9
    np.testing.assert_array_equal(accepted, moves)
    np.testing.assert_allclose(shard.knots, expected, atol=1e-6)


def test_slide_composes_with_a_common_warp_and_is_reversible(make_case):
    target, _, shard = make_case(particles=WIDTH)
    slide, partition = Slide(target, shard.coefficients[:, 0]), target.partition
    shift = np.random.default_rng(0).normal(0, 0.03, (3, WIDTH))
    moved, log_jacobian = slide.apply(shard.knots, shift)
    np.testing.assert_allclose(slide.apply(moved, -shift)[0], shard.knots, atol=1e-6)

    # The map is linear, so its matrix can be read from its effect on unit vectors.
    units = np.zeros((3, 5, WIDTH), np.float32)
    units[:, 1:-1] = np.eye(3)[..., None]
    matrices = slide.apply(units, shift)[0][:, 1:-1].transpose(2, 0, 1)
    np.testing.assert_allclose(np.linalg.slogdet(matrices)[1], log_jacobian, atol=1e-6)

    identity = np.tile(partition[:, None], (1, 1, WIDTH)).astype(np.float32)
    slid = slide.apply(identity, shift / 100)[0][0, 1:-1]
    np.testing.assert_allclose(slid - partition[1:-1, None], shift / 100, atol=3e-6)


def test_edge_costs_add_up_to_the_residual_sum(make_case):
    target, srvfs, shard = make_case(particles=SLOTS)
    steps, lengths = target.points - 1, np.diff(target.partition)
    increments = np.random.default_rng(0).dirichlet([30] * 4, SLOTS).T
    knots = naive.knots_of(increments.T).T  # path a goes through slot a of every knot
    slopes = lengths[:, None] / increments
    sides = np.pad(slopes, ((1, 0), (0, 0))), np.pad(slopes, ((0, 1), (0, 0)))
    nodes = lattice_kernels.Nodes(
        *(np.array(x, np.float32, order="C") for x in (knots * steps, *sides))
    )
    segments = (target.partition * steps).astype(np.float32), target.warps.floor * steps
    table, costs = Template.of(target, shard.coefficients[:, 0]).table, aligned(4, SLOTS, SLOTS)
    lattice_kernels.edge_costs(
        srvfs[0].astype(np.float32), table, segments, nodes, costs + 1, costs
    )
    expected = [squares(target, srvfs[0], path, shard.coefficients[:, 0]) for path in knots.T]
    np.testing.assert_allclose(np.einsum("kaa->a", costs), expected, rtol=1e-3)


def test_sum_product_agrees_with_enumerating_every_path():
    rng = np.random.default_rng(0)
    potentials = rng.normal(0, 3, (3, SLOTS, SLOTS)).astype(np.float32)
    potentials[-1, :, 1:] = chain.IMPOSSIBLE
    middles = np.sort(rng.random((4, SLOTS), np.float32))
    middles[0], middles[-1], floor = 0, 1, np.float32([0.1, 0.05, 0.2])
    transitions, marginals = np.empty_like(potentials), chain.Marginals(*np.zeros((3, 4, SLOTS)))
    chain.backward(potentials, np.zeros_like(middles), transitions)
    below = chain.forward(transitions, middles, floor, marginals)

    paths = np.exp(potentials[0, 0, :, None] + potentials[1] + potentials[2, :, 0].astype(float))
    paths /= paths.sum()
    np.testing.assert_allclose(transitions[0, 0, :, None] * transitions[1], paths, rtol=1e-5)
    np.testing.assert_allclose(marginals.mass[2], paths.sum(0), rtol=1e-5)
    np.testing.assert_allclose(marginals.previous[2], middles[1] @ paths / paths.sum(0), rtol=1e-5)
    np.testing.assert_allclose(marginals.following[1], paths @ middles[2] / paths.sum(1), rtol=1e-5)
    first, second = np.meshgrid(middles[1], middles[2], indexing="ij")
    increments = np.stack([first, second - first, 1 - second])
    assert below == pytest.approx(np.sum(paths * (increments < floor[:, None, None])), rel=1e-5)


def test_edge_priors_follow_the_dirichlet_along_paths(make_case):
    target = make_case()[0]
    knots = naive.knots_of(np.random.default_rng(0).dirichlet([30] * 4, SLOTS))
    middles = np.array(knots.T, np.float32, order="C")  # path a goes through slot a of every knot
    out = aligned(4, SLOTS, SLOTS)
    chain.edge_priors(middles, np.full_like(middles, 1e-3), target.warps, 0.5, out)
    found = out[0, 0] + np.diag(out[1]) + np.diag(out[2]) + out[3, :, 0]
    expected = 0.5 * stats.dirichlet(target.model.kappa * target.lengths).logpdf(np.diff(knots).T)
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-4)
    assert (out[0, 1:] == np.float32(chain.IMPOSSIBLE)).all()


def test_new_slots_follow_the_cube_root_of_the_density():
    rng, even = np.random.default_rng(0), np.linspace(0, 1, SLOTS + 1)
    edges = naive.knots_of(rng.dirichlet([2] * SLOTS, 2))
    middles = np.zeros((4, SLOTS), np.float32)
    middles[1:-1] = (edges[:, 1:] + edges[:, :-1]) / 2
    gaps, lengths = rng.uniform(0, 0.3, (2, 4, SLOTS)), np.array([0.2, 0.3, 0.5])
    marginals = chain.Marginals(
        mass=rng.dirichlet([0.05] * SLOTS, 4),
        previous=middles - gaps[0],
        following=middles + gaps[1],
    )
    found, slopes = np.empty_like(edges), np.zeros((2, 4, SLOTS), np.float32)
    slots.spread_slots(edges, marginals.mass, np.empty(SLOTS + 1), found)
    slots.likely_slopes(found, middles, marginals, lengths, 0.05, slopes)
    for k, (old, new) in enumerate(zip(edges, found, strict=True), 1):
        width, beside = np.diff(old), slots.SHARED_MASS
        mass = np.convolve(marginals.mass[k], [beside, 1 - 2 * beside, beside], "same")
        share = width * np.cbrt(mass / width)
        share = (1 - slots.EVEN_SLOTS) * share / share.sum() + slots.EVEN_SLOTS * width
        expected = np.interp(even, naive.knots_of(share), old)
        np.testing.assert_allclose(new, expected + slots.EVENING * (even - expected), atol=1e-12)
        for side in range(2):
            gap = np.interp((new[1:] + new[:-1]) / 2, middles[k], gaps[side, k]).clip(0.05)
            np.testing.assert_allclose(slopes[side, k], lengths[k - 1 + side] / gap, rtol=1e-5)


def test_lattice_draws_and_density(make_case):
    target, srvfs, shard = make_case()
    template = Template.of(target, shard.coefficients[:, 0])
    lattice = build_lattice(target, [Match(srvfs[0], template, 0.5)])
    streams, knots, found = (
        lane_streams(np.random.default_rng(0)),
        aligned(20, 5, WIDTH),
        aligned(20, WIDTH),
    )
    levels = uniforms(streams, 20 * 3 * 2).reshape(20, 3, 2, WIDTH)
    lattice_kernels.draw(lattice, streams, knots)
    lattice_kernels.log_density(lattice, knots, found)

    np.testing.assert_allclose(lattice.cumulative[..., -1], 1, atol=1e-5)
    chances = np.diff(lattice.cumulative.astype(float), prepend=0)
    for r, p in np.ndindex(found.shape):
        slot, density = 0, 1.0
        for k, (level, inside) in enumerate(levels[r, ..., p]):
            previous, slot = slot, np.searchsorted(lattice.cumulative[k, slot], level, "right")
            low, high = lattice.edges[k, slot : slot + 2].astype(float)
            assert knots[r, k + 1, p] == pytest.approx(low + inside * (high - low), abs=1e-6)
            density *= chances[k, previous, slot] / (high - low)
        assert found[r, p] == pytest.approx(np.log(density), abs=5e-3)


@pytest.mark.parametrize("precision", [1e-8, 1, 1e8, 1e14])
@pytest.mark.parametrize("narrow", [False, True])
def test_every_slot_has_a_density(make_case, precision, narrow):
    target, srvfs, shard = make_case(narrow=narrow)
    template = Template.of(target, shard.coefficients[:, 0])
    lattice = build_lattice(target, [Match(srvfs[0], template, precision)])
    assert (np.diff(lattice.edges) > 0).all()
    assert np.isfinite(lattice.log_density).all()
