"""Groups of functions with like timing or shape: a Gaussian mixture of their leading scores."""

import warnings

import numpy as np

from .features import bootstrap_weights

_MOST = 6  # clusters that are tried
FEWEST_IN_A_CLUSTER = 3  # functions in a cluster: fewer are outliers
_FLOOR = 1e-4  # added to the scores' variances, whose sum is about 1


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
    if np.bincount(chances.argmax(axis=1), minlength=count).min() < FEWEST_IN_A_CLUSTER:
        return -np.inf
    joint = _log_joint(scores, chances, np.full(size, 1 / size))
    return float(np.sum(chances * joint) - count * (axes + 1) / 2 * np.log(size))


def _refitted(chances: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The memberships in one draw, from one step that keeps the clusters' names."""
    joint = _log_joint(scores, chances, weights)
    return np.exp(joint - np.logaddexp.reduce(joint, axis=1, keepdims=True))


def _nearest(chances: np.ndarray, scores: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The same from one step of k-means, in which a large cluster cannot swallow a small one."""
    members = weights[:, None] * chances + 1e-12
    centres = members.T @ scores / members.sum(axis=0)[:, None]
    return np.eye(len(centres))[np.sum((scores[:, None] - centres) ** 2, axis=2).argmin(axis=1)]


def mixture(scores: np.ndarray, count: int | None) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Fit a Gaussian mixture to `scores` (draw, function, A), of the best size by default.

    Returns the chances (draw, function, cluster), the functions' random weights in each draw, and
    the support for one cluster, two and so on.
    """
    size = scores.shape[1]
    means = scores.mean(axis=0)
    tried = range(1, min(_MOST, size // FEWEST_IN_A_CLUSTER) + 1)
    evidence = np.array([_evidence(_memberships(means, k), means) for k in tried])
    support = np.exp(evidence - evidence.max())
    best = tried[int(support.argmax())]

    # Without gaps to go by, the groups are those that lie closest together.
    compact = (count or best) != best
    fit, step = _memberships(means, count or best, compact), _nearest if compact else _refitted
    weights = bootstrap_weights(scores.shape)
    while True:
        chances = np.array([step(fit, *pair) for pair in zip(scores, weights, strict=True)])
        used = np.unique(chances.mean(axis=0).argmax(axis=1))
        if len(used) == fit.shape[1]:
            return chances, weights, support / support.sum()
        fit = fit[:, used]  # a cluster that is no function's likeliest goes
