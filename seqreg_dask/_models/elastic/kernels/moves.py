"""Moves of the phases: one knot at a time, and all phases together."""

import numpy as np

from ...._kernels.elementary import at_least, at_most, ceiling, log, uniform
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, convert, gather, load, store, where
from .layout import Fit, Warps
from .residuals import segment_squares, template_at
from .segments import Phase, locate, rise, root_at


@inner
def _propose(left: Lanes, knot: Lanes, right: Lanes, step: float, streams: np.ndarray) -> Lanes:
    """Multiply the ratio of the knot's two increments by a factor, or by its reciprocal."""
    # Sizes stay away from zero, since a tiny step costs as much as a useful one. One step in 16
    # is long, for particles far out in a tail.
    draw = uniform(streams) - 0.5
    size = step * (0.6 + 1.6 * where(draw > 0, draw, 0 - draw))
    factor = 1 + where(uniform(streams) < 1 / 16, 5 * size, size)
    before = (knot - left) * where(draw > 0, factor, 1.0)
    after = (right - knot) * where(draw > 0, 1.0, factor)
    return left + (right - left) * before / (before + after)


@inner
def _channel(fits: Fit, c: int) -> Fit:
    return Fit(
        srvfs=fits.srvfs[c],
        power=fits.power,
        cubics=fits.cubics[c],
        precision=fits.precision[c],
        spans=fits.spans[c],
    )


@inner
def _segment_misfit(
    fits: Fit, i: int, phase: Phase, warps: Warps, k: int, window: np.ndarray
) -> Lanes:
    """The channels' residual sums, each times its precision."""
    segment, total = locate(phase, warps, k), convert(0, np.float32)
    for c in range(len(fits.srvfs)):
        squares = segment_squares(_channel(fits, c), (i, k, phase.p), segment, warps, window)
        total += squares * load(fits.precision, (c, phase.p))
    return total


@inner
def _outer_gain(fits: Fit, i: int, phase: Phase, warps: Warps, k: int, old: Lanes) -> Lanes:
    """The fall in misfit at the two points just outside the segments of knot k, which was `old`.

    Their u is as it was, but their u′ looks one step into those segments.
    """
    (knots, p), gain = phase, convert(0, np.float32)
    new = load(knots, (k, p))
    for later in range(2):
        side = 2 * later - 1
        if not 0 < k + side < len(warps.floor):
            continue
        edge, near = load(knots, (k + side, p)), k + side + later - 1
        point = at_most(at_least(ceiling(edge * warps.steps) + (later - 1), 0.0), warps.steps)
        time = point / warps.steps
        beyond = rise(phase, warps, near, at_most(time, edge), at_least(time, edge))
        u = at_least(warps.partition[k + side] + side * beyond, 0.0)
        store(knots, (k, p), old)
        old_root = root_at(phase, warps, near, point)
        store(knots, (k, p), new)
        new_root = root_at(phase, warps, near, point)
        for c in range(len(fits.srvfs)):
            observed = gather(fits.srvfs, (c, i), convert(point, np.int32))
            value = template_at(_channel(fits, c), p, u)
            before, after = observed - value * old_root, observed - value * new_root
            gain += (before * before - after * after) * load(fits.precision, (c, p))
    return gain


