"""A series and its regressors in coordinates that have no units, which is where searches run."""

from typing import NamedTuple, Self

import numpy as np
from scipy import linalg

from pyregime.core.frozen import FloatArray
from pyregime.numerics.regression import least_squares
from pyregime.volatility.equations import Equations


class Standardized(NamedTuple):
    """What least squares leaves of a series, over its `scale`, and orthogonal unit regressors.

    `regressors` has a row for each. A point in these coordinates stands for the parameters
    ``origin + basis @ point``.
    """

    series: FloatArray
    regressors: FloatArray
    scale: float
    origin: FloatArray
    basis: FloatArray

    @classmethod
    def of(cls, series: FloatArray, columns: FloatArray, equations: Equations) -> Self:
        """The data are centred too, if the equations estimate a mean."""
        has_mean, at = "mean" not in equations.pinned, equations.places
        level, centres = series.mean() * has_mean, columns.mean(axis=0) * has_mean
        if equations.regressors:
            found = least_squares(columns - centres, series - level, "The regressors")
            slopes, residuals, scale = found.coefficients, found.residuals, found.residuals.std()
            regressors = np.sqrt(len(series)) * found.orthonormal().T
            to_slopes = np.sqrt(len(series)) * scale * found.root
        else:
            slopes, residuals, scale = np.empty(0), series - level, series.std()
            regressors, to_slopes = columns.T, np.empty((0, 0))
        basis, omega = np.eye(len(equations.free)), equations.position("omega")
        basis[at.mean, at.mean], basis[omega, omega] = scale, scale**2
        basis[at.exog, at.exog], basis[at.mean, at.exog] = to_slopes, -centres @ to_slopes
        origin = equations.pack(mean=level - centres @ slopes, exog=slopes)
        return cls(residuals / scale, np.ascontiguousarray(regressors), float(scale), origin, basis)

    def parameters(self, point: FloatArray) -> FloatArray:
        """A point, in the data's own units."""
        return self.origin + self.basis @ point

    def point(self, parameters: FloatArray) -> FloatArray:
        """The inverse of `parameters`."""
        return linalg.solve_triangular(self.basis, parameters - self.origin)

    def covariance(self, of_point: FloatArray) -> FloatArray:
        """A point's covariance, in the data's own units. An entry that is NaN stays so."""
        known = ~np.isnan(np.diag(of_point))
        block, covariance = np.ix_(known, known), of_point.copy()
        covariance[block] = self.basis[block] @ of_point[block] @ self.basis[block].T
        return covariance
