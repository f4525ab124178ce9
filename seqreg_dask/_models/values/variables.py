"""What the values model adds to the posterior Dataset."""

from ..._core.transform import POWERS
from ..interface import Variable
from .parameters import FullModel

SHARED = "shift", "stretch", "warp", "phase_start", "mean_phase_start", "delay"  # by all channels
_SINCE_FORMAT_4 = "stretch_spread", "noise_memory_season", "_intercept"  # how their names end
_EACH, _ONE = ("particle", "function"), ("particle",)
_BY_COVARIATE = "particle", "covariate"


def variables_of(model: FullModel) -> dict[str, Variable]:
    """Times and shifts are in lengths of the axis."""
    power = POWERS[model.transform]
    variables = {
        "coefficient": Variable(
            dims=(*_ONE, "basis"), long_name="template coefficient, not centred", power=power
        ),
        "sigma2": Variable(dims=_ONE, long_name="squared scale of the noise", power=2 * power),
        "cells": Variable(("function",), "number of values in the likelihood"),
        "level": Variable(dims=_EACH, long_name="mean level", power=1),
        "scale": Variable(_EACH, "size of the cycle, over its mean size"),
        "shift": Variable(_EACH, "mean delay over the cycle"),
        "phase_start": Variable(_EACH, "phase at time 0, not centred"),
        "mean_phase_start": Variable(_ONE, "phases' mean at time 0"),
        "mean_scale": Variable(_ONE, "mean size of the cycle, over that of the coefficients"),
        "level_spread": Variable(
            dims=_ONE, long_name="sd of the levels about their drift", power=power
        ),
        "scale_spread": Variable(_ONE, "sd of the log scales about their drift"),
        "shift_spread": Variable(_ONE, "sd of the shifts about their drift"),
        "stretch_spread": Variable(_ONE, "sd of the season's stretch about its drift"),
        "warp_spread": Variable(_ONE, "sd of the rest of the log increments about their drift"),
        "noise_season": Variable((*_ONE, "wave"), "harmonic of the noise's log scale"),
        "noise_memory": Variable(_ONE, "time in which the noise's correlation falls by e"),
        "noise_memory_season": Variable((*_ONE, "memory_wave"), "harmonic of that time's log"),
        "noise_white": Variable(_ONE, "share of the noise that has no memory"),
        "noise_dof": Variable(_ONE, "degrees of freedom of the noise"),
    }
    drifts = {
        "level_drift": Variable(
            dims=_ONE, long_name="rise of the level in a decade, at the origin", power=power
        ),
        "level_curvature": Variable(
            dims=_ONE, long_name="rise of the level with the decades' square", power=power
        ),
        "scale_drift": Variable(_ONE, "rise of the log scale in a decade"),
        "shift_drift": Variable(_ONE, "rise of the shift in a decade"),
        "warp_drift": Variable((*_ONE, "segment"), "rise of the log increment in a decade"),
        "scale_intercept": Variable(_ONE, "drift of the log scale at the origin"),
        "shift_intercept": Variable(_ONE, "drift of the shift at the origin"),
        "warp_intercept": Variable((*_ONE, "segment"), "drift of the log increment at the origin"),
        "level_memory": Variable(_ONE, "correlation of the level with last year's"),
        "scale_memory": Variable(_ONE, "correlation of the log scale with last year's"),
        "shift_memory": Variable(_ONE, "correlation of the shift with last year's"),
    }
    effects = {
        "level_effect": Variable(
            dims=_BY_COVARIATE, long_name="rise of the level with the covariate", power=power
        ),
        "scale_effect": Variable(_BY_COVARIATE, "rise of the log scale with the covariate"),
        "shift_effect": Variable(_BY_COVARIATE, "rise of the shift with the covariate"),
        "warp_effect": Variable(
            (*_ONE, "covariate_and_segment"), "rise of the log increment with the covariate"
        ),
    }
    variables |= {} if model.origin is None else drifts
    if model.is_bounded:
        variables["hidden_level"] = Variable(
            dims=_EACH, long_name="mean level of the cycle that the bounds cut off", power=power
        )
    variables |= effects if model.covariate_sds else {}
    absent = () if model.heights else _SINCE_FORMAT_4
    return {
        k: v._replace(shared=k.startswith(SHARED))
        for k, v in variables.items()
        if not k.endswith(absent)
    }
