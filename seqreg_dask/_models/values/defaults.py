"""Choose what a `Model` leaves out, from a quick first fit to the initial functions."""

from itertools import product
from typing import Any

import numpy as np

from ..._core.curves import Curves
from ..._core.errors import SeqregError
from ..._core.geometry import grid
from ..._core.levels import is_stepped
from ..mixing import burn_in
from ..model import Model
from ..rounding import rounded
from .bins import bins_of, usual_width
from .frame import ROUNDING, frame_of
from .kernels.layout import LOG_SD, MIDDLE
from .parameters import FullModel
from .scaling import choose_scaling
from .shapes import waves
from .start import restart_chains, start_chains
from .sweep import Sweeper

_SEGMENTS = 6
_YEAR_BINS, _OTHER_BINS = 73, 128
_FEWEST_BINS, _BINS_A_CYCLE = 16, 4
_TOO_SMOOTH = 0.2  # the correlation of neighbouring innovations
_OPEN_PERIOD = 1.5  # for a template that is not periodic: its ends have room to meet off the axis
_FEWEST_HARMONICS, _MOST_HARMONICS = 3, 24
_PILOT_FUNCTIONS = 30
_PILOT_SWEEPS, _PILOT_CHAINS = 8, 32
_VAGUE = 4.0  # the prior variance of the constant and the first harmonic, over the data's
_DECAYS = (2, 3, 4, 6)  # powers by which the other harmonics' variances may fall,
_REACHES = (1, 2, 4, np.inf)  # and the harmonics in which they may fall by e besides
_ROUGHER = 2.0  # times the smooth prior's variance, at which that prior has held the first fit back
_LEAST_VARIANCE = 1e-12
_VISIBLE = 0.1  # a harmonic is kept if its variance is this share of the first fit's error
_LEAST_NOISE = 1e-4  # of the data's variance
_FAITHFUL = 0.003  # of a fixed template's sd, by which its harmonics may miss it
_STIFFNESS = 1e-6
_WORTH_REFITTING = 0.8  # the share of the bins that a coarser fit must get under


def choose_model(given: Model, curves: Curves) -> FullModel:
    """The choice does not depend on the run's seed, and scales with the data's units."""
    count = min(len(curves), _PILOT_FUNCTIONS)
    few = curves[np.linspace(0, len(curves) - 1, count).astype(int)]
    model, sweeper = _chosen(given, few, _YEAR_BINS if curves.are_years else _OTHER_BINS)
    while not curves.are_years and sweeper and (bins := _fewer_bins(sweeper)):
        model, sweeper = _chosen(given, few, bins)
    return model


def _fewer_bins(sweeper: Sweeper) -> int | None:
    """Fewer bins, if the residuals are smoother than noise can be, as smoothed values' are.

    Each value would count as news, and the phases would chase every ripple. Wider bins mend
    that, as long as they still show the template's features.
    """
    target, model = sweeper.target, sweeper.target.model
    each = [errors.clip(-3, 3) for errors in target.innovations(sweeper.state)]
    lagged = sum(np.sum(errors[1:] * errors[:-1]) for errors in each)
    if not lagged > _TOO_SMOOTH * sum(np.sum(errors[1:] ** 2) for errors in each):
        return None
    cycles = _numbers(model.n_basis)[1:] / model.period
    steepness = (sweeper.state.coefficients[1:].mean(axis=1) * cycles) ** 2
    needed = _BINS_A_CYCLE * np.sqrt(np.average(cycles**2, weights=steepness + 1e-30))
    middles = [
        row[:count, MIDDLE] for row, count in zip(target.data.bins, target.data.count, strict=True)
    ]
    now = min(1 / np.median(np.concatenate(list(map(np.diff, middles)))), model.cells)
    bins = int(max(now / 2, needed, _FEWEST_BINS))
    return bins if bins < _WORTH_REFITTING * now else None


