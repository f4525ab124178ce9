"""The warnings of a run."""

from dataclasses import replace

import numpy as np

from .._core.curves import Curves
from .._core.errors import warn
from .._core.geometry import grid
from .._core.messages import listing
from .looks import Look, verdict
from .state import Run

NO_SHAPE = "the curves share no shape to register"
UNSETTLED = "the timing cannot be trusted"
_MISFIT = "the model cannot fit"
_UNLIKE = 0.15  # a mean correlation between functions
_DEGENERATE = 0.02  # of J
_UNMIXED = 1.1  # R-hat


def check_batch(run: Run, curves: Curves, disputed: np.ndarray) -> Run:
    """`curves` are all that were given. The chains disagree on the batch's `disputed` ones."""
    alike = max(_mean_correlation(without_trend(one)) for one in curves.channels)
    if alike < _UNLIKE and not run.likelihood.explains(run.curves, run.population.marginal.common):
        return _warn(
            run,
            f"{NO_SHAPE} (their mean correlation is {alike:.2f}), so "
            "the phases will follow noise; for an anomaly index, register the raw variable instead",
        )
    if disputed.any():
        return _warn(
            run,
            f"the MCMC chains disagree on function {listing(run.curves.labels[disputed])}: more "
            "than one timing fits, and their odds may be wrong; compare another seed, or take "
            "these functions in one at a time, after a smaller initial batch",
        )
    if (slow := run.diagnostics["rhat"] > _UNMIXED).any():
        return _warn(
            run,
            f"the MCMC chains have not mixed for function {listing(run.curves.labels[slow])} "
            f"(R-hat is over {_UNMIXED}); raise the option thinning, or the number of particles",
        )
    return run


def check_weights(run: Run) -> Run:
    """Only the first collapse is reported: Algorithm 1 can have one at every update."""
    ess = run.diagnostics["ess"][-1]
    if ess >= _DEGENERATE * run.settings.particles or any("degenerated" in w for w in run.warnings):
        return run
    remedy = "check that function, and compare another seed"
    return _warn(
        run,
        f"the sampler degenerated at function {run.curves.labels[-1]}, with an ESS of {ess:.0f}; "
        + ("the default method avoids this" if run.settings.method == "paper" else remedy),
    )


def check_look(run: Run, found: Look) -> Run:
    """Its verdict takes the place of the last one."""
    kept = tuple(text for text in run.warnings if not text.startswith((UNSETTLED, _MISFIT)))
    figures = verdict(len(run.curves), max(found.chains, found.particles))
    run = replace(run, warnings=kept, convergence=run.convergence | figures)
    if found.chains > 1:
        run = _warn(
            run,
            f"{UNSETTLED}: chains that start with no warps and with large warps do not settle on "
            "one answer, so the dates may be wrong and their intervals too narrow; try another "
            "transform or start of the year, or date each function's own curve, as total:50% does",
        )
    elif found.particles > 1:
        remedy = "raise the option burn_in" if run.settings.method == "mcmc" else "use method mcmc"
        run = _warn(
            run,
            f"{UNSETTLED}: a fresh fit gives other dates or intervals than these particles do; "
            f"{remedy}, or use more particles",
        )
    if found.misfits.any():
        run = _warn(
            run,
            f"{_MISFIT} {listing(run.curves.labels[found.misfits])} as it does the other years: "
            "the level, size or shape there is far out, which can distort every year's dates; "
            "check the units and the values",
        )
    return run


def check_count(run: Run) -> None:
    """This one is not kept, as later functions mend it."""
    enough = run.likelihood.enough_functions
    if len(run.curves) < enough and not run.likelihood.is_fixed:
        warn(
            f"{len(run.curves)} functions are too few to learn how much they vary, so the timing "
            f"rests largely on the priors; give at least {enough}"
        )


def without_trend(curves: Curves) -> np.ndarray:
    """A level that rises through the years would pass for a shape that they share."""
    functions = curves.functions
    if not curves.are_years or curves.labels.dtype.kind not in "iuf":
        return functions
    years = curves.labels - curves.labels.mean()
    rise = years @ functions.mean(axis=1) / (years @ years)
    return functions - rise * grid(functions.shape[1])


def _mean_correlation(functions: np.ndarray) -> float:
    """Between pairs of functions, each taken about its own mean."""
    if len(functions) < 2:
        return 1.0
    departures = functions - functions.mean(axis=1, keepdims=True)
    shared, total = np.mean(departures.mean(axis=0) ** 2), np.mean(departures**2)
    return float((len(functions) * shared / total - 1) / (len(functions) - 1)) if total else 0.0


def _warn(run: Run, message: str) -> Run:
    warn(message)
    return replace(run, warnings=(*run.warnings, message))
