"""The elastic model behind the interface."""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from ..._core.curves import Curves
from ..._core.geometry import curves_at, from_srvf, grid, invert, root_slope, to_srvf, with_ends
from ..._kernels.layout import pad
from ..capabilities import Scored
from ..channels import ByChannel, Channels, merged, of_channel, particles_of_channel
from ..interface import Likelihood, Sampler, Variable
from ..model import Model
from ..particles import Arrays, Bridge, Earlier, Particles, Proposal, Proposer, Tuning
from . import FIELDS, collapsed
from .defaults import choose_model
from .paper import Algorithm1
from .parameters import FullModel
from .projection import centred
from .redraw import Guide, redraw
from .rejuvenate import rejuvenate
from .start import start_chains
from .sweep import SHARED, Sweeper
from .target import Channel, Shard, Target, log_posterior

_OVERTURNING = 1.5  # a rise in σ² by this factor calls for annealing,
_MOST_ANNEALED = 30  # while there are at most this many functions
_UNEXPLAINED = 0.4  # σ² over the SRVFs' mean square, above which the template explains little


class Elastic(Likelihood):
    """Its data are SRVFs (n, M). A function's own `knots` are γ at the interior knots."""

    state = ("coefficient", "sigma2", "increment")
    softest = 0.2  # template time slides to its place far more freely under a soft likelihood

    def __init__(self, model: dict[str, Any], points: int) -> None:
        super().__init__(model, points)
        given = {name: model[name] for name in FIELDS} | model.get("constants", {})
        self.target = Target(FullModel(**given), points)
        self.is_fixed = self.target.model.fixed
        self.conditional_rows = collapsed.rows_of(self.target)
        if self.target.model.narrow:  # a soft likelihood would let go of the small peaks
            self.softest = 1.0
        self.partition, self.rows = self.target.partition, {"knots": model["n_knots"] - 2}
        self.variables = {
            "coefficient": Variable(
                dims=("particle", "basis"), long_name="template coefficient, not centred", power=0.5
            ),
            "sigma2": Variable(
                dims=("particle",), long_name="noise variance of the SRVFs", power=1
            ),
        }

    @staticmethod
    def choose(given: Model, curves: Curves) -> dict[str, Any]:
        template = curves.template
        if template is not None and not curves.are_srvfs:
            template = to_srvf(template)
        chosen = choose_model(given, curves.srvfs, template)._asdict()
        model = {name: chosen.pop(name) for name in FIELDS}
        return model | {"constants": chosen} if any(chosen.values()) else model

    @staticmethod
    def least_sizes(given: Model) -> tuple[int, int]:
        return (given.n_basis or 6) + 1, (given.n_knots or 7) - 2

    def prepare(self, curves: Curves) -> np.ndarray:
        return curves.tamed.srvfs

    def start_chains(
        self, data: np.ndarray, quantile: float, chains: int, rng: np.random.Generator
    ) -> Sweeper:
        return start_chains([self.target], [data], quantile, chains, rng)

    def sweeper(
        self, data: np.ndarray, particles: Particles, tuning: Tuning, rng: np.random.Generator
    ) -> Sweeper:
        return Sweeper(self.target, data, Shard.of(particles), tuning, rng)

    def proposer(self, particles: Particles) -> Proposer:
        propose = _proposer(self, particles)
        return lambda function, *rest: propose(ByChannel((function,)), *rest)

    def conditionals(self, sweeper: Sweeper, size: int) -> Arrays:
        return _conditionals(sweeper, size)

    def describe(self, common: Arrays, centre: Arrays) -> Arrays:
        return {name: common[name] for name in self.variables}

    def rejuvenate(self, sweeper: Sweeper, size: int) -> int:
        return rejuvenate(sweeper, size)

    def centred_knots(self, particles: Particles) -> np.ndarray:
        knots = Shard.of(particles).knots
        return (knots if self.is_fixed else centred(self.target, knots))[:, 1:-1]

    def annealing(
        self, before: Arrays, log_weight: np.ndarray, after: Arrays, functions: int
    ) -> float | None:
        usual, model = np.sum(np.exp(log_weight) * before["sigma2"]), self.target.model
        if (
            model.start
            or functions > _MOST_ANNEALED
            or after["sigma2"].mean() <= _OVERTURNING * usual
        ):
            return None
        return min(3 * model.n_basis / (functions * model.effective_points), 0.5)

    def explains(self, curves: Curves, common: Arrays) -> bool:
        """Sharp features at scattered times do not correlate, but a template explains them."""
        return bool(common["sigma2"].mean() <= _UNEXPLAINED * np.mean(self.prepare(curves) ** 2))

    def paper_steps(self) -> Algorithm1:
        return Algorithm1(self.target)

    def knots(self, own: Arrays) -> np.ndarray:
        return with_ends(np.asarray(own["knots"], float), -2)

    def still(self, centre: Arrays) -> Arrays:
        return {"knots": np.broadcast_to(self.partition[1:-1, None], centre["knots"].shape)}

    def templates(self, common: Arrays, centre: Arrays, observed: np.ndarray) -> Arrays:
        """The SRVF is (q_μ ∘ γ̄⁻¹) √(γ̄⁻¹)′, and the template starts where the functions do."""
        model, coefficients = self.target.model, common["coefficient"].T
        times = invert(self.knots(centre).T, self.partition, grid(self.points))
        srvfs = curves_at(model.basis, coefficients, times, model.breaks)
        srvfs *= root_slope(times)
        return {"template_srvf": srvfs, "fitted_template": from_srvf(srvfs, observed[:, 0].mean())}

    def log_density(self, data: np.ndarray, state: Arrays) -> np.ndarray:
        particles = self.particles_of(state)
        return log_posterior(self.target, data, Shard.of(particles))[: particles.size]

    def particles_of(self, state: Arrays) -> Particles:
        knots = np.cumsum(state["increment"], axis=2)[..., :-1].transpose(1, 2, 0)
        common = {"coefficient": state["coefficient"].T, "sigma2": state["sigma2"]}
        return Particles(common=common, own={"knots": knots.astype(np.float32)})

    @property
    def resolution(self) -> float:
        return float(self.model["effective_points"])

    @property
    def measure(self) -> tuple[Any, ...]:
        return (self.resolution,)

    def at_resolution(self, resolution: float) -> "Elastic":
        return Elastic(self.model | {"effective_points": resolution}, self.points)

    def scored(self, curves: Curves) -> Scored:
        return Scored(curves, np.zeros(len(curves)), np.full(len(curves), self.resolution))


