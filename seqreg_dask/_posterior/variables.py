"""The variables that the posterior Dataset has under any model. Each model adds its own.

Only a run that was given the measured values has those that start with `measured`.
"""

from .._models.interface import Variable

FITTED = "fitted_functions"  # the attribute that counts those of the whole run,
PREDICTED = "predicted_functions"  # and the new ones of a prediction
OF_THE_FIT = "fit_"  # how the names start under which a prediction keeps its fit's data

VARIABLES = {
    "weight": Variable(("particle",), "importance weight", shared=True),
    "increment": Variable(
        ("particle", "function", "segment"), "phase increment, not centred", shared=True
    ),
    "mean_increment": Variable(
        ("particle", "segment"), "increment of the phases' mean", shared=True
    ),
    "template_srvf": Variable(
        dims=("particle", "time"), long_name="SRVF of the centred template", power=0.5
    ),
    "template": Variable(
        dims=("particle", "time"), long_name="mean of the registered functions", power=1
    ),
    "fitted_template": Variable(
        dims=("particle", "time"), long_name="model's own centred template", power=1
    ),
    "phase": Variable(("particle", "function", "time"), "centred phase", shared=True),
    "phase_mean": Variable(
        ("function", "time"), "posterior mean of the centred phase", shared=True
    ),
    "observed": Variable(dims=("function", "time"), long_name="observed function", power=1),
    "observed_srvf": Variable(
        dims=("function", "time"), long_name="SRVF of the observed function", power=0.5
    ),
    "measured": Variable(
        dims=("function", "sample"), long_name="value as it was measured", power=1
    ),
    "measured_time": Variable(("function", "sample"), "middle of the value's period"),
    "measured_width": Variable(("function", "sample"), "length of the value's period"),
    "covariate_value": Variable(
        ("function", "covariate"), "covariate, or 1 for its category", shared=True
    ),
    "registered": Variable(
        dims=("function", "time"), long_name="function warped by its mean phase", power=1
    ),
    "ess": Variable(("function",), "lowest effective sample size of the update", shared=True),
    "log_predictive": Variable(
        ("function",), "log density given the earlier functions", shared=True
    ),
    "tempering_steps": Variable(("function",), "tempering steps of the update", shared=True),
    "sweeps": Variable(("function",), "perturbation sweeps of the update", shared=True),
    "acceptance": Variable(
        ("function",), "acceptance rate of the update's phase moves", shared=True
    ),
    "rhat": Variable(("function",), "highest R-hat of the increments", shared=True),
    "chain_ess": Variable(
        ("function",), "lowest bulk effective sample size of the increments", shared=True
    ),
}


def attributes(variable: Variable, units: str) -> dict[str, str]:
    """A variable's attributes. With time from 0 to 1, an SRVF has the root of the units."""
    powered = units if variable.power == 1 else f"({units})^{variable.power:g}"
    known = variable.power and units not in ("", "1")
    return {"long_name": variable.long_name, "units": powered if known else "1"}