@kernel
def move_knots(
    fits: Fit,
    knots: np.ndarray,
    warps: Warps,
    steps: np.ndarray,
    streams: np.ndarray,
    window: np.ndarray,
    accepted: np.ndarray,
) -> None:
    """One Metropolis-Hastings step for every interior knot, in place.

    `steps` (n, K - 1) are the proposal scales, and `accepted` (n, K - 1, WIDTH) counts successes.
    All but the `power` of the `fits` have a first axis of channels.
    """
    old_left = old_right = new_left = new_right = convert(0, np.float32)  # the segments' misfits
    for p in range(0, knots.shape[2], WIDTH):
        for i in range(len(knots)):
            own = knots[i]
            phase = Phase(own, p)
            for k in range(1, len(own) - 1):
                left, knot, right = load(own, (k - 1, p)), load(own, (k, p)), load(own, (k + 1, p))
                moved = _propose(left, knot, right, steps[i, k - 1], streams)
                allowed = (moved - left >= warps.floor[k - 1]) & (right - moved >= warps.floor[k])
                moved = where(allowed, moved, knot)

                # The four misfits pass along a queue, so that their code is compiled only once.
                # After the first knot, the step before has left the first of them in it.
                for turn in range(min(k - 1, 1), 4):
                    if turn == 2:
                        store(own, (k, p), moved)
                    old_left, old_right, new_left = old_right, new_left, new_right
                    new_right = _segment_misfit(fits, i, phase, warps, k - 1 + turn % 2, window)
                gain = (old_left - new_left) + (old_right - new_right)
                gain += _outer_gain(fits, i, phase, warps, k, knot)

                # The walk is in log(d_k / d_k+1), whose Jacobian cancels the prior's -1.
                log_ratio = gain * (0.5 * fits.power[i])
                log_ratio += warps.concentration[k - 1] * log((moved - left) / (knot - left))
                log_ratio += warps.concentration[k] * log((right - moved) / (right - knot))
                take = allowed & (log(uniform(streams)) < log_ratio)
                store(own, (k, p), where(take, moved, knot))
                new_right = where(take, new_right, old_right)
                count = load(accepted, (i, k - 1))
                store(accepted, (i, k - 1), where(take, count + 1, count))


@inner
def _twice_artanh(z: Lanes) -> Lanes:
    """2 artanh z by its series, to float32's precision for |z| up to ¼."""
    square = z * z
    tail = 2 / 7 + square * (2 / 9 + square * (2 / 11))
    return z * (2 + square * (2 / 3 + square * (2 / 5 + square * tail)))


@kernel
def slide(
    knots: np.ndarray,
    shift: np.ndarray,
    flow: tuple[np.ndarray, np.ndarray],
    gains: np.ndarray,
    out: tuple[np.ndarray, np.ndarray],
) -> None:
    """Move the odd knots of every phase, then the even ones, then the odd ones again.

    `shift` is (K - 1, P), `flow` has `Slide`'s rates (2, K - 1) and limits, and `gains` (2, K - 1,
    P) is scratch. `out` gets the knots, and the log Jacobian (P,) for one function.
    """
    (rates, limits), (moved, log_jacobian), ends = flow, out, knots.shape[1]
    for p in range(0, knots.shape[2], WIDTH):
        total = convert(0, np.float32)
        for k in range(len(limits)):
            times = 2 - k % 2  # that this knot moves
            step = at_most(at_least(load(shift, (k, p)), -limits[k]), limits[k]) / times
            stretch = step * ((rates[0, k] - rates[1, k]) / 2)
            total += times * _twice_artanh(stretch)
            for side in range(2):
                store(gains, (side, k, p), rates[side, k] * (step / (1 - stretch)))
        store(log_jacobian, p, total)
    for i in range(len(knots)):
        for p in range(0, knots.shape[2], WIDTH):
            for k in range(ends):
                store(moved, (i, k, p), load(knots, (i, k, p)))
            for first in (1, 2, 1):
                for k in range(first, ends - 1, 2):
                    knot = load(moved, (i, k, p))
                    before = load(gains, (0, k - 1, p)) * (knot - load(moved, (i, k - 1, p)))
                    after = load(gains, (1, k - 1, p)) * (load(moved, (i, k + 1, p)) - knot)
                    store(moved, (i, k, p), knot + (before + after))


@kernel
def screen(knots: np.ndarray, warps: Warps, log_prior: np.ndarray) -> None:
    """log_prior (n, P): the prior of each phase, up to its constant.

    A phase outside the prior's support gets -inf and is replaced by the identity, so that other
    kernels can safely evaluate it.
    """
    for i in range(len(knots)):
        for p in range(0, knots.shape[2], WIDTH):
            total = convert(0, np.float32)
            for k in range(len(warps.floor)):
                increment = load(knots, (i, k + 1, p)) - load(knots, (i, k, p))
                term = (warps.concentration[k] - 1) * log(at_least(increment, warps.floor[k]))
                total += where(increment >= warps.floor[k], term, -np.inf)
            store(log_prior, (i, p), total)
            for k in range(1, len(warps.floor)):
                identity = warps.partition[k] / warps.partition[-1]
                store(knots, (i, k, p), where(total > -np.inf, load(knots, (i, k, p)), identity))