class ElasticChannels(Channels):
    single, shared = Elastic, SHARED

    @property
    def conditional_rows(self) -> int:
        return sum(part.conditional_rows for part in self.parts)

    def start_chains(
        self, data: ByChannel, quantile: float, chains: int, rng: np.random.Generator
    ) -> Sweeper:
        return start_chains([part.target for part in self.parts], data.parts, quantile, chains, rng)

    def sweeper(
        self, data: ByChannel, particles: Particles, tuning: Tuning, rng: np.random.Generator
    ) -> Sweeper:
        first, *others = _channels(self, data.parts, particles)
        return Sweeper(*first, tuning, rng, others)

    def proposer(self, particles: Particles) -> Proposer:
        return _proposer(self, particles)

    def conditionals(self, sweeper: Sweeper, size: int) -> Arrays:
        return _conditionals(sweeper, size)

    def explains(self, curves: Curves, common: Arrays) -> bool:
        pairs = enumerate(zip(self.parts, curves.channels, strict=True))
        return any(part.explains(one, of_channel(common, k)) for k, (part, one) in pairs)


def _channels(likelihood: Any, data: Sequence[np.ndarray], particles: Particles) -> list[Channel]:
    shards = [Shard.of(particles_of_channel(particles, c)) for c in range(len(data))]
    return [
        Channel(target=part.target, srvfs=srvfs, shard=shard._replace(knots=shards[0].knots))
        for part, srvfs, shard in zip(likelihood.parts, data, shards, strict=True)
    ]


def _conditionals(sweeper: Sweeper, size: int) -> Arrays:
    return _merged([collapsed.gaussian_of(channel, size) for channel in sweeper.channels])


def _merged(each: list[Arrays]) -> Arrays:
    return merged(each, SHARED) if each[1:] else each[0]


def _proposer(likelihood: Sampler, particles: Particles) -> Proposer:
    count, size = len(likelihood.parts), particles.size
    commons = [of_channel(particles.common, c) for c in range(count)]

    @cache
    def guided(by: str) -> tuple[list[Channel], Guide]:
        common = _merged([one | {"coefficient": one[by]} for one in commons])
        channels = _channels(likelihood, [np.empty(0)] * count, particles._replace(common=common))
        return channels, Guide(channels)

    def propose(
        function: ByChannel, earlier: Earlier, bridge: Bridge, rng: np.random.Generator
    ) -> Proposal:
        integrated = collapsed.MEAN in commons[0] and (bridge.start, bridge.end) == (0, 1)
        channels, guide = guided(collapsed.MEAN if integrated else "coefficient")
        own = [c._replace(srvfs=srvfs) for c, srvfs in zip(channels, function.parts, strict=True)]
        knots, weight = redraw(own, pad(likelihood.knots(earlier.centre)), guide, bridge, rng)
        proposal = Proposal(own={"knots": knots[1:-1, :size]}, incremental_weight=weight[:size])
        if not integrated:
            return proposal
        placed = (c._replace(shard=c.shard._replace(knots=pad(knots[None]))) for c in own)
        each = [collapsed.with_one_more(*pair, rng) for pair in zip(placed, commons, strict=True)]
        return proposal._replace(
            incremental_weight=weight[:size] + sum(log_ratio for _, log_ratio in each),
            common=_merged([common for common, _ in each]),
        )

    return propose


Elastic.for_channels = ElasticChannels
LIKELIHOOD = Elastic
