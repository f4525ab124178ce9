"""The elastic model behind the interface."""

from typing import Any

import numpy as np

from ..._curves import Curves
from ..._geometry import basis_matrix, from_srvf, grid, invert, root_slope, with_ends
from ..._kernels.layout import pad
from ..._model import Model
from ..interface import (
    Arrays,
    Bridge,
    Earlier,
    Likelihood,
    Particles,
    Proposal,
    Proposer,
    Tuning,
    Variable,
)
from .defaults import choose_model
from .paper import Algorithm1
from .parameters import FullModel
from .projection import centred
from .redraw import Guide, redraw
from .rejuvenate import rejuvenate
from .start import start_chains
from .sweep import Sweeper
from .target import Shard, Target, log_posterior

_OVERTURNING = 1.5  # a rise in σ² by this factor calls for annealing,
_MOST_ANNEALED = 30  # while there are at most this many functions
_UNEXPLAINED = 0.4  # σ² over the SRVFs' mean square, above which the template explains little


class Elastic(Likelihood):
    """Its data are SRVFs (n, M). A function's own `knots` are γ at the interior knots."""

    state = ("coefficient", "sigma2", "increment")
    softest = 0.2  # template time slides to its place far more freely under a soft likelihood

    def __init__(self, model: dict[str, Any], points: int) -> None:
        super().__init__(model, points)
        self.target = Target(FullModel(**{name: model[name] for name in FullModel._fields}), points)
        self.partition, self.rows = self.target.partition, {"knots": model["n_knots"] - 2}
        self.variables = {
            "coefficient": Variable(
                ("particle", "basis"), "template coefficient, not centred", 0.5
            ),
            "sigma2": Variable(("particle",), "noise variance of the SRVFs", 1),
        }

    @staticmethod
    def choose(given: Model, curves: Curves) -> dict[str, Any]:
        return choose_model(given, curves.srvfs)._asdict()

    @staticmethod
    def least_sizes(given: Model) -> tuple[int, int]:
        return (given.n_basis or 6) + 1, (given.n_knots or 7) - 2

    def prepare(self, curves: Curves) -> np.ndarray:
        return curves.srvfs

    def start_chains(
        self, data: np.ndarray, quantile: float, chains: int, rng: np.random.Generator
    ) -> Sweeper:
        order = np.argsort(((data - data.mean(axis=0)) ** 2).sum(axis=1), kind="stable")
        return start_chains(self.target, data, int(order[int(quantile * len(order))]), chains, rng)

    def sweeper(
        self, data: np.ndarray, particles: Particles, tuning: Tuning, rng: np.random.Generator
    ) -> Sweeper:
        return Sweeper(self.target, data, Shard.of(particles), tuning, rng)

    def proposer(self, particles: Particles) -> Proposer:
        target, size, shard = self.target, particles.size, Shard.of(particles)
        guide = Guide(target, shard)

        def propose(
            function: np.ndarray, earlier: Earlier, bridge: Bridge, rng: np.random.Generator
        ) -> Proposal:
            mean = pad(self.knots(earlier.centre))
            knots, gain = redraw(target, function[0], shard, mean, guide, bridge, rng)
            return Proposal(own={"knots": knots[1:-1, :size]}, gain=gain[:size])

        return propose

    def rejuvenate(self, sweeper: Sweeper, size: int) -> int:
        return rejuvenate(sweeper, size)

    def centred_knots(self, particles: Particles) -> np.ndarray:
        return centred(self.target, Shard.of(particles).knots)[:, 1:-1]

    def annealing(
        self, before: Arrays, log_weight: np.ndarray, after: Arrays, functions: int
    ) -> float | None:
        usual, model = np.sum(np.exp(log_weight) * before["sigma2"]), self.target.model
        if functions > _MOST_ANNEALED or after["sigma2"].mean() <= _OVERTURNING * usual:
            return None
        return min(3 * model.n_basis / (functions * model.effective_points), 0.5)

    def explains(self, curves: Curves, common: Arrays) -> bool:
        """Sharp features at scattered times do not correlate, but a template explains them."""
        return bool(common["sigma2"].mean() <= _UNEXPLAINED * np.mean(curves.srvfs**2))

    def paper_steps(self) -> Algorithm1:
        return Algorithm1(self.target)

    def knots(self, own: Arrays) -> np.ndarray:
        return with_ends(np.asarray(own["knots"], float), -2)

    def templates(self, common: Arrays, centre: Arrays, observed: np.ndarray) -> Arrays:
        """The SRVF is (q_μ ∘ γ̄⁻¹) √(γ̄⁻¹)′, and the template starts where the functions do."""
        model, coefficients = self.target.model, common["coefficient"].T
        times = invert(self.knots(centre).T, self.partition, grid(self.points))
        srvfs = np.empty_like(times)
        for start in range(0, len(times), 64):  # the basis at every time is B times as large
            part = slice(start, start + 64)
            basis = basis_matrix(model.basis, model.n_basis, times[part])
            srvfs[part] = np.einsum("pmb,pb->pm", basis, coefficients[part])
        srvfs *= root_slope(times)
        return {"template_srvf": srvfs, "fitted_template": from_srvf(srvfs, observed[:, 0].mean())}

    def describe(self, common: Arrays, centre: Arrays) -> Arrays:
        return common

    def log_density(self, data: np.ndarray, state: Arrays) -> np.ndarray:
        knots = np.cumsum(state["increment"], axis=2)[..., :-1].transpose(1, 2, 0)
        common = {"coefficient": state["coefficient"].T, "sigma2": state["sigma2"]}
        particles = Particles(common=common, own={"knots": knots.astype(np.float32)})
        return log_posterior(self.target, data, Shard.of(particles))[: particles.size]


LIKELIHOOD = Elastic
