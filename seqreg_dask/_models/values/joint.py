"""One Newton proposal for the template, the drifts and the spreads together.

Each function keeps its scores: its latent values' distances from their means, in spreads. So the
latent values follow the drifts and the spreads, and a spread can leave or reach zero in one step.
The gradient and the curvature only shape the proposal, so they may be approximate.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernels.elementary import lane_streams
from ..._kernels.layout import aligned
from ..._kernels.select import overwrite
from .frame import Frame
from .kernels.evaluate import Derivatives
from .kernels.layout import LEVEL, new_system
from .kernels.newton import newton_steps
from .parameters import KINDS, LEAST_SPREAD, SPREAD_SCALES
from .state import State
from .target import Target

_FIRST_ROWS = [rows.start for rows in KINDS.values()]
_SCALES = np.array(list(SPREAD_SCALES.values()))[:, None]


class Point(NamedTuple):
    """A state, and what the move needs to know there. Q is the number of coordinates."""

    state: State
    derivatives: Derivatives
    height: np.ndarray  # (P,) the log density of the coordinates, given the scores
    gradient: np.ndarray  # (Q, P)
    factors: np.ndarray  # (Q, P) of the shared curvature
    diagonal: np.ndarray  # (Q, P) the rest of the curvature


class JointMove:
    """Its coordinates are the anchored template, the drifts over their prior sds, and the spreads.

    A spread may pass through zero, which turns its functions' scores over.
    """

    def __init__(self, target: Target, frame: Frame, curvatures: np.ndarray) -> None:
        """`curvatures` are the functions', in the frame."""
        self._target, self._frame = target, frame
        rows, size = range(target.size + 1), target.model.n_basis
        free = [
            (term, row, sd)
            for kind, sds in target.drift_sds.items()
            for term, sd in enumerate(sds)
            for row in rows[KINDS[kind]]
        ]
        table = np.reshape(free, (-1, 3))
        self._terms, self._rows, self._sds = (
            table[:, 0].astype(int),
            table[:, 1].astype(int),
            table[:, 2:],
        )
        self._of_warp = self._rows[:, None] >= KINDS["warp"].start
        self._drifts = slice(size, size + len(free))
        # The anchored template takes up a drift's effect on the mean, so the terms are centred.
        self._centred = (target.terms - target.terms.mean(axis=0))[:, self._terms].astype(
            np.float32
        )
        self._tilts = (target.tilts[:, self._terms] * (self._rows == LEVEL)).astype(np.float32)
        self._shared, self._own = self._curvature(curvatures)

    def __call__(
        self, state: State, sharpness: np.ndarray, stride: float, rng: np.random.Generator
    ) -> tuple[Derivatives, np.ndarray]:
        """Move the state. Returns the derivatives there, and which particles moved.

        Each particle multiplies the shared curvature by its `sharpness`.
        """
        target, means = self._target, state.means
        scores = (state.latents - target.expected(state.drifts)) / state.spreads.astype(np.float32)
        spreads = state.spreads[_FIRST_ROWS]
        drifts = state.drifts[self._terms, self._rows] / self._sds / self._units(state.spreads)
        place = np.vstack([self._frame.anchored(state.coefficients, means), drifts, spreads])
        here, steps = self._point(state, place, scores, sharpness), aligned(*place.shape)
        gain = -here.height - self._weigh(here, steps, stride, rng, returning=False)

        place = place + steps
        with np.errstate(all="ignore"):  # a wild proposal is refused
            there = self._point(self._state(state, place, scores), place, scores, sharpness)
            gain += there.height + self._weigh(there, steps, stride, rng, returning=True)
        allowed = (np.abs(place[-len(KINDS) :]) > LEAST_SPREAD * _SCALES).all(axis=0)
        taken = allowed & (gain > -rng.standard_exponential(len(gain)))
        state.accept(replace(there.state, spreads=np.abs(there.state.spreads)), taken)
        for ours, theirs in zip(here.derivatives, there.derivatives, strict=True):
            overwrite(ours, theirs, taken)
        return here.derivatives, taken

    def _units(self, spreads: np.ndarray) -> np.ndarray:
        return np.where(self._of_warp, spreads[KINDS["warp"].start], 1)

    def _state(self, old: State, place: np.ndarray, scores: np.ndarray) -> State:
        spreads, drifts = old.spreads.copy(), np.zeros_like(old.drifts)
        for rows, spread in zip(KINDS.values(), place[-len(KINDS) :], strict=True):
            spreads[rows] = spread
        drifts[self._terms, self._rows] = place[self._drifts] * self._sds * self._units(spreads)
        latents = self._target.expected(drifts)
        latents[:, :-1] += scores[:, :-1] * spreads[:-1].astype(np.float32)
        new = replace(old, spreads=spreads, drifts=drifts, latents=latents)
        new.coefficients = self._frame.released(place[: self._drifts.start], new.means)
        return new

    def _point(
        self, state: State, place: np.ndarray, scores: np.ndarray, sharpness: np.ndarray
    ) -> Point:
        target, means = self._target, state.means
        found, drifts, spreads = (
            target.derivatives(state),
            place[self._drifts],
            place[-len(KINDS) :],
        )
        height = target.total(found.log_likelihoods) + self._frame.log_jacobian(means)
        height += target.log_prior_of_template(state.coefficients)
        height -= (np.sum(drifts**2, axis=0) + np.sum((spreads / _SCALES) ** 2, axis=0)) / 2

        precision, units = target.coefficient_precision, self._sds * self._units(state.spreads)
        by_template = found.by_coefficients - precision * state.coefficients
        by_drifts = np.empty((len(drifts), drifts.shape[1]), np.float32)
        for q, row in enumerate(self._rows):
            np.einsum("i,ip->p", self._centred[:, q], found.by_latents[:, row], out=by_drifts[q])
            if row == LEVEL:
                by_drifts[q] += np.einsum("i,ip->p", self._tilts[:, q], found.by_latents[:, -1])
        # How the latent values follow their spread, about their mean. Warps' drifts follow too.
        follows, warp = scores.copy(), KINDS["warp"]
        follows[:, warp] = state.latents[:, warp] / state.spreads[warp].astype(np.float32)
        follows -= follows.mean(axis=0)
        by_rows = np.einsum("idp,idp->dp", follows, found.by_latents)
        bends = np.einsum("id,idp->dp", self._own, np.square(follows, out=follows))
        by_spreads, bends = (
            np.array([x[r].sum(axis=0) for r in KINDS.values()]) for x in (by_rows, bends)
        )

        ones = np.ones_like(state.coefficients)
        gradient = [self._frame.pulled(by_template, means), by_drifts * units - drifts]
        return Point(
            state=state,
            derivatives=found,
            height=height,
            gradient=np.vstack([*gradient, by_spreads - spreads / _SCALES**2]),
            factors=np.vstack([ones, np.broadcast_to(units, drifts.shape), 0 * spreads])
            * np.sqrt(sharpness),
            diagonal=np.vstack(
                [precision * ones, np.ones_like(drifts), bends * sharpness + _SCALES**-2]
            ),
        )

    def _weigh(
        self,
        point: Point,
        steps: np.ndarray,
        stride: float,
        rng: np.random.Generator,
        returning: bool,
    ) -> np.ndarray:
        factors, diagonal, gradient = (
            np.array(values, np.float32, order="C")
            for values in (point.factors, point.diagonal, point.gradient)
        )
        curvature, out = (self._shared, factors, diagonal), aligned(steps.shape[1])
        system = new_system(len(steps))
        newton_steps(curvature, gradient, stride, returning, lane_streams(rng), system, steps, out)
        return out

    def _curvature(self, curvature: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The likelihood's: in the coordinates (Q, Q), and in each latent value (n, D + 1)."""
        count, rows, size = len(curvature), self._target.size + 1, self._drifts.start
        effects = np.zeros((count, rows + size, self._drifts.stop + len(KINDS)))
        effects[:, rows:, :size] = np.eye(size)
        effects[:, self._rows, np.arange(size, self._drifts.stop)] = self._centred
        effects[:, rows - 1, self._drifts] = self._tilts
        shared = np.einsum("iaq,iar->qr", effects, np.einsum("iab,ibr->iar", curvature, effects))
        return shared.astype(np.float32), np.einsum("idd->id", curvature)[:, :rows].astype(
            np.float32
        )
