"""The paper's model: a likelihood on the square-root velocity functions (SRVFs) of whole curves."""

METHODS = ("adaptive", "paper", "mcmc")
FIELDS = (
    "basis",
    "n_basis",
    "n_knots",
    "kappa",
    "min_slope",
    "coefficient_variance",
    "noise_shape",
    "noise_scale",
    "effective_points",
    "partition",
)
USES_SAMPLES = TAKES_COVARIATES = False
OPTIONS: dict[str, dict[str, int]] = {}
