"""The MCMC sweep of several channels, whose states are tied to one timing.

Given the timing the channels are independent, so each moves what is its own as it would alone.
The moves of the timing are that sweep's too, with the channels' log likelihoods summed.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.layout import aligned, pad
from ..channels import merged, merged_particles, of_channel
from ..particles import Particles, Tuning
from .kernels.frame import decide
from .kernels.layout import SHIFT, new_system
from .kernels.newton import newton_steps
from .memory import couplings
from .redraw import jump, log_volume
from .state import State
from .sweep import FEW, RATES, Sweeper, adapt
from .variables import SHARED
from .wide import WideTarget, joined

_RATES = {"latents": RATES["latents"], "timing": RATES["joint"], "delays": RATES["means"]}
_OWN = "noise", "means", "joint"  # the step sizes that each channel has for itself


class TiedSweeper:
    """Each method leaves the (tempered) posterior invariant."""

    def __init__(
        self, target: WideTarget, states: Sequence[State], tuning: Tuning, rng: np.random.Generator
    ) -> None:
        self.target, self.states, self.rng, self.power = target, states, rng, target.power
        self.state = states[0]  # whose timing is everyone's
        first = {
            move: np.full(len(self.power) if move == "latents" else (), 0.5) for move in _RATES
        }
        self._step_sizes = {move: np.array(tuning.get(move, first[move]), float) for move in first}
        self.parts = [
            Sweeper(
                part,
                state,
                {k: v for k, v in of_channel(tuning, c).items() if k in _OWN},
                rng,
                True,
            )
            for c, (part, state) in enumerate(zip(target.parts, states, strict=True))
        ]
        self.adapting, self.local_rate = True, np.nan
        self._streams, self._system = lane_streams(rng), new_system(target.size)

    @property
    def tuning(self) -> Tuning:
        own = [{move: part.tuning[move] for move in _OWN} for part in self.parts]
        return self._step_sizes | merged(own, ())

    def particles(self, size: int) -> Particles:
        return merged_particles([part.particles(size) for part in self.parts], SHARED)

    def sweep(self) -> None:
        if (count := len(self.power)) <= FEW:
            self.jump(self.rng.choice(count, min(count, 2), replace=False))
        self.settle()
        rates = self._move_latents()
        self.local_rate = float(rates.mean())
        self._adapt("latents", rates)

    def settle(self) -> None:
        for part in self.parts:
            part.adapting = self.adapting
            part.settle()
        self._tie()
        if not self.target.model.fixed:
            self._adapt("delays", self._recentre(float(self._step_sizes["delays"])))
        self._adapt("timing", self._step(float(self._step_sizes["timing"])))

    def jump(self, functions: Iterable[int]) -> None:
        state = joined(self.states)
        jump(self.target, state, functions, self.rng)
        self._set_latents(state)

    def log_posterior(self) -> np.ndarray:
        """The channels' joint log posterior, with the latent values roughly integrated out."""
        total = np.sum([part.target.log_posterior(part.state) for part in self.parts], axis=0)
        total -= (len(self.parts) - 1) * self.parts[0].target.log_prior_from(self.state, SHIFT)
        return total + log_volume(self.target, joined(self.states))

    def log_likelihoods(self) -> np.ndarray:
        return np.sum([part.log_likelihoods() for part in self.parts], axis=0)

    def _tie(self) -> None:
        """Each channel has drawn the timing's spreads and drifts, and the first's draw is kept."""
        for state in self.states[1:]:
            for name in ("spreads", "memory", "drifts", "latents"):
                getattr(state, name)[..., SHIFT:-1, :] = getattr(self.state, name)[..., SHIFT:-1, :]

    def _set_latents(self, wide: State) -> None:
        for state, rows in zip(self.states, self.target.rows, strict=True):
            state.latents[:, :-1] = wide.latents[:, rows]

    def _recentre(self, step_size: float) -> float:
        """Recentre all channels. With the same random numbers, they propose the same timing."""
        step_sizes = np.array([0, 0, step_size, step_size, step_size])
        backwards = bool(self.rng.random() < 0.5)
        streams = lane_streams(self.rng)
        log_ratios = [
            p.joint.propose_means(step_sizes, backwards, pad(streams)) for p in self.parts
        ]
        return self._accept(np.sum(log_ratios, axis=0), derivatives=False)

    def _step(self, step_size: float) -> float:
        """A Newton proposal for the timing's drifts and spreads."""
        joints, size = [part.joint for part in self.parts], self.state.noise.shape[1]
        timing = joints[0].timing
        shared = np.sum([joint.shared[np.ix_(timing, timing)] for joint in joints], axis=0)
        steps, density, system = aligned(len(shared), size), aligned(size), new_system(len(shared))

        def weigh(returning: bool) -> np.ndarray:
            points = [p.joint.survey(p.steering.sharpness, returning) for p in self.parts]
            height, gradient, _, diagonal = (
                sum(each) - (len(joints) - 1) * repeated  # each has the timing's prior
                for *each, repeated in zip(*points, joints[0].survey_prior(returning), strict=True)
            )
            curvature = shared, pad(points[0].factors[timing]), pad(diagonal[timing])
            newton_steps(
                *(curvature, pad(gradient[timing]), step_size, returning),
                *(self._streams, system, steps, density),
            )
            return height + density

        before, padded = weigh(returning=False), aligned(len(timing), size)
        padded[timing] = steps
        for joint in joints:
            joint.advance(padded)
        with np.errstate(all="ignore"):  # a wild proposal is refused
            return self._accept(weigh(returning=True) - before, derivatives=True)

    def _accept(self, log_ratio: np.ndarray, derivatives: bool) -> float:
        joints, log_ratio = [part.joint for part in self.parts], pad(log_ratio.astype(np.float32))
        change = np.sum([j.tried.log_likelihoods - j.known.log_likelihoods for j in joints], 0)
        moved = decide(self.power, aligned(*change.shape), pad(change), self._streams, log_ratio)
        for joint in joints:
            joint.keep(log_ratio, derivatives)
        return moved

    def _move_latents(self) -> np.ndarray:
        """A Newton proposal for all of each function's latent values. Returns the rates (n,).

        It ignores the neighbours. They come into the acceptance, first of the even functions and
        then of the odd ones.
        """
        target, state = self.target, joined(self.states)
        prior, (count, _, size) = target.prior(state), state.latents.shape
        curvatures = target.summed([part.steering.curvatures for part in self.parts], square=True)
        sharpness = np.mean([part.steering.sharpness for part in self.parts], axis=0)
        factors = pad(np.tile(np.sqrt(sharpness), (target.size, 1)))
        steps, densities = aligned(count, target.size, size), aligned(2, count, size)

        def weigh(slopes: list[np.ndarray], departures: np.ndarray, returning: bool) -> None:
            gradients = target.summed([each[:, :-1] for each in slopes])
            gradients -= departures * prior.precision
            for i, step_size in enumerate(self._step_sizes["latents"].tolist()):
                newton_steps(
                    *(
                        (curvatures[i], factors, prior.precision),
                        gradients[i],
                        step_size,
                        returning,
                    ),
                    *(self._streams, self._system, steps[i], densities[int(returning), i]),
                )

        known, old = [p.joint.known for p in self.parts], (state.latents - prior.mean)[:, :-1]
        weigh([each.by_latents for each in known], old, returning=False)
        trial = replace(state, latents=pad(state.latents))
        trial.latents[:, :-1] += steps
        pairs = zip(self.parts, target.split(trial), strict=True)
        tried = [part.target.derivatives(own, part.joint.tried) for part, own in pairs]
        taken = np.zeros((count, size), bool)
        with np.errstate(all="ignore"):
            weigh([each.by_latents for each in tried], old + steps, returning=True)
            change = sum(
                a.log_likelihoods - b.log_likelihoods for a, b in zip(tried, known, strict=True)
            )
            log_ratio = self.power[:, None] * change + densities[1] - densities[0]
            log_ratio += self.rng.standard_exponential(log_ratio.shape)
            for first in (0, 1):
                now = np.where(taken[:, None], old + steps, old)
                rise = _prior_rise(now, steps, prior.precision, state.memory, target.design.joined)
                taken[first::2] = (log_ratio + rise > 0)[first::2]
        np.copyto(state.latents, trial.latents, where=taken[:, None])
        self._set_latents(state)
        for ours, theirs in zip(known, tried, strict=True):
            np.copyto(ours.log_likelihoods, theirs.log_likelihoods, where=taken)
        return taken.mean(axis=1)

    def _adapt(self, move: str, rate: np.ndarray | float) -> None:
        if self.adapting:
            adapt(self._step_sizes[move], rate - _RATES[move], self.state.noise.shape[1])


def _prior_rise(
    departures: np.ndarray,
    steps: np.ndarray,
    precision: np.ndarray,
    memory: np.ndarray,
    links: np.ndarray,
) -> np.ndarray:
    """(n, P): of the log prior, if one function alone takes its step. See memory.py."""
    pulls = departures + steps / 2
    if links.any():
        (_, own, crossed), back, on = couplings(memory[:-1]), links[:-1], links[1:]
        back, on = back[:, None, None], on[:, None, None]
        near = back * np.roll(departures, 1, axis=0) + on * np.roll(departures, -1, axis=0)
        pulls = pulls * (1 + (back + on) * own) + crossed * near
    return -np.sum(precision * steps * pulls, axis=1)
