"""The model as users give it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from .._core.bounds import Bounds, span
from .._core.checks import one_of, positive, whole
from .._core.errors import SeqregError
from .._core.limits import MAX_BASIS, MAX_KNOTS
from . import names, traits

BASES = ("bspline", "fourier")
TRANSFORMS = ("none", "sqrt", "log")


@dataclass(frozen=True)
class Model:
    """The registration model. A value left as None is chosen from the initial functions.

    Values are in the data's own units, with time running from 0 to 1.

    Parameters
    ----------
    basis
        Of the template's SRVF: "bspline" (cubic) or "fourier". Under the values likelihood the
        template itself is always a Fourier series.
    n_basis
        The number B of basis functions.
    n_knots
        The number of knots of each piecewise linear phase, both ends included.
    kappa
        The concentration κ of the Dirichlet prior on a phase's increments.
    min_slope
        The least slope that a phase may have, from 0 up to but not including 1.
    coefficient_variance
        The prior variance of the template's coefficients: one number, or one for each.
    noise_shape, noise_scale
        Of the inverse-gamma prior on the noise variance σ².
    effective_points
        The number of independent observations that one function is worth.
    partition
        The knots' template times, rising from 0 to 1. They are equally spaced by default.
    likelihood
        "elastic" is the paper's, on the curves' SRVFs. "values" is on the values as they were
        measured; of the above it takes `n_basis`, `n_knots`, `coefficient_variance`,
        `noise_shape` and `noise_scale`, the variances in the units of the transformed values.
        By default curves get "elastic", and observations the one that suits them.
    transform
        Of the values, under that likelihood: "none", "sqrt" or "log".
    bounds
        The lower and the upper value at which the data rest, under that likelihood, as in (0, 1)
        for sea ice or (0, None) for rain. A value at or beyond one says only that the cycle was
        beyond it. (None, None) means that there are none.

    Examples
    --------
    >>> model = sr.Model(likelihood="elastic", n_knots=5)
    >>> sr.register(years[:6], model, particles=200).sizes["segment"]
    4
    """

    basis: str = "bspline"
    n_basis: int | None = None
    n_knots: int | None = None
    kappa: float | None = None
    min_slope: float | None = None
    coefficient_variance: float | Sequence[float] | None = None
    noise_shape: float | None = None
    noise_scale: float | None = None
    effective_points: float | None = None
    partition: Sequence[float] | None = None
    likelihood: str | None = None
    transform: str | None = None
    bounds: Sequence[float | None] | None = None

    def __post_init__(self) -> None:
        one_of("basis", self.basis, BASES)
        fewest = 4 if self.basis == "bspline" else 1
        checks: dict[str, Any] = {
            "n_basis": lambda name, value: whole(name, value, fewest, MAX_BASIS),
            "n_knots": lambda name, value: whole(name, value, 3, MAX_KNOTS),
            "min_slope": _slope,
            "coefficient_variance": _variances,
            "partition": _partition,
            "bounds": _bounds,
            "likelihood": lambda name, value: one_of(name, value, names()),
            "transform": lambda name, value: one_of(name, value, TRANSFORMS),
        }
        for name, value in vars(self).items():
            if name != "basis" and value is not None:
                object.__setattr__(self, name, checks.get(name, positive)(name, value))
        for count, name in (("n_basis", "coefficient_variance"), ("n_knots", "partition")):
            values = getattr(self, name)
            if not isinstance(values, tuple):
                continue
            if getattr(self, count) not in (None, len(values)):
                raise SeqregError(
                    f"{name} has {len(values)} values but {count} is {getattr(self, count)}; "
                    f"make them agree, or leave {count} out"
                )
            object.__setattr__(self, count, checks[count](f"the length of {name}", len(values)))
        if not likelihoods_for(self):
            name = self.likelihood or next(n for n in names() if "bounds" in traits(n).fields)
            raise SeqregError(
                f"{', '.join(_unused(self, name))} cannot be used with the {name} likelihood; "
                "leave that out, or choose the other likelihood"
            )


def likelihoods_for(model: Model) -> list[str]:
    """The likelihoods that can use all that the model gives."""
    return [n for n in names() if model.likelihood in (None, n) and not _unused(model, n)]


def _unused(model: Model, likelihood: str) -> list[str]:
    usable = ("basis", "likelihood", *traits(likelihood).fields)
    return [name for name, value in vars(model).items() if value is not None and name not in usable]


def _slope(name: str, value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise SeqregError(f"{name} is {value!r}; give a number from 0 up to but not including 1")
    return float(value)


def _variances(name: str, value: Any) -> float | tuple[float, ...]:
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
        return tuple(positive(f"a value of {name}", each) for each in value)
    return positive(name, value.item() if hasattr(value, "item") else value)


def _bounds(name: str, value: Any) -> Bounds:
    """An infinite bound is none."""
    try:
        lower, upper = map(float, span(value))
    except (TypeError, ValueError):
        lower = upper = math.nan
    if isinstance(value, str) or not lower < upper:
        raise SeqregError(
            f"{name} is {value!r}; give a lower bound and a greater upper one, with None for one "
            "that is not there, as in (0, None)"
        )
    return (lower if math.isfinite(lower) else None, upper if math.isfinite(upper) else None)


def _partition(name: str, value: Any) -> tuple[float, ...]:
    try:
        times = tuple(float(each) for each in value)
    except (TypeError, ValueError):
        times = ()
    rises = all(b - a >= 1e-3 for a, b in zip(times, times[1:], strict=False))  # noqa: RUF007
    if not (times and times[0] == 0 and times[-1] == 1 and rises):
        raise SeqregError(
            f"{name} is not valid; give times that rise from 0 to 1, 0.001 or more apart"
        )
    return times
