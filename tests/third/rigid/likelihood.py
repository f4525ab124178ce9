import numpy as np

from seqreg_dask._core.geometry import grid, to_srvf
from seqreg_dask._models.interface import Likelihood, Variable
from seqreg_dask._models.particles import Particles, Proposal

PEAK, SPREAD, NOISE = 200 / 365, 0.025, 0.3


def log_likelihoods(data, height, delay):
    """(n, P), from the times and the values (n, 2, S), heights (P,) and delays (n, 1, P)."""
    cycle = height * np.cos(2 * np.pi * (data[:, 0, :, None] - delay - PEAK))
    return -np.sum((data[:, 1, :, None] - cycle) ** 2, axis=1) / (2 * NOISE**2)


class Sweeper:
    adapting, local_rate = True, 0.5

    def __init__(self, data, particles, rng):
        self.data, self.rng, self.power, self.tuning = data, rng, np.ones(len(data)), {}
        self.height, self.delay = particles.common["height"].copy(), particles.own["delay"].copy()

    def particles(self, size):
        return Particles({"height": self.height}, {"delay": self.delay}).take(np.arange(size))

    def sweep(self):
        tried = self.delay + self.rng.normal(0, 0.004, self.delay.shape).astype(np.float32)
        ratio = self._each(self.height, tried) - self._each(self.height, self.delay)
        self.delay = np.where(self._accepts(ratio)[:, None], tried, self.delay)
        self.settle()

    def settle(self):
        tried = self.height + self.rng.normal(0, 0.08, self.height.shape)
        ratio = self._each(tried, self.delay).sum(axis=0) - self.log_posterior()
        self.height = np.where(self._accepts(ratio), tried, self.height)

    def jump(self, functions):
        pass

    def log_posterior(self):
        return self._each(self.height, self.delay).sum(axis=0)

    def log_likelihoods(self):
        each = log_likelihoods(self.data, self.height, self.delay)
        return np.stack([each[:-1].sum(axis=0), each[-1]])

    def _each(self, height, delay):
        tempered = self.power[:, None] * log_likelihoods(self.data, height, delay)
        return tempered - delay[:, 0] ** 2 / (2 * SPREAD**2)

    def _accepts(self, ratio):
        return np.log(self.rng.random(ratio.shape)) < ratio


class Rigid(Likelihood):
    periodic, partition = True, grid(2)

    def __init__(self, model, points):
        super().__init__(model, points)
        self.rows = {"delay": 1}
        self.variables = {
            "height": Variable(("particle",), "height of the cosine", power=1),
            "phase_start": Variable(("particle", "function"), "delay"),
            "mean_phase_start": Variable(("particle",), "mean delay"),
        }

    @staticmethod
    def choose(given, curves):
        return {"n_knots": 2}

    @staticmethod
    def least_sizes(given):
        return 1, 1

    def prepare(self, curves):
        values = curves.measured.value
        return np.stack([curves.measured.time, values - values.mean(axis=1, keepdims=True)], 1)

    def start_chains(self, data, quantile, chains, rng):
        delay = np.zeros((len(data), 1, chains), np.float32)
        height = np.full(chains, 2**0.5 * data[:, 1].std())
        return Sweeper(data, Particles({"height": height}, {"delay": delay}), rng)

    def sweeper(self, data, particles, tuning, rng):
        return Sweeper(data, particles, rng)

    def proposer(self, particles):
        def propose(function, earlier, bridge, rng):
            """From the prior, and then only reweighed."""
            drawn = rng.normal(0, SPREAD, (1, 1, particles.size)).astype(np.float32)
            delay = particles.own["delay"] if bridge.start else drawn
            heights = log_likelihoods(function, particles.common["height"], delay)[0]
            return Proposal({"delay": delay[0]}, (bridge.end - bridge.start) * heights)

        return propose

    def rejuvenate(self, sweeper, size):
        for _ in range(10):
            sweeper.sweep()
        return 10

    def centred_knots(self, particles):
        return particles.own["delay"] - particles.own["delay"].mean(axis=0)

    def knots(self, own):
        return own["delay"] + self.partition[:, None]

    def still(self, centre):
        return {"delay": 0 * centre["delay"]}

    def templates(self, common, centre, observed):
        angles = 2 * np.pi * (grid(self.points) - centre["delay"].T - PEAK)
        template = observed.mean() + common["height"][:, None] * np.cos(angles)
        return {"fitted_template": template, "template_srvf": to_srvf(template)}

    def describe(self, common, centre):
        return common | {"mean_phase_start": centre["delay"][0]}

    def describe_functions(self, name, own, marginal):
        return own["delay"][:, 0].astype(float)


LIKELIHOOD = Rigid
