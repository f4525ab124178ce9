"""A likelihood on the values as they were measured. docs/model.md defines it."""

from .. import Traits

FIELDS = (
    "n_basis",
    "n_knots",
    "coefficient_variance",
    "noise_shape",
    "noise_scale",
    "transform",
    "bounds",
)
TRAITS = Traits(
    methods=("adaptive", "mcmc"),
    fields=FIELDS,
    takes_samples=True,
    takes_covariates=True,
    # Its chains start near a mode, and the first updates sweep their draws many times more.
    options={"adaptive": {"burn_in": 96, "thinning": 2}},
)
