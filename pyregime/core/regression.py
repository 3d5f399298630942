"""Least squares that stays accurate at any level and scale of the data."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray

COLLINEAR = 1e-10
"""A unit-scale column is collinear with the others when less than this is left of it."""


@dataclass(frozen=True)
class LeastSquares:
    """Coefficients and residuals. ``root @ root.T`` is the inverse of ``X'X``."""

    coefficients: FloatArray
    residuals: FloatArray
    root: FloatArray
    orthonormal: Callable[[], FloatArray]

    @property
    def inverse_gram(self) -> FloatArray:
        """The inverse of ``X'X``."""
        return self.root @ self.root.T

    def influence(self) -> FloatArray:
        """The map from the response to the coefficients."""
        return self.root @ self.orthonormal().T

    def robust(self) -> FloatArray:
        """White's covariance of the coefficients."""
        weighted = self.influence() * self.residuals
        return weighted @ weighted.T

    @property
    def ssr(self) -> float:
        """The sum of squared residuals."""
        return float(self.residuals @ self.residuals)


def lag_matrix(values: FloatArray, lags: int) -> FloatArray:
    """A view whose column ``k`` holds ``values[t - k]``, for ``t`` from `lags` on."""
    return sliding_window_view(values, lags + 1)[:, ::-1]


def with_constant(columns: Any) -> FloatArray:
    """Put a column of ones first."""
    return np.column_stack([np.ones(len(columns)), columns])


def conditioned(design: FloatArray, response: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Centre and scale a regression without changing the residuals of any subset of rows."""
    columns, centred, _, _ = _condition(design, response)
    return np.ascontiguousarray(columns), centred


def least_squares(design: FloatArray, response: FloatArray, what: str) -> LeastSquares:
    """Regress by QR. `what` names the regressors in the error for collinear ones."""
    columns, centred, transform, offset = _condition(design, response)
    count = columns.shape[1]
    triangle: Any = np.linalg.qr(np.column_stack([columns, centred]), mode="r")
    pivots = np.abs(np.diag(triangle)[:count])
    if len(pivots) < count or pivots.min() < COLLINEAR * np.sqrt(len(columns)):
        raise InputError(f"{what} are collinear, so their coefficients cannot be estimated.")
    inverse, _ = linalg.lapack.dtrtri(triangle[:count, :count])
    slopes = inverse @ triangle[:count, count]
    residuals = centred - columns @ slopes
    return LeastSquares(
        transform @ slopes + offset, residuals, transform @ inverse, lambda: columns @ inverse
    )


def require_noise(ssr: float, response: FloatArray, model: str) -> None:
    """Refuse a perfect fit, after which every statistic would be rounding error."""
    rounding = len(response) * (4 * np.spacing(np.abs(response).max())) ** 2
    if ssr <= max(rounding, COLLINEAR**2 * len(response) * response.var()):
        raise InputError(f"The series is deterministic: {model} fits it exactly.")


def _condition(
    design: FloatArray, response: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """Give new columns and response, and the affine map of their coefficients to the old."""
    columns = np.array(design, order="F")  # Column-wise reductions are far quicker this way.
    count = columns.shape[1]
    transform, offset, level = np.eye(count), np.zeros(count), 0.0
    constants = np.flatnonzero((columns == columns[0]).all(axis=0) & (columns[0] != 0))
    if len(constants):
        constant = constants[0]
        means = columns.mean(axis=0)
        means[constants] = columns[0, constants]
        means[constant] = 0.0
        level = float(response.mean())
        columns -= means
        transform[constant] -= means / columns[0, constant]
        offset[constant] = level / columns[0, constant]
    scales = np.sqrt(np.einsum("ij,ij->j", columns, columns) / len(columns))
    scales[scales == 0] = 1.0
    columns /= scales
    return columns, response - level, transform / scales, offset
