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
