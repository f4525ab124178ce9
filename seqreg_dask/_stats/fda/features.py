"""Each function's timing and shape as vectors, and the principal axes of those."""

from typing import NamedTuple

import numpy as np

from ..._core.errors import SeqregError
from ..._core.geometry import grid, root_slope
from ..template import filled


class Draws(NamedTuple):
    """Each array is (draw, function, time)."""

    delays: np.ndarray  # γ(t) - t
    registered: np.ndarray  # in the data's units
    srvfs: np.ndarray | None  # of the registered functions, if the SRVFs' geometry is wanted


def amplitude(draws: Draws) -> np.ndarray:
    """The SRVFs, which have no level, and the root of the value in the middle; or the values."""
    if draws.srvfs is None:
        return draws.registered
    middle = draws.registered[..., draws.registered.shape[2] // 2, None]
    return np.concatenate([draws.srvfs, np.sign(middle) * np.sqrt(abs(middle))], axis=2)


def phase(draws: Draws) -> np.ndarray:
    """√γ′, in which the elastic distance is measured, or else the delays."""
    if draws.srvfs is None:
        return draws.delays
    # A shift has no slope. It counts about as a smooth warp with that mean delay would.
    points = draws.delays.shape[2]
    shift = np.sqrt(3 * points) * draws.delays[..., :1]
    return np.concatenate([root_slope(draws.delays + grid(points)), shift], axis=2)


class Axes(NamedTuple):
    """The principal axes of features (function, F)."""

    variances: np.ndarray  # (A,)
    directions: np.ndarray  # (A, F) of length 1
    total: float  # the variance along all axes


def principal_axes(rows: np.ndarray, count: int) -> Axes:
    """The eigenvectors of their covariance, each with its largest entry positive."""
    from sklearn.utils.extmath import randomized_svd

    _, values, directions = randomized_svd(rows, min(count, *rows.shape), n_iter=7, random_state=0)
    largest = np.take_along_axis(directions, abs(directions).argmax(axis=1)[:, None], axis=1)
    total = float(np.sum(rows**2) / len(rows))
    return Axes(
        variances=values**2 / len(rows), directions=directions * np.sign(largest), total=total
    )


def centred(features: np.ndarray) -> np.ndarray:
    return features - features.mean(axis=-2, keepdims=True)


def leading_scores(draws: Draws, by: str, most: int, share: float) -> np.ndarray:
    """(draw, function, A): along the few axes on which the functions' means differ most.

    They are enough to hold this `share` of the variance, but at most `most`.
    """
    departures = centred(draws.delays if by == "timing" else draws.registered)
    axes = principal_axes(departures.mean(axis=0), most)
    scale = np.ptp(draws.registered) if by == "shape" else 1
    if axes.total <= (1e-9 * scale) ** 2:
        raise SeqregError(f"the functions do not differ in {by}; give some that do")
    enough = 1 + np.sum(np.cumsum(axes.variances)[:-1] < share * axes.total)
    return departures @ axes.directions[:enough].T / np.sqrt(axes.total)


def bootstrap_weights(shape: tuple[int, ...]) -> np.ndarray:
    """(draw, function): random weights that sum to 1, for the doubt that a sample leaves."""
    return np.random.default_rng(1).dirichlet(np.ones(shape[1]), shape[0])


def with_gaps_filled(registered: np.ndarray) -> np.ndarray:
    """Fill gaps in place: in each draw, a function borrows the departures of another."""
    rng = np.random.default_rng(0)
    for draw in registered if np.isnan(registered).any() else ():
        whole = filled(draw)
        departures = whole - whole.mean(axis=0)
        departures -= departures.mean(axis=1, keepdims=True)
        draw[:] = np.where(np.isnan(draw), whole + rng.permutation(departures), draw)
    return registered
