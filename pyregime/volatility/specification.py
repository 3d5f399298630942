"""The parameters of an ARFIMA mean with a conditional variance: names, bounds, constraints."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pyregime.core.frozen import BoolArray, FloatArray
from pyregime.memory.arma import Arfima, arma_limits, arma_names
from pyregime.numerics.optimize import jacobian
from pyregime.numerics.regression import block_diagonal
from pyregime.volatility import distributions
from pyregime.volatility.variance import LIMITS, Garch, Hyperbolic, Variance

VOLATILITIES = ("constant", "garch", "figarch", "hygarch")


@dataclass(frozen=True)
class Specification:
    """A model of a detrended series.

    Its vector always holds the mean, d, the ARMA coefficients, the variance equation's parameters
    and the distribution's. Those in `held` are not estimated.
    """

    order: tuple[int, int]
    volatility: str
    dist: str
    truncation: int
    held: dict[str, float]

    @cached_property
    def variance(self) -> Variance:
        """The variance equation."""
        simple = {"constant": Variance(), "garch": Garch()}
        return simple.get(self.volatility, Hyperbolic(self.truncation))

    @cached_property
    def all_names(self) -> list[str]:
        """The name of every entry of the vector."""
        shapes = distributions.SHAPES[self.dist]
        return ["mean", *arma_names(self.order), *self.variance.names, *shapes]

    @cached_property
    def free(self) -> BoolArray:
        """Which entries are estimated."""
        return np.array([name not in self.held for name in self.all_names])

    @property
    def names(self) -> list[str]:
        """The names of the estimated entries."""
        return [name for name in self.all_names if name not in self.held]

    @cached_property
    def limits(self) -> FloatArray:
        """Bounds, for a series of unit variance."""
        named = dict(
            zip(arma_names(self.order), map(tuple, arma_limits(self.order).T), strict=True)
        )
        named |= {"mean": (-np.inf, np.inf), **LIMITS, **distributions.SHAPE_LIMITS}
        named |= {name: (value, value) for name, value in self.held.items()}
        return np.array([named[name] for name in self.all_names]).T

    def units(self, scale: float) -> FloatArray:
        """The unit of each entry, for a series with a given standard deviation."""
        return np.array([{"mean": scale, "omega": scale**2}.get(n, 1.0) for n in self.all_names])

    def complete(self, estimated: FloatArray) -> FloatArray:
        """The whole vector, from its estimated entries."""
        vector = self.limits[0].copy()
        vector[self.free] = estimated
        return vector

    def split(self, vector: FloatArray) -> tuple[float, Arfima, FloatArray, FloatArray]:
        """The mean, the filter, the variance's parameters and the distribution's."""
        first = 2 + sum(self.order)
        last = first + len(self.variance.names)
        arfima = Arfima.unpack(vector[1:first], self.order[0])
        return vector[0], arfima, vector[first:last], vector[last:]

    def slack(self, vector: FloatArray) -> FloatArray:
        """Non-negative where the filter is stable and no weight is negative."""
        _, arfima, variance, _ = self.split(vector)
        return np.concatenate([[1.0], arfima.slack(), self.variance.slack(variance)])

    def slack_slopes(self, vector: FloatArray) -> FloatArray:
        """The derivatives of `slack`, one column for each entry."""
        first, params = 2 + sum(self.order), self.split(vector)[2]
        in_filter = np.zeros((1, first))
        if first > 2:
            stability = jacobian(lambda head: self.split(head)[1].slack(), vector[:first], 1e-7)
            in_filter = np.vstack([in_filter, stability])
        in_shape = np.empty((0, len(vector) - first - len(params)))
        return block_diagonal(in_filter, self.variance.slack_slopes(params), in_shape)
