"""Choose what a `Model` leaves out, from a quick first fit to the initial functions."""

import numpy as np

from ..._core.geometry import basis_matrix, from_srvf, grid, invert, root_slope
from ..model import Model
from ..narrow import has_narrow_peaks
from ..particles import CHAINS
from ..rounding import rounded
from . import FIELDS
from .breaks import fit_template
from .landmarks import align_peaks
from .parameters import FullModel
from .start import start_chains
from .target import Target

_SIZES = (6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64)
_PENALTY = 2.0  # nats for each basis function: between AIC's 1 and BIC's 2.5 or so
_PILOT_FUNCTIONS = 30
_PILOT_SWEEPS = 40
_PILOT_POINTS = 40.0
_FAITHFUL = 1e-3  # of a fixed template's mean square, which its basis may miss
_UNRESOLVED = 0.3  # of the noise's variance, which the basis may miss of narrow peaks
_KAPPA_A_SEGMENT, _MIN_SLOPE = 5.0, 0.2


def choose_model(given: Model, srvfs: np.ndarray, template: np.ndarray | None = None) -> FullModel:
    """The choice does not depend on the run's seed, and scales with the data's units.

    `template` is the SRVF of a fixed one.
    """
    srvfs, points = srvfs[:_PILOT_FUNCTIONS], srvfs.shape[1]
    values = {name: value for name in FIELDS if (value := getattr(given, name)) is not None}
    energy = float(np.mean(srvfs**2)) or 1.0  # constant curves have none
    if given.basis == "bspline" and has_narrow_peaks(from_srvf(srvfs)):
        return _for_narrow_peaks(values, srvfs, template)
    values.setdefault("coefficient_variance", rounded(10 * energy))
    pilot = {"noise_scale": 1e-3 * energy, "effective_points": min(_PILOT_POINTS, points)}

    if template is not None:
        values |= _fitted(template, values, _FAITHFUL * np.mean(template**2)) | {"fixed": True}
    elif given.n_basis is None:
        sizes = [size for size in _SIZES if size <= max(points / 3, _SIZES[0])]
        warps = _first_fit(_completed({**pilot, **values, "n_basis": sizes[-1]}), srvfs)
        fits = np.array([_residuals(given.basis, size, srvfs, warps) for size in sizes])
        observations = srvfs.size / correlation_time(fits[-1])
        variances = np.mean(fits**2, axis=(1, 2)) + 1e-3 * energy
        scores = observations / 2 * np.log(variances) + _PENALTY * np.array(sizes)
        values["n_basis"] = sizes[int(np.argmin(scores))]

    if given.noise_scale is None or given.effective_points is None:
        warps = _first_fit(_completed({**pilot, **values}), srvfs)
        if template is None:
            residuals = _residuals(given.basis, values["n_basis"], srvfs, warps)
        else:
            residuals = srvfs - np.interp(warps, grid(points), template) * root_slope(warps)
        values.setdefault("noise_scale", rounded(max(np.mean(residuals**2), 1e-4 * energy)))
        values.setdefault("effective_points", rounded(points / correlation_time(residuals)))
    return _completed(values)


def _fitted(srvf: np.ndarray, values: dict, tolerance: float) -> dict:
    breaks, start = fit_template(srvf, values["basis"], values.get("n_basis"), tolerance)
    return {"n_basis": len(start), "breaks": breaks, "start": tuple(start.tolist())}


def _for_narrow_peaks(values: dict, srvfs: np.ndarray, template: np.ndarray | None) -> FullModel:
    """The phases' knots and the template's breaks go where the peaks are."""
    energy, points = float(np.mean(srvfs**2)), srvfs.shape[1]
    blank = {"basis": "bspline", "n_basis": 4, "coefficient_variance": 1.0, "narrow": True}
    blank |= {"noise_scale": 1.0, "effective_points": points}
    aligned = align_peaks(srvfs, template, _completed(blank), values)
    mean = aligned.srvfs.mean(axis=0) if template is None else template
    residuals = aligned.srvfs - mean
    noise = max(float(np.mean(residuals**2)), 1e-4 * energy)
    fit = _fitted(mean, values, _UNRESOLVED * noise)
    # The residuals are largest at the peaks, which is where the timing is read.
    weights = np.gradient(mean) ** 2
    crowding = np.average(np.mean(residuals**2, axis=0), weights=weights) / noise
    effective = points / correlation_time(residuals) / max(crowding, 1)
    chosen = {
        "n_knots": len(aligned.partition),
        "partition": aligned.partition,
        "kappa": rounded(aligned.kappa),
        "coefficient_variance": rounded(float(np.max(mean**2))),
        "noise_scale": rounded(noise),
        # With fewer, the coefficients' own uncertainty would pass for noise.
        "effective_points": rounded(min(max(effective, fit["n_basis"]), points)),
    }
    return _completed(chosen | values | fit | {"narrow": True, "fixed": template is not None})


def _completed(values: dict) -> FullModel:
    """Add the values that follow from the others by rule."""
    segments = values.get("n_knots", int(np.clip(values["n_basis"] // 2, 6, 12)) + 1) - 1
    rules = {
        "n_knots": segments + 1,
        "partition": tuple(grid(segments + 1).tolist()),
        "kappa": _KAPPA_A_SEGMENT * segments,
        "min_slope": _MIN_SLOPE,
        "noise_shape": 2.0,
    }
    return FullModel(**(rules | values))


def _first_fit(model: FullModel, srvfs: np.ndarray) -> np.ndarray:
    """γ⁻¹ (n, M) of each function, averaged over short chains."""
    target, rng = Target(model, srvfs.shape[1]), np.random.default_rng(0)
    sweeper = start_chains([target], [srvfs], 0, CHAINS, rng)
    for done in range(_PILOT_SWEEPS):
        sweeper.sweep()
        if done == _PILOT_SWEEPS // 2:
            sweeper.jump(range(len(srvfs)))
    knots = np.median(sweeper.shard.knots.astype(float), axis=2)
    return invert(knots, target.partition, grid(srvfs.shape[1]))


def _residuals(basis: str, size: int, srvfs: np.ndarray, warps: np.ndarray) -> np.ndarray:
    """The residuals from the least-squares template, given the inverse warps."""
    design = basis_matrix(basis, size, warps) * root_slope(warps)[..., None]
    coefficients = np.linalg.lstsq(design.reshape(-1, size), srvfs.ravel())[0]
    return srvfs - design @ coefficients


def correlation_time(residuals: np.ndarray) -> float:
    """The integrated autocorrelation time along the rows, in points.

    It sums absolute values: noise in a derivative oscillates, and its lobes would cancel. That sum
    bounds the variance of any linear statistic. It stops after the lobe that follows the first
    zero, and the part that chance explains is taken off that lobe.
    """
    points = residuals.shape[1]
    power = np.abs(np.fft.rfft(residuals, 2 * points)) ** 2
    covariance = np.fft.irfft(power.mean(axis=0))[:points]
    if covariance[0] <= 0:
        return 1.0
    correlation = covariance / covariance[0]
    lobe = np.cumsum(np.diff(correlation > 0, prepend=True))
    central = correlation[lobe == 0]
    chance = np.sqrt((2 * np.sum(central**2) - 1) / residuals.size)  # Bartlett's standard error
    side = np.maximum(-correlation[lobe == 1] - 2 * chance, 0)
    return float(np.clip(2 * (central.sum() + side.sum()) - 1, 1, points / 4))
