"""The paper's model: a likelihood on the square-root velocity functions (SRVFs) of whole curves."""

from .. import Traits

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
TRAITS = Traits(
    methods=("adaptive", "paper", "mcmc"),
    fields=FIELDS,
    takes_samples=False,
    compares_srvfs=True,
    learns_spread=False,
)
