"""Add to a run the warnings that its diagnostics call for. The loop may show them."""

from dataclasses import replace

import numpy as np

from .._core.curves import Curves
from .._models.capabilities import Explains
from .._stats.checks.signal import UNLIKE, shared_shape, without_trend
from .._words import warnings as words
from .._words.warnings import Diagnosis, diagnosis_of
from .state import Run

DEGENERATE = 0.02  # an ESS, as a share of the particles
UNMIXED = 1.1  # R-hat


def check_batch(run: Run, curves: Curves, disputed: np.ndarray) -> Run:
    """`curves` are all that were given. The chains disagree on the batch's `disputed` ones."""
    alike = max(shared_shape(without_trend(one)) for one in curves.channels)
    labels = run.curves.labels
    model, common = run.likelihood, run.population.marginal.common
    if alike < UNLIKE and not (isinstance(model, Explains) and model.explains(run.curves, common)):
        return _with(run, words.no_shape(alike))
    if disputed.any():
        return _with(run, words.disputed(labels[disputed]))
    slow = run.diagnostics["rhat"] > UNMIXED
    return _with(run, words.unmixed(labels[slow], UNMIXED)) if slow.any() else run


def check_weights(run: Run) -> Run:
    """Only the first collapse is reported: Algorithm 1 can have one at every update."""
    ess, said = run.diagnostics["ess"][-1], Diagnosis.DEGENERATE in map(diagnosis_of, run.warnings)
    if said or ess >= DEGENERATE * run.settings.particles:
        return run
    return _with(run, words.degenerate(run.curves.labels[-1], ess, run.settings.method))


def with_verdict(run: Run, chains: float, particles: float = 0.0) -> Run:
    """Record the verdict of a fresh look's gaps, in the place of the last one."""
    figures = {"checked_functions": len(run.curves), "checked_gap": max(chains, particles)}
    run = replace(without(run, Diagnosis.UNSETTLED), convergence=run.convergence | figures)
    if chains > 1:
        return _with(run, words.unsettled())
    return _with(run, words.astray(run.settings.method)) if particles > 1 else run


def with_misfits(run: Run, misfits: np.ndarray) -> Run:
    run = without(run, Diagnosis.MISFIT)
    return _with(run, words.misfit(run.curves.labels[misfits])) if misfits.any() else run


def _with(run: Run, warning: str) -> Run:
    return replace(run, warnings=(*run.warnings, warning))


def without(run: Run, *diagnoses: Diagnosis) -> Run:
    return replace(
        run, warnings=tuple(text for text in run.warnings if diagnosis_of(text) not in diagnoses)
    )
