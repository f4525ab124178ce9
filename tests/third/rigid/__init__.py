"""A model for the tests: a cosine of unknown height, shifted in each year, under known noise."""

from seqreg_dask._models import Traits

TRAITS = Traits(methods=("adaptive", "mcmc"), fields=(), takes_samples=True)
