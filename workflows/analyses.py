"""Principal components, clusters and change points: beside fdasrsf, and where there is nothing.

`components` and `clusters` need the `bench` extra.
"""

import argparse
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import studies
import xarray as xr
from accuracy import fit
from seasons import temperature
from studies import Lines

import seqreg_dask as sr

YEARS, SD, BOYS = 40, 6.0, 39  # the shifts' sd is in days
COLUMBIA = "rivers/columbia_14105700.csv"


def in_one_population(particles: int, seed: int) -> np.ndarray:
    """Of monthly temperature: the claims of a step, then of clusters, by timing and by shape."""
    series = temperature(np.random.default_rng(seed), YEARS, drift=0).monthly().series
    answers = fit(sr.read_observations(series), particles=particles).seqreg
    steps = [bool(answers.change_point(by).significant) for by in ("timing", "shape")]
    return np.r_[steps, [answers.clusters(by).sizes["cluster"] > 1 for by in ("timing", "shape")]]


def with_a_step(particles: int, noise: float, seed: int) -> np.ndarray:
    """Whether it is claimed, placed within three years, and inside the interval."""
    rng = np.random.default_rng(seed)
    place = int(rng.integers(YEARS // 4, 3 * YEARS // 4))
    step = 2 * SD * (np.arange(-1, YEARS + 1) >= place)
    record = temperature(rng, YEARS, drift=0, noise=noise, more=step).monthly()
    posterior = fit(sr.read_observations(record.series), particles=particles)
    found, year = posterior.seqreg.change_point(), posterior["function"].values[place]
    return np.array(
        [found.significant, abs(found.estimate - year) <= 3, found.lower <= year <= found.upper]
    )


def agreement(labels: np.ndarray, truth: np.ndarray) -> float:
    same = np.mean((labels == labels[0]) == truth)
    return float(max(same, 1 - same))


def peer_scores(curves: xr.DataArray) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """fdasrsf's first three scores (n, 3) of each kind, and its phases (n, M)."""
    import fdasrsf

    peer = fdasrsf.fdawarp(curves.values.T.copy(), curves.time.values.copy())
    peer.srsf_align(cores=1, verbose=False)
    kinds = {"amplitude": fdasrsf.fdavpca, "phase": fdasrsf.fdahpca, "joint": fdasrsf.fdajpca}
    analyses = {kind: analysis(peer) for kind, analysis in kinds.items()}
    for analysis in analyses.values():
        analysis.calc_fpca(no=3)
    return {kind: analysis.coef[:, :3] for kind, analysis in analyses.items()}, peer.gam.T


def correlations(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return abs(np.diag(np.corrcoef(first.T, second.T), 3)).round(2)


class Study:
    """Each public method is one part."""

    def __init__(self, map: Callable[..., Any], args: argparse.Namespace) -> None:
        self._map, self._args, self._particles = map, args, args.particles

    def components(self) -> Lines:
        """39 boys' growth: how the first three scores correlate with fdasrsf's.

        fdasrsf's own on a finer grid show how well the data fix each component.
        """
        curves = sr.read_curves(self._args.data / "curves" / "growth_male_vel.mat")
        answers = fit(curves, particles=self._particles).seqreg
        theirs, phases = peer_scores(curves)
        finer = peer_scores(curves.interp(time=np.linspace(0, 1, 101), method="cubic"))[0]
        ours = {kind: answers.principal_components(kind, srvf=True).score.values for kind in theirs}
        for kind, scores in theirs.items():
            yield (
                f"{kind}: ours {correlations(ours[kind], scores)}; fdasrsf's on 101 points "
                f"{correlations(finer[kind], scores)}"
            )
        leading = np.linalg.svd(phases - phases.mean(axis=0))[0][:, :3]
        first = ours["phase"][:, 0] / np.linalg.norm(ours["phase"][:, 0])
        yield (
            "our first phase score with the best blend of three components of fdasrsf's phases "
            f"themselves: {np.linalg.norm(first @ leading):.2f}"
        )

    def clusters(self) -> Lines:
        """93 children's growth: how often two clusters agree with their sex."""
        from fdasrsf.kmeans import kmeans_align

        curves = sr.read_curves(self._args.data / "curves" / "growth_velocity.csv")
        boys, posterior = np.arange(len(curves)) < BOYS, fit(curves, particles=self._particles)
        for by in ("timing", "shape"):
            found = posterior.seqreg.clusters(by, 2)
            yield (
                f"by {by}: {agreement(found.membership.values, boys):.0%}; left to the data, "
                f"{posterior.seqreg.clusters(by).sizes['cluster']} for all the children and "
                f"{posterior.isel(function=boys).seqreg.clusters(by).sizes['cluster']} for the boys"
            )
        for seeds in ([0, BOYS], [1, 2], [50, 70]):
            peer = kmeans_align(
                curves.values.T.copy(),
                curves.time.values.copy(),
                2,
                seeds=np.array(seeds),
                showplot=False,
            )
            yield f"fdasrsf's aligned k-means from {seeds}: {agreement(peer['labels'], boys):.0%}"

    def nothing(self) -> Lines:
        """Simulated years of one population: how often a step or clusters are claimed."""
        case, seeds = partial(in_one_population, self._particles), range(self._args.records)
        counts = np.sum(list(self._map(case, seeds)), axis=0)
        yield "of {}: a step in timing {}, in shape {}; clusters by timing {}, by shape {}".format(
            len(seeds), *counts
        )

    def step(self) -> Lines:
        """The same with a step of twice the shifts' sd, under little weather and under much."""
        for noise in (0.6, 3.0):
            case, seeds = partial(with_a_step, self._particles, noise), range(self._args.records)
            shares = np.mean(list(self._map(case, seeds)), axis=0)
            yield "weather of {} °C: claimed {:.0%}, within three {:.0%}, cover {:.0%}".format(
                noise, *shares
            )

    def records(self) -> Lines:
        """Sydney's daily minima, and the Columbia's flow."""
        sydney = sr.read_observations(self._args.data / "curves" / "sydney_tmin.csv", cyclic=True)
        river = sr.read_observations(self._args.data / COLUMBIA)
        for name, observations in (("Sydney", sydney), ("Columbia", river)):
            posterior: xr.Dataset = fit(observations, particles=self._particles)
            for by in ("timing", "shape"):
                yield f"{name}: {posterior.seqreg.change_point(by).summary}"


def main(arguments: list[str] | None = None) -> None:
    parser = studies.parser(Study, __doc__)
    parser.add_argument("--records", type=int, default=60, help="of each simulated case")
    parser.add_argument("--particles", type=int, default=500)
    studies.report_in_parallel(Study, studies.parse(parser, arguments, {"nothing", "step"}))


if __name__ == "__main__":
    main()