def _chosen(given: Model, curves: Curves, bins: int) -> tuple[FullModel, Sweeper | None]:
    """The chosen model, and the first fit if one was needed."""
    model = pilot_model(given, curves, bins)
    if curves.template is not None:
        return _for_fixed(given, model, curves)
    if None not in (given.coefficient_variance, given.noise_scale) and given.n_basis:
        return model, None
    # Warps would align the noise to a rough template's ripples. So the template starts smooth, and
    # gains each harmonic only as the residuals show it.
    size, data, rng = model.n_basis, bins_of(curves, model), np.random.default_rng(0)

    def trial(variances: np.ndarray) -> FullModel:
        return model._replace(coefficient_variance=tuple(variances * model.unit**2))

    smooth = _law(size, _VAGUE / 16, decay=6, reach=np.inf)
    sweeper = start_chains(trial(smooth), data, 0, _PILOT_CHAINS, rng)
    variances = _variances(*_evidence(sweeper))
    refit = bool((variances > _ROUGHER * smooth).any())
    sweeper = restart_chains(trial(variances), sweeper, refit, rng)
    curvature, pull = _evidence(sweeper)
    variances = _variances(curvature, pull)

    if given.n_basis is None:
        visible = np.flatnonzero(variances * np.diag(curvature) > _VISIBLE)
        size = min(size, max(visible.max(initial=0) + 1, 2 * _FEWEST_HARMONICS) | 1)
    chosen = tuple(rounded(variance * model.unit**2) for variance in variances[:size])
    return model._replace(
        n_basis=int(size),
        coefficient_variance=model.coefficient_variance if given.coefficient_variance else chosen,
        noise_scale=given.noise_scale or _noise(sweeper),
    ), sweeper


def _for_fixed(given: Model, model: FullModel, curves: Curves) -> tuple[FullModel, Sweeper]:
    """The fewest harmonics that follow the user's template, and the noise about it."""
    assert curves.template is not None
    values, turns = model.standardised(curves.template), grid(len(curves.template)) / model.period
    most = 2 * int(model.period * _MOST_HARMONICS) + 1
    for size in [model.n_basis] if given.n_basis else range(2 * _FEWEST_HARMONICS + 1, most + 1, 2):
        design = np.vstack([np.ones(len(turns)), waves(size, turns)]).T
        # The ridge keeps a template that is not periodic tame beyond the ends of the axis.
        ridge = np.diag(_STIFFNESS * len(turns) * _numbers(size) ** 2)
        fixed = np.linalg.solve(design.T @ design + ridge, design.T @ values)
        if np.std(values - design @ fixed) < _FAITHFUL * values.std():
            break
    model = model._replace(n_basis=size, coefficient_variance=model.unit**2, fixed=tuple(fixed))
    sweeper = start_chains(
        model, bins_of(curves, model), 0, _PILOT_CHAINS, np.random.default_rng(0)
    )
    return model._replace(noise_scale=given.noise_scale or _noise(sweeper)), sweeper


def _noise(sweeper: Sweeper) -> float:
    model = sweeper.target.model
    variance = np.exp(2 * float(np.median(sweeper.state.noise[LOG_SD])))
    return rounded(max(variance, _LEAST_NOISE, model.floor**2) * model.unit**2)


def pilot_model(given: Model, curves: Curves, bins: int) -> FullModel:
    """What needs no fit, with vague priors for the rest."""
    samples, yearly = curves.measured, curves.are_years
    if not samples.vary.any():
        raise SeqregError("each of the initial functions is constant; give functions with a shape")
    scale, centre, unit, limits, floor = choose_scaling(given, curves, bins)
    period = 1.0 if curves.are_cyclic else _OPEN_PERIOD

    # Functions at different times resolve more together than each does alone.
    spacing = np.nanmedian(np.diff(samples.time if yearly else np.unique(samples.time)))
    resolved = int(period * min(1.03 / spacing, bins) / 2)
    harmonics = int(np.clip(resolved, _FEWEST_HARMONICS, period * _MOST_HARMONICS))
    size, variance = (given.n_basis or 2 * harmonics) | 1, given.coefficient_variance
    if isinstance(variance, tuple) and len(variance) != size:
        raise SeqregError(
            f"coefficient_variance has {len(variance)} values; under the values likelihood give "
            "an odd number: one for the constant, and two for each harmonic"
        )
    assert variance is None or isinstance(variance, float | tuple)
    drifts = yearly and curves.labels.dtype.kind in "iuf"
    columns = curves.covariates.columns if curves.covariates else ()
    return FullModel(
        n_basis=size,
        n_knots=given.n_knots or _SEGMENTS + 1,
        coefficient_variance=variance or tuple(_VAGUE * unit**2 / _numbers(size) ** 2),
        noise_shape=given.noise_shape or 1.0,
        noise_scale=given.noise_scale or max(_LEAST_NOISE, floor**2) * unit**2,
        transform=scale.name,
        bounds=scale.bounds,
        limits=limits,
        floor=floor,
        knee=scale.knee,
        centre=centre,
        unit=unit,
        period=period,
        open_ends=not curves.are_cyclic,
        cells=bins,
        step=usual_width(float(np.nanmedian(samples.width)), bins),
        origin=float(curves.labels.mean()) if drifts else None,
        stepped=drifts and is_stepped(samples, curves.labels),
        covariate_means=tuple(column.mean for column in columns),
        covariate_sds=tuple(column.sd for column in columns),
        heights=heights_of(curves, (given.n_knots or _SEGMENTS + 1) - 1),
    )


