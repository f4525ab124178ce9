"""The Gaussian conditional of the coefficients, given the phases and σ²."""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...._kernels.elementary import at_least, log
from ...._kernels.jit import inner, kernel
from ...._kernels.lanes import WIDTH, Lanes, convert, load, sqrt, store
from ...._kernels.layout import aligned
from .layout import Fit, Warps
from .moments import Moments, sum_moments


class Basis(NamedTuple):
    """The W basis functions that are not zero on each span, and the coefficients' prior."""

    first: np.ndarray  # (S,) the index of the first of them
    cubics: np.ndarray  # (S, W, 4)
    products: np.ndarray  # (S, W, W, 7) the polynomials φ_a φ_b
    prior_precision: np.ndarray  # (B,)


class System(NamedTuple):
    """Scratch, in float64, for the normal equations of `WIDTH` particles."""

    band: np.ndarray  # (B, W, WIDTH) entry (b, b - j) of the precision, then of its factor
    score: np.ndarray  # (B, WIDTH) Φᵀ residual
    solved: np.ndarray  # (B, WIDTH)


class Conditional(NamedTuple):
    """What `condition` finds, in float64."""

    coefficients: np.ndarray  # (B, P) a draw
    sum_squares: np.ndarray  # (P,) at that draw, summed over functions with their powers
    log_evidence: np.ndarray  # (P,) of the phases, c integrated out, up to terms in σ² alone

    @staticmethod
    def like(coefficients: np.ndarray) -> "Conditional":
        """Unfilled, for coefficients (..., B, P)."""
        one, each = np.empty(coefficients.shape), coefficients[..., 0, :].shape
        return Conditional(
            coefficients=one, sum_squares=np.empty(each), log_evidence=np.empty(each)
        )


def new_system(basis: Basis) -> System:
    rows = partial(aligned, len(basis.prior_precision), dtype=np.float64)
    return System(band=rows(basis.cubics.shape[1], WIDTH), score=rows(WIDTH), solved=rows(WIDTH))


@inner
def _reset(basis: Basis, earlier: np.ndarray, p: int, system: System) -> None:
    """Start the band as the prior's precision, or as the product of the `earlier` factor."""
    band = system.band
    for b in range(len(band)):
        store(system.score, b, 0.0)
        for j in range(band.shape[1]):
            total = convert(basis.prior_precision[b] * (j == 0 and not len(earlier)), np.float64)
            for far in range(j, min(b + 1, earlier.shape[1])):
                total += load(earlier, (b, far, p)) * load(earlier, (b - j, far - j, p))
            store(band, (b, j), total)


@inner
def _assemble(basis: Basis, precision: Lanes, moments: np.ndarray, system: System) -> None:
    """Add the score and the band of τ ΦᵀΦ, from the moments."""
    band, score = system.band, system.score
    for span in range(len(moments)):
        for a in range(band.shape[1]):
            row = basis.first[span] + a
            total = load(score, row)
            for j in range(4):
                total += basis.cubics[span, a, j] * load(moments, (span, 7 + j))
            store(score, row, total)
            for b in range(a + 1):
                total = convert(0, np.float64)
                for j in range(7):
                    total += basis.products[span, a, b, j] * load(moments, (span, j))
                store(band, (row, a - b), load(band, (row, a - b)) + precision * total)


@inner
def _factorise(band: np.ndarray, prior_precision: np.ndarray) -> Lanes:
    """Banded Cholesky in place. Returns half the log determinant, less the prior's."""
    half_log_determinant = convert(0, np.float64)
    for row in range(len(band)):
        reach = min(row, band.shape[1] - 1)
        for j in range(reach, -1, -1):
            total = load(band, (row, j))
            for far in range(j + 1, reach + 1):
                total -= load(band, (row, far)) * load(band, (row - j, far - j))
            if j:
                store(band, (row, j), total / load(band, (row - j, 0)))
            else:
                total = at_least(total, prior_precision[row])  # true but for rounding
                store(band, (row, 0), sqrt(total))
                ratio = convert(sqrt(total / prior_precision[row]), np.float32)
                half_log_determinant += convert(log(ratio), np.float64)
    return half_log_determinant


@kernel
def condition(
    fit: Fit,
    knots: np.ndarray,
    warps: Warps,
    basis: Basis,
    coefficients: np.ndarray,
    normals: np.ndarray,
    scratch: tuple[Moments, System],
    out: Conditional,
    factors: tuple[np.ndarray, np.ndarray],
) -> None:
    """Draw the coefficients, given standard `normals` (B, P).

    The unknown is the change from `coefficients` (B, P), from which `fit.cubics` was made. That
    way the sums hold small residuals, and no large terms cancel.

    `factors` (B, W, P) are bands of the precision's Cholesky factor, and either may be empty. The
    second receives it. The first replaces the prior, with `coefficients` as the mean: then the
    evidence is over the likelihood at that mean, and the sum of squares has no meaning.
    """
    (moments, system), (earlier, factor) = scratch, factors
    afresh = not len(earlier)
    band, score, solved = system.band, system.score, system.solved
    size, width = band.shape[:2]
    for p in range(0, knots.shape[2], WIDTH):
        squares = sum_moments(fit, knots, p, warps, moments)
        precision = convert(load(fit.precision, p), np.float64)
        _reset(basis, earlier, p, system)
        _assemble(basis, precision, moments.totals, system)
        evidence = -0.5 * afresh * precision * squares - _factorise(band, basis.prior_precision)
        for b in range(len(factor)):
            for j in range(width):
                store(factor, (b, j, p), load(band, (b, j)))

        for b in range(size):
            pull = afresh * basis.prior_precision[b] * load(coefficients, (b, p))
            total = precision * load(score, b) - pull
            for j in range(1, min(b + 1, width)):
                total -= load(band, (b, j)) * load(solved, b - j)
            total = total / load(band, (b, 0))
            store(solved, b, total)
            evidence += 0.5 * (total * total - pull * load(coefficients, (b, p)))

        for b in range(size - 1, -1, -1):
            whitened = load(solved, b) + load(normals, (b, p))
            total = whitened
            for j in range(1, min(size - b, width)):
                total -= load(band, (b + j, j)) * load(solved, b + j)
            change = total / load(band, (b, 0))
            store(solved, b, change)
            store(out.coefficients, (b, p), load(coefficients, (b, p)) + change)
            # δᵀΦᵀΦδ follows from |Lᵀδ|², the squared length of the whitened change.
            curvature = whitened * whitened - basis.prior_precision[b] * change * change
            squares += curvature / precision - 2 * change * load(score, b)
        store(out.sum_squares, p, at_least(squares, 0.0))
        store(out.log_evidence, p, evidence)
