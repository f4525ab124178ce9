"""Smooth curves through samples, which never leave the samples' range."""

import numpy as np
import scipy  # which loads each of its parts, all slow, on first use

_END_VARIANCE = 1.8  # of a line at its end, fitted to unit noise under a half Gaussian of unit sd
_ROUNDS = 50  # about the bits of a float


def monotone_spline(x: np.ndarray, y: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """A cubic spline whose slopes are limited so that it is monotone between samples.

    Where the limit (Hyman's filter) does not bind, this is the natural spline. Its derivative
    is smoother than PCHIP's, which ripples from one sample to the next.
    """
    secants = np.diff(y) / np.diff(x)
    left, right = np.r_[secants[0], secants], np.r_[secants, secants[-1]]
    sign = np.where(np.sign(left) == np.sign(right), np.sign(left), 0)
    slopes = sign * _natural_slopes(np.diff(x), secants)
    slopes = sign * np.clip(slopes, 0, 3 * np.minimum(abs(left), abs(right)))
    k = np.clip(np.searchsorted(x, grid, "right") - 1, 0, len(secants) - 1)
    past, before, after = grid - x[k], slopes[k] - secants[k], slopes[k + 1] - secants[k]
    along = past / (x[k + 1] - x[k])
    values = y[k] + past * (secants[k] + (1 - along) * ((1 - along) * before - along * after))
    return np.clip(values, y.min(), y.max())


def _natural_slopes(gaps: np.ndarray, secants: np.ndarray) -> np.ndarray:
    """A natural spline's slopes. Importing SciPy's would add a tenth to a brief update.

    Each slope is a mean of its two secants, times 1.5, less half that mean of its neighbours. So
    every round of Jacobi's iteration halves the error.
    """
    before, after = np.r_[0, 1 / gaps], np.r_[1 / gaps, 0]
    before, after = before / (before + after) / 2, after / (before + after) / 2
    goal = 3 * (before * np.r_[0, secants] + after * np.r_[secants, 0])
    slopes = np.pad(goal / 1.5, 1)
    for _ in range(_ROUNDS):
        slopes[1:-1] = goal - before * slopes[:-2] - after * slopes[2:]
    return slopes[1:-1]


def close_cycle(x: np.ndarray, y: np.ndarray, period: float) -> tuple[np.ndarray, np.ndarray]:
    """Add a sample beyond each end of a cycle, borrowed from the cycle's other end.

    A join steeper than the steepest step inside the cycle shows a trend, not a season, and
    is damped by the square of the excess. The margin of 1.2 lets a sinusoid through whole. A
    join against the slopes on both sides of it would invent two turns, so those go on instead.
    """
    gap, jump = x[0] + period - x[-1], y[0] - y[-1]
    limit = 1.2 * gap * abs(np.diff(y) / np.diff(x)).max()
    slopes = (np.diff(y) / np.diff(x))[[0, -1]]
    if (slopes * jump < 0).all():
        jump = gap * slopes[np.argmin(abs(slopes))] / 2
    elif abs(jump) > limit:
        jump *= (limit / jump) ** 2
    extended = np.clip(np.r_[y[0] - jump, y, y[-1] + jump], y.min(), y.max())
    return np.r_[x[0] - gap, x, x[-1] + gap], extended


def smooth(
    y: np.ndarray, width: float, before: int = 0, after: int = 0, noise: float | None = None
) -> np.ndarray:
    """Gaussian smoothing of even samples, with `before` and `after` more samples at the ends.

    `width` is the standard deviation in samples. Each end is continued along its local line,
    since a mirror would flatten it. That line is uncertain, so a cycle whose samples have an sd of
    `noise` is continued from its other end, as far as the two ends agree within that noise.
    """
    reach = int(4 * width) + 1
    head, tail = _continue(y, width, before + reach), _continue(y[::-1], width, after + reach)
    if noise and (share := _share_of_other_end(head[0] - tail[0], width, noise)):
        # One sample beyond each end overlaps the cycle; any others fill the gap at the join.
        ring = np.r_[y, tail[: after - 1], head[: before - 1][::-1]]
        head += share * (np.resize(ring[::-1], head.size) - head)
        tail += share * (np.resize(np.roll(ring, -y.size), tail.size) - tail)
    return scipy.ndimage.gaussian_filter1d(np.r_[head[::-1], y, tail], width)[reach:-reach]


def _share_of_other_end(mismatch: float, width: float, noise: float) -> float:
    """1 for ends that differ by under three standard errors, and 0 beyond five."""
    error = noise * np.sqrt(2 * _END_VARIANCE / max(1.5 * width, 1))
    return float(np.clip((5 - abs(mismatch) / error) / 2, 0, 1))


def _continue(y: np.ndarray, width: float, length: int) -> np.ndarray:
    """Values going outwards from y[0], on a line fitted near it, levelling off with distance."""
    scale = max(1.5 * width, 1)
    x = np.arange(min(y.size, int(4 * scale) + 1))
    slope, level = np.polyfit(x, y[: x.size], 1, w=np.exp(-((x / scale) ** 2) / 4))
    distance = 4 * scale * np.tanh(np.arange(1, length + 1) / (4 * scale))
    return np.clip(level - slope * distance, y.min(), y.max())
