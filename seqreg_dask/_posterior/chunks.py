"""A model's view of one chunk of the driver's tables. Results have particles first."""

from typing import NamedTuple

import numpy as np

from .._core.layout import Layout
from .._models.channels import of_channel
from .._models.interface import Likelihood
from .._models.particles import Marginal

TEMPLATES = ("fitted_template", "template_srvf")


class Reader(NamedTuple):
    """A block is (functions, rows, P), and a table of the marginal is (P, rows)."""

    likelihood: Likelihood
    own: Layout
    marginal: Layout
    channel: int = 0  # whose likelihood this is

    def knots(self, block: np.ndarray) -> np.ndarray:
        """(P, n, K + 1)."""
        knots = self.likelihood.knots(of_channel(self.own.unpack(block, axis=1), self.channel))
        return np.ascontiguousarray(knots.transpose(2, 0, 1))

    def templates(self, table: np.ndarray, observed: np.ndarray) -> np.ndarray:
        """(`TEMPLATES`, P, M)."""
        marginal = self._marginal(table)
        curves = self.likelihood.templates(marginal.common, marginal.centre, observed)
        return np.stack([curves[name] for name in TEMPLATES])

    def of_functions(self, name: str, block: np.ndarray, table: np.ndarray) -> np.ndarray:
        """(P, n)."""
        own = of_channel(self.own.unpack(block, axis=1), self.channel)
        return self.likelihood.describe_functions(name, own, self._marginal(table)).T

    def _marginal(self, table: np.ndarray) -> Marginal:
        arrays = of_channel(self.marginal.unpack(table.T, axis=0), self.channel)
        return self.likelihood.centred_on(Marginal.of(arrays))
