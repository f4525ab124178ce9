"""Moves of what the functions have in common, together with all their latent values.

`step` is one Newton proposal for the template, the drifts and the spreads. Each function keeps its
scores: its latent values' distances from their means, in spreads. So the latent values follow the
drifts and the spreads, and a spread can leave or reach zero in one step. The gradient and the
curvature only shape the proposal, so they may be approximate.

`recentre` adds an amount to all functions' latent values, and takes it out of the template.
`shrink` changes the warps' spread, as kernels/shrink.py says.
"""

from dataclasses import replace

import numpy as np

from ..._kernels.lanes import WIDTH
from ..._kernels.layout import aligned, pad
from ..._kernels.select import overwrite
from .frame import Frame, spread_over
from .kernels.frame import Anchor, decide, recentre
from .kernels.joint import Coordinates, Point, advance, survey
from .kernels.layout import LEVEL, SCALE, SHIFT, WARP, new_system
from .kernels.newton import newton_steps
from .kernels.shrink import Gaussians, shrink
from .parameters import INTERCEPT, KINDS
from .regression import axes_of
from .state import State
from .target import Target

_MOVED = "coefficients", "spreads", "drifts", "latents"
_LEVEL_STEP_SIZE = 10  # over the other means': the frame is exact for the level


class JointMoves:
    """Each moves the state in place, and returns the share of the particles that moved.

    If the state is `tied`, it is one channel of several, and its timing is left alone.
    """

    def __init__(
        self, target: Target, state: State, streams: np.ndarray, tied: bool = False
    ) -> None:
        self._tied, self._fixed = tied, target.model.fixed is not None
        self._target, self._state, self._streams = target, state, streams
        self._trial = replace(state, **{name: pad(getattr(state, name)) for name in _MOVED})
        self._both, self._axes = (state.unknowns, self._trial.unknowns), axes_of(target, True)
        (count, rows, size), basis = state.latents.shape, target.model.n_basis
        free = target.design.drift_sds > 0
        if target.model.origin is not None:  # the template would only undo those
            free[INTERCEPT] = False
        of_rows, terms = map(np.array, np.nonzero(free.T))
        middle = target.terms.mean(axis=0) * (not self._fixed)
        self._coordinates = Coordinates(
            terms=terms,
            rows=of_rows,
            centred=np.array(target.terms - middle, np.float32, order="C"),
            bends=aligned(count, rows),
            anchored=float(not self._fixed),
        )
        self._anchor = Anchor(
            usual=aligned(rows - 1),
            offsets=aligned(basis, rows - 1),
            means=aligned(rows - 1, WIDTH),
            template=aligned(basis, WIDTH),
            departures=aligned(count, WIDTH),
        )
        width, kinds = basis + len(terms) + len(KINDS), np.r_[[-1] * basis, of_rows, : len(KINDS)]
        idle = kinds >= target.size  # with two segments, the stretch is the whole warp
        self.shrinks, self.timing = not (tied or idle.any()), (kinds >= SHIFT) & ~idle
        self._frozen = np.flatnonzero((self.timing & tied) | ((kinds < 0) & self._fixed) | idle)
        self._point = Point(aligned(size), *aligned(3, width, size))
        self._steps = aligned(width, size)
        self.shared, self._system = aligned(width, width), new_system(width)
        self._density = aligned(size)
        self._log_ratio = aligned(size)
        self.tried = target.blank(size)
        self.known = target.blank(size)  # the derivatives where `step` left the state

    def refit(self, frame: Frame) -> None:
        terms, of_rows, centred, bends, _ = self._coordinates
        (count, rows), size, curvatures = bends.shape, len(frame.offsets), frame.curvatures
        effects = np.zeros((count, rows + size, len(self.shared)))
        effects[:, rows:, :size], drifts = np.eye(size), size + np.arange(len(terms))
        effects[:, of_rows, drifts] = centred[:, terms]
        effects[:, rows - 1, drifts] = self._target.design.tilts[:, terms] * (of_rows == LEVEL)
        self.shared[:] = np.sum(effects.transpose(0, 2, 1) @ curvatures @ effects, axis=0)
        bends[:] = np.einsum("idd->id", curvatures)[:, :rows]
        self._anchor.usual[:], self._anchor.offsets[:] = frame.usual, frame.offsets
        if self.shrinks:
            self._gaussians = _gaussians(
                self._target, self._state, curvatures[:, : rows - 1, : rows - 1]
            )

    def shrink(self, log_likelihoods: np.ndarray, sharpness: np.ndarray, step_size: float) -> float:
        """The log likelihoods (n, P) are kept up to date."""
        target, tried = self._target, self.tried.log_likelihoods
        for name in _MOVED:
            getattr(self._trial, name)[:] = getattr(self._state, name)
        shrink(
            *(target.design, self._gaussians, self._both, sharpness, step_size, self._streams),
            *((self._anchor.departures, self._anchor.means), self._log_ratio),
        )
        target.log_likelihoods(self._trial, out=tried[None])
        moved = self._accept(log_likelihoods, tried)
        overwrite(log_likelihoods, tried, self._log_ratio)
        return moved

    def step(self, sharpness: np.ndarray, step_size: float) -> float:
        """Each particle multiplies the shared curvature by its `sharpness`."""
        before = self._weigh(sharpness, step_size, returning=False)
        steps = pad(self._steps) if self._frozen.size else self._steps
        steps[self._frozen] = 0
        self.advance(steps)
        with np.errstate(all="ignore"):  # a wild proposal is refused
            self._log_ratio[:] = self._weigh(sharpness, step_size, returning=True) - before
        liks = self.known.log_likelihoods, self.tried.log_likelihoods
        moved = decide(self._target.power, *liks, self._streams, self._log_ratio)
        self.keep(self._log_ratio, derivatives=True)
        return moved

    def recentre(self, log_likelihoods: np.ndarray, step_size: float, backwards: bool) -> float:
        timing = 0 if self._tied else step_size
        step_sizes = np.array(
            [min(_LEVEL_STEP_SIZE * step_size, 1), step_size, timing, timing, timing]
        )
        self.propose_means(step_sizes, backwards, self._streams)
        return self._accept(log_likelihoods, self.tried.log_likelihoods)

    # The parts of those moves, from which tied.py makes the moves of all channels' timing.

    def propose_means(
        self, step_sizes: np.ndarray, backwards: bool, streams: np.ndarray
    ) -> np.ndarray:
        """Returns the log ratio of the priors, and leaves the log likelihoods in `tried`."""
        recentre(
            *(self._target.design, self._axes, self._both, step_sizes, backwards),
            *(streams, self._anchor, self._log_ratio),
        )
        self._target.log_likelihoods(self._trial, out=self.tried.log_likelihoods[None])
        return self._log_ratio

    def advance(self, steps: np.ndarray) -> None:
        self._trial.drifts[:] = self._state.drifts
        advance(self._target.design, self._coordinates, self._both, steps, self._anchor)
        if self._fixed:
            self._trial.coefficients[:] = self._state.coefficients

    def survey(self, sharpness: np.ndarray, returning: bool) -> Point:
        """Evaluate at the state or, if `returning`, where `advance` has put the trial."""
        target, state = self._target, self._trial if returning else self._state
        known = target.derivatives(state, self.tried if returning else self.known)
        unknowns, point = self._both[returning], self._point
        survey(target.design, self._coordinates, unknowns, known, sharpness, self._anchor, point)
        if self._fixed:  # there is no change of coordinates to pay for
            point.height[:] -= state.means[SCALE] * (1 - len(state.coefficients))
        return point

    def survey_prior(self, returning: bool) -> Point:
        """`survey` with neither the likelihood nor the template's prior."""
        design, size = self._target.design, len(self._log_ratio)
        design = design._replace(precision=0 * design.precision)
        point = Point(*map(pad, self._point))
        unknowns, blank = self._both[returning], self._target.blank(size)
        survey(design, self._coordinates, unknowns, blank, aligned(size), self._anchor, point)
        return point

    def keep(self, taken: np.ndarray, derivatives: bool = False) -> None:
        np.abs(self._trial.spreads, out=self._trial.spreads)
        for name in _MOVED:
            overwrite(getattr(self._state, name), getattr(self._trial, name), taken)
        for ours, theirs in zip(self.known, self.tried, strict=True) if derivatives else ():
            overwrite(ours, theirs, taken)

    def _weigh(self, sharpness: np.ndarray, step_size: float, returning: bool) -> np.ndarray:
        """The log of the prior's density times the step's. The step is drawn unless `returning`."""
        point = self.survey(sharpness, returning)
        if (frozen := self._frozen).size:  # their steps are drawn alike both ways, and not taken
            point.gradient[frozen], point.factors[frozen], point.diagonal[frozen] = 0, 0, 1
        newton_steps(
            *((self.shared, point.factors, point.diagonal), point.gradient, step_size, returning),
            *(self._streams, self._system, self._steps, self._density),
        )
        return point.height + self._density

    def _accept(self, old: np.ndarray, new: np.ndarray) -> float:
        moved = decide(self._target.power, old, new, self._streams, self._log_ratio)
        self.keep(self._log_ratio)
        return moved


def _gaussians(target: Target, state: State, curvatures: np.ndarray) -> Gaussians:
    """The whole shard's Gaussian proposals, with the other latent values integrated out."""
    few = state.take(spread_over(state))
    slopes, prior = target.derivatives(few).by_latents[:, :-1], target.prior(few)
    pulls = np.mean(slopes + curvatures @ few.latents[:, :-1], axis=2)
    precision = 1 / np.mean(1 / prior.precision[:WARP], axis=1)
    pulls[:, :WARP] += prior.mean[:, :WARP].mean(axis=2) * precision
    follows = -np.linalg.solve(
        curvatures[:, :WARP, :WARP] + np.diag(precision), curvatures[:, :WARP, WARP:]
    )
    bends, ways = np.linalg.eigh(
        curvatures[:, WARP:, WARP:] + curvatures[:, WARP:, :WARP] @ follows
    )
    axes = np.concatenate([follows @ ways, ways], axis=1).transpose(0, 2, 1)
    parts = axes, np.maximum(bends, 0), np.einsum("ika,ia->ik", axes, pulls)
    return Gaussians(*(np.array(part, np.float32, order="C") for part in parts))
