"""The elastic model with every value chosen."""

from typing import NamedTuple


class FullModel(NamedTuple):
    """A `Model` with nothing left to choose."""

    basis: str
    n_basis: int
    n_knots: int
    kappa: float
    min_slope: float
    coefficient_variance: float | tuple[float, ...]
    noise_shape: float
    noise_scale: float
    effective_points: float
    partition: tuple[float, ...]
    # What follows is measured on the initial functions, and cannot be given.
    breaks: tuple[float, ...] | None = None  # of B-splines that are not evenly spaced
    start: tuple[float, ...] | None = None  # the coefficients with which chains start,
    fixed: bool = False  # and whether those are the user's template, and stay
    narrow: bool = False  # whether the peaks can fall between the lattice's even slots
