"""The fractional filter at every d at once, so that each observation can have its own."""

import math
from dataclasses import dataclass
from typing import Any, Self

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
        # The k-th weight behaves like k ** -d, which sets how fast the coefficients fall.
        growth = power * (math.log(nobs) + 1) * (bounds[1] - bounds[0]) / 2
        return cls(*bounds, size=math.ceil(12 + 1.2 * growth + 4 * math.sqrt(growth)))

    @property
    def half_width(self) -> float:
        """Half the distance between the bounds."""
        return (self.upper - self.lower) / 2

    @property
    def nodes(self) -> FloatArray:
        """The values of d at which to compute."""
        return self.lower + self.half_width * (1 + chebyshev.chebpts1(self.size))

    def coefficients(self, values: FloatArray) -> FloatArray:
        """From values at the nodes to Chebyshev coefficients, along the last axis."""
        vandermonde = chebyshev.chebvander(chebyshev.chebpts1(self.size), self.size - 1)
        return values @ (vandermonde / (vandermonde**2).sum(axis=0))


def filter_at_nodes(values: FloatArray, grid: ChebyshevGrid) -> tuple[FloatArray, FloatArray]:
    """``(1 - L)^d`` of the values and of a series of ones, with a column for each node."""
    weights = difference_weights(grid.nodes, len(values))
    return causal_filter(weights, values).T, weights.cumsum(axis=1).T


class FilterBank:
    """``(1 - L)^d_t (x_t - mean)`` from the second observation on, for any path of d."""

    def __init__(self, values: FloatArray, bounds: tuple[float, float]) -> None:
        self._grid = grid = ChebyshevGrid.covering(bounds, len(values))
        self._centre = values.mean()
        at_nodes = np.stack(filter_at_nodes(values - self._centre, grid), axis=1)[1:]
        self._filtered = np.ascontiguousarray(grid.coefficients(at_nodes).transpose(2, 1, 0))

    @classmethod
    def around(cls, values: FloatArray, *memories: float) -> Self:
        """A bank that spans given values of d."""
        return cls(values, (min(memories) - 0.05, max(memories) + 0.05))

    def evaluate(self, mean: float, d: Any) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The residuals, and their derivatives in the mean and in each observation's own d."""
        grid, rows = self._grid, self._filtered.shape[2]
        positions = np.full(rows, (d - grid.lower) / grid.half_width - 1)
        residuals, ones, slopes = _sum_series(self._filtered, positions, mean - self._centre)
        return residuals, -ones, slopes / grid.half_width


@vector_kernel
def _sum_series(coefficients: FloatArray, positions: FloatArray, shift: float) -> FloatArray:
    """Rows of ``a - shift * b``, of ``b``, and of the first's slope, by the recurrences."""
    rows = len(positions)
    totals, first, first_before = np.empty((3, rows)), np.empty(rows), np.empty(rows)
    second, second_before = np.empty(rows), np.empty(rows)  # The slope of T_k is k U_(k-1).
    a, b = coefficients[0, 0], coefficients[0, 1]
    for t in range(rows):
        totals[0, t], totals[1, t], totals[2, t] = a[t] - shift * b[t], b[t], 0.0
        first[t], first_before[t], second[t], second_before[t] = positions[t], 1.0, 1.0, 0.0
    for k in range(1, len(coefficients)):
        a, b = coefficients[k, 0], coefficients[k, 1]
        for t in range(rows):
            centred = a[t] - shift * b[t]
            totals[0, t] += centred * first[t]
            totals[1, t] += b[t] * first[t]
            totals[2, t] += centred * k * second[t]
        for t in range(rows):
            first_before[t] = 2 * positions[t] * first[t] - first_before[t]
            second_before[t] = 2 * positions[t] * second[t] - second_before[t]
        first, first_before, second, second_before = first_before, first, second_before, second
    return totals
