"""What a bounded model says of the values that can be seen."""

import numpy as np

from ..._core.transform import Transform
from .kernels.layout import LEAST_DOF, LOG_DOF
from .noise import noise_scales
from .parameters import FullModel

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def expected(
    model: FullModel, hidden: np.ndarray, noise: np.ndarray, times: np.ndarray
) -> np.ndarray:
    """(P, T): the mean value, in the data's units, where the hidden cycle is so high.

    After a logarithm it is a geometric mean, as the plain one would be ruled by rare floods. The
    noise is taken as Gaussian, and the part between the bounds is found by Gauss's quadrature.
    """
    from scipy.special import ndtr, ndtri

    scale, dof = model.scale, LEAST_DOF + np.exp(noise[LOG_DOF, :, None])
    sds = model.unit * noise_scales(model, noise, times) * np.sqrt(dof / (dof - 2))
    averaged = Transform("log" if scale.name == "log" else "none", scale.knee, scale.bounds)
    shares, total = [], np.zeros(hidden.shape)
    for way, bound, limit in zip((1, -1), model.bounds, model.limits, strict=True):
        edge = -way * np.inf if limit is None else scale.forward(np.array(limit))
        shares.append(ndtr(way * (edge - hidden) / sds))
        total += 0 if bound is None else shares[-1] * averaged.forward(np.array(bound))
    free = np.maximum(1 - shares[0] - shares[1], 0)
    for node, weight in zip((1 + _NODES) / 2, _WEIGHTS / 2, strict=True):
        scores = ndtri((shares[0] + node * free).clip(1e-12, 1 - 1e-12))
        total += weight * free * averaged.forward(scale.backward(hidden + sds * scores))
    return averaged.backward(total)