def heights_of(curves: Curves, segments: int) -> tuple[float, ...]:
    """Each segment's mean in the median function, from 0 for the lowest to 1 for the highest."""
    samples, times = curves.measured, (np.arange(16 * segments) + 0.5) / (16 * segments)
    each = zip(samples.time, samples.value, np.isfinite(samples.value), strict=True)
    lines = [np.interp(times, time[known], value[known]) for time, value, known in each]
    heights = np.median(lines, axis=0).reshape(segments, -1).mean(axis=1)
    return tuple(np.round((heights - heights.min()) / (np.ptp(heights) or 1), 2).tolist())


def _numbers(size: int) -> np.ndarray:
    """Each basis function's harmonic, and 1 for the constant."""
    return np.maximum((np.arange(size) + 1) // 2, 1.0)


def _evidence(sweeper: Sweeper) -> tuple[np.ndarray, np.ndarray]:
    """The anchored template's likelihood as a Gaussian: its curvature, and gradient at zero.

    The chains are swept first.
    """
    burn_in(sweeper, _PILOT_SWEEPS // 2, _PILOT_SWEEPS)
    target, state = sweeper.target, sweeper.state
    frame, size = frame_of(target, state), target.model.n_basis
    curvature = frame.curvatures[:, -size:, -size:].sum(axis=0)
    gradient = frame.pulled(target.derivatives(state).by_coefficients, state).mean(axis=1)
    return curvature, gradient + curvature @ frame.anchored(state).mean(axis=1)


def _law(size: int, second: Any, decay: Any, reach: Any) -> np.ndarray:
    """Variances (..., B) that fall from the second harmonic's, by a power and exponentially."""
    numbers = _numbers(size)
    falling = second * (numbers / 2) ** -decay * np.exp((2 - numbers) / reach)
    return np.where(numbers > 1, np.maximum(falling, _LEAST_VARIANCE), _VAGUE)


def _variances(curvature: np.ndarray, pull: np.ndarray) -> np.ndarray:
    """The prior variances (B,): a geometric mean over the laws, each weighted by its evidence.

    None starts below the first fit's error, so that later functions can show what it could not.
    """
    error = min(1 / np.diag(curvature)[:4][-1], _VAGUE)
    seconds = np.geomspace(error, 4 * _VAGUE, 24)
    laws = _law(len(pull), *np.array(list(product(seconds, _DECAYS, _REACHES))).T[..., None])
    # With this last row, the factor's last row has the pull's share of the evidence.
    ridge = ROUNDING * np.trace(curvature) * np.eye(len(pull))
    bordered = np.block([[curvature + ridge, pull[:, None]], [pull, 1e300]])
    roots = np.linalg.cholesky(bordered + np.eye(len(pull) + 1) / np.c_[laws, laws[:, 0]][:, None])
    volumes = np.log(np.einsum("lbb->lb", roots)[:, :-1] ** 2 * laws).sum(axis=1)
    evidence = (np.sum(roots[:, -1, :-1] ** 2, axis=1) - volumes) / 2
    return np.exp(np.average(np.log(laws), axis=0, weights=np.exp(evidence - np.max(evidence))))
