"""The fractional filter at every d at once, so that each observation can have its own."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.polynomial import chebyshev

from pyregime.core.frozen import FloatArray
from pyregime.memory.fractional import causal_filter, difference_weights
from pyregime.numerics.kernels import vector_kernel


@dataclass(frozen=True)
class ChebyshevGrid:
    """Nodes in d on which a smooth function is known everywhere between two bounds."""

    lower: float
    upper: float
    size: int

    @classmethod
    def covering(cls, bounds: tuple[float, float], nobs: int, power: int = 1) -> Self:
        """Enough nodes to give a `power` of a filtered series to rounding error."""
        lower, upper = bounds
        # The k-th weight behaves like k ** -d, which sets how fast the coefficients fall.
        growth = power * (math.log(nobs) + 1) * (upper - lower) / 2
        return cls(lower, upper, size=math.ceil(12 + 1.2 * growth + 4 * math.sqrt(growth)))

    @property
    def half_width(self) -> float:
        """Half the distance between the bounds."""
        return (self.upper - self.lower) / 2

    @property
    def nodes(self) -> FloatArray:
        """The values of d at which to compute."""
        return self.memory(chebyshev.chebpts1(self.size))

    def position(self, d: Any) -> Any:
        """Where d lies, from -1 at the lower bound to 1 at the upper."""
        return (d - self.lower) / self.half_width - 1

    def memory(self, position: FloatArray) -> FloatArray:
        """The d at a `position`."""
        return self.lower + self.half_width * (1 + position)

    def coefficients(self, values: FloatArray) -> FloatArray:
        """From values at the nodes to Chebyshev coefficients, along the last axis."""
        vandermonde = chebyshev.chebvander(chebyshev.chebpts1(self.size), self.size - 1)
        return values @ (vandermonde / (vandermonde**2).sum(axis=0))


class AtNodes(NamedTuple):
    """``(1 - L)^d`` of a series and of a series of ones, with a column for each node."""

    series: FloatArray
    ones: FloatArray


class Filtered(NamedTuple):
    """Residuals, and their derivatives in the mean and in each observation's own d."""

    residuals: FloatArray
    in_mean: FloatArray
    in_d: FloatArray


def filter_at_nodes(values: FloatArray, grid: ChebyshevGrid) -> AtNodes:
    """Filter a series at every node of a grid."""
    weights = difference_weights(grid.nodes, len(values))
    return AtNodes(causal_filter(weights, values).T, weights.cumsum(axis=1).T)


class FilterBank:
    """``(1 - L)^d_t (x_t - mean)`` from the second observation on, for any path of d.

    It is most precise for a mean near its `centre`, which by default is the values' own mean.
    """

    def __init__(
        self, values: FloatArray, bounds: tuple[float, float], centre: float | None = None
    ) -> None:
        self._grid = grid = ChebyshevGrid.covering(bounds, len(values))
        self._centre = values.mean() if centre is None else centre
        at_nodes = np.stack(filter_at_nodes(values - self._centre, grid), axis=1)[1:]
        # A row for each Chebyshev term, and a column for each observation.
        self._series, self._ones = grid.coefficients(at_nodes).transpose(1, 2, 0).copy()

    def evaluate(self, mean: float, d: Any) -> Filtered:
        """At a mean, and at one d or at each observation's own."""
        positions = np.full(self._series.shape[1], self._grid.position(d))
        residuals, ones, slopes = _sum_series(
            self._series, self._ones, positions, mean - self._centre
        )
        return Filtered(residuals, in_mean=-ones, in_d=slopes / self._grid.half_width)


@vector_kernel
def _sum_series(
    of_series: FloatArray, of_ones: FloatArray, positions: FloatArray, shift: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Sum the Chebyshev series of ``a - shift * b``, of ``b``, and of the first's slope."""
    rows = len(positions)
    residuals, ones, slopes = np.empty(rows), np.empty(rows), np.empty(rows)
    # Polynomials of the first kind and of the second, since the slope of T_k is k U_(k-1).
    first, first_before = np.empty(rows), np.empty(rows)
    second, second_before = np.empty(rows), np.empty(rows)
    a, b = of_series[0], of_ones[0]
    for t in range(rows):
        residuals[t], ones[t], slopes[t] = a[t] - shift * b[t], b[t], 0.0
        first[t], first_before[t], second[t], second_before[t] = positions[t], 1.0, 1.0, 0.0
    for k in range(1, len(of_series)):
        a, b = of_series[k], of_ones[k]
        for t in range(rows):
            centred = a[t] - shift * b[t]
            residuals[t] += centred * first[t]
            ones[t] += b[t] * first[t]
            slopes[t] += centred * k * second[t]
        for t in range(rows):
            first_before[t] = 2 * positions[t] * first[t] - first_before[t]
            second_before[t] = 2 * positions[t] * second[t] - second_before[t]
        first, first_before, second, second_before = first_before, first, second_before, second
    return residuals, ones, slopes
