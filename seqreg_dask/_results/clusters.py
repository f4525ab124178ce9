"""Groups of functions with like timing or shape: a Gaussian mixture of their leading scores."""

import warnings

import numpy as np
import xarray as xr

from .._core.axis import Axis, labels_of
from .._core.checks import one_of, whole
from .._core.messages import count as counted
from .._core.messages import listing
from . import features, weighted
from .features import interval

BY = ("timing", "shape")
_MOST = 6  # clusters that are tried
_AXES, _SHARE = 4, 0.9
_FEWEST = 3  # functions in a cluster: fewer are outliers
_SURE = 0.9  # the probability of a membership
_FLOOR = 1e-4  # added to the scores' variances, whose sum is about 1


def clusters(posterior: xr.Dataset, by: str, count: int | None, level: float) -> xr.Dataset:
    one_of("by", by, BY)
    weighted.tails(level)
    draws, axis = features.draws_of(posterior, 2 * _FEWEST, "clusters need"), Axis.of(posterior)
    size = draws.delays.shape[1]
    if count is not None:
        count = whole("count", count, 1, size // 2)
    scores = features.leading_scores(draws, by, max(min(_AXES, size // 8), 1), _SHARE)
    means = scores.mean(axis=0)
    tried = range(1, min(_MOST, size // _FEWEST) + 1)
    evidence = np.array([_evidence(_memberships(means, k), means) for k in tried])
    support = np.exp(evidence - evidence.max())
    best = tried[int(support.argmax())]

    # Without gaps to go by, the groups are those that lie closest together.
    fit = _memberships(means, count or best, compact=(count or best) != best)
    weights = features.bootstrap_weights(scores.shape)
    chances = np.array([_refitted(fit, *pair) for pair in zip(scores, weights, strict=True)])
    members = weights[..., None] * chances
    sizes = members.sum(axis=1)
    members /= np.maximum(sizes, 1e-300)[:, None]
    shapes, delays = (members.transpose(0, 2, 1) @ x for x in (draws.registered, draws.delays))
    order = np.argsort((delays if by == "timing" else shapes).mean(axis=(0, 2)))
    shapes, delays, sizes = shapes[:, order], axis.length * delays[:, order], sizes[:, order]
    probability, along = chances.mean(axis=0)[:, order], ("cluster", "time")
    variables = {
        "probability": xr.Variable(("function", "cluster"), probability),
        "membership": xr.Variable("function", 1 + probability.argmax(axis=1)),
        **interval("share", along[:1], sizes.mean(axis=0), sizes, level, ""),
        **interval("template", along, shapes.mean(axis=0), shapes, level, posterior.observed.units),
        **interval("delay", along, delays.mean(axis=0), delays, level, axis.units),
        "support": xr.Variable("count", support / support.sum()),
    }
    numbers = {"cluster": 1 + np.arange(len(order)), "count": list(tried)}
    found = xr.Dataset(
        variables, {**posterior.observed.coords, **numbers}, {"by": by, "level": level}
    )
    return found.assign_attrs(summary="\n".join(_sentences(found, best, axis)))


def _memberships(scores: np.ndarray, count: int, compact: bool = False) -> np.ndarray:
    """(n, count): under Gaussians with one covariance or, if `compact`, by k-means."""
    from sklearn.cluster import KMeans
    from sklearn.mixture import GaussianMixture

    settings = {"covariance_type": "tied", "reg_covar": _FLOOR, "random_state": 0}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a fit that has not settled, which then scores low
        if not compact:
            return GaussianMixture(count, n_init=4, **settings).fit(scores).predict_proba(scores)
        return np.eye(count)[KMeans(count, n_init=10, random_state=0).fit_predict(scores)]


def _log_joint(scores: np.ndarray, chances: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(n, clusters), up to a constant: under the mixture that these memberships give."""
    members = weights[:, None] * chances + 1e-12
    sizes = members.sum(axis=0)
    departures = scores[:, None] - members.T @ scores / sizes[:, None]
    covariance = np.einsum("ik,ika,ikb->ab", members, departures, departures)
    covariance += _FLOOR * np.eye(len(covariance))
    squares = np.sum(departures @ np.linalg.inv(covariance) * departures, axis=2)
    return np.log(sizes) - (squares + np.linalg.slogdet(covariance)[1]) / 2


def _evidence(chances: np.ndarray, scores: np.ndarray) -> float:
    """The integrated completed likelihood, by Biernacki, Celeux and Govaert's approximation.

    It charges for overlap. The plain likelihood would split one skewed population in two.
    """
    (size, count), axes = chances.shape, scores.shape[1]
    if np.bincount(chances.argmax(axis=1), minlength=count).min() < _FEWEST:
        return -np.inf
    joint = _log_joint(scores, chances, np.full(size, 1 / size))
    return float(np.sum(chances * joint) - count * (axes + 1) / 2 * np.log(size))


def _refitted(chances: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The memberships in one draw, from one step that keeps the clusters' names."""
    joint = _log_joint(scores, chances, weights)
    return np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True))


def _sentences(found: xr.Dataset, best: int, axis: Axis) -> list[str]:
    count, nouns = found.sizes["cluster"], f"{axis.noun}s"
    if best == 1:
        lines = [f"By {found.by}, the {nouns} form one cluster: no gap divides them."]
    else:
        lines = [f"By {found.by}, the {nouns} fall into {best} clusters."]
    if count != best:
        lines.append(f"As asked, they are put in {counted(count, 'group')} all the same.")
    if count == 1:
        return lines
    labels = np.array(labels_of(found))
    for number in found.cluster.values:
        own, line = labels[found.membership.values == number], f"Cluster {number} has"
        line += f" {counted(len(own), axis.noun)} ({listing(own, 4)})"
        if found.by == "timing":
            delay = float(found.delay.sel(cluster=number).mean())
            line += f", on average {axis.amount(abs(delay))} {'late' if delay > 0 else 'early'}"
        lines.append(f"{line}.")
    unsure = labels[found.probability.max("cluster").values < _SURE]
    if unsure.size:
        lines.append(f"Under {_SURE:.0%} sure of their cluster: {listing(unsure, 6)}.")
    return lines
