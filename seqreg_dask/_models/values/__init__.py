"""A likelihood on the values as they were measured. docs/model.md defines it."""

METHODS = ("adaptive", "mcmc")
FIELDS = (
    "n_basis",
    "n_knots",
    "coefficient_variance",
    "noise_shape",
    "noise_scale",
    "transform",
    "bounds",
)
USES_SAMPLES = TAKES_COVARIATES = True
# Its chains start near a mode, and the first updates sweep their draws many times more.
OPTIONS = {"adaptive": {"burn_in": 96, "thinning": 2}}
