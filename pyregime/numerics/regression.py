"""Least squares that stays accurate at any level and scale of the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray, IntArray
from pyregime.numerics.kernels import kernel, vector_kernel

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


def block_diagonal(*blocks: FloatArray) -> FloatArray:
    """Matrices along a diagonal. SciPy's `block_diag` takes a sixth of a SETAR fit to do this."""
    matrix = np.zeros((sum(map(len, blocks)), sum(block.shape[1] for block in blocks)))
    top = left = 0
    for block in blocks:
        bottom, right = top + block.shape[0], left + block.shape[1]
        matrix[top:bottom, left:right] = block
        top, left = bottom, right
    return matrix


def conditioned(design: FloatArray, response: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Centre and scale a regression without changing the residuals of any subset of rows."""
    rows = _condition(design, response)[0]
    return np.ascontiguousarray(rows[:-1].T), rows[-1]


def conditioned_in_order(
    design: FloatArray, response: FloatArray, order: IntArray
) -> tuple[FloatArray, FloatArray]:
    """`conditioned`, with the rows put in another order."""
    return _gather(_condition(design, response)[0], order)


def least_squares(design: FloatArray, response: FloatArray, what: str) -> LeastSquares:
    """Regress by QR. `what` names the regressors in the error for collinear ones."""
    rows, transform, offset = _condition(design, response)
    columns, centred, count = rows[:-1].T, rows[-1], len(rows) - 1
    # LAPACK's blocks pay only for a wide design.
    triangle: Any = _gram_schmidt(rows) if count < 16 else np.linalg.qr(rows.T, mode="r")
    pivots = triangle.diagonal()[:count].tolist()
    if len(columns) < count or min(map(abs, pivots)) < COLLINEAR * len(columns) ** 0.5:
        raise InputError(f"{what} are collinear, so their coefficients cannot be estimated.")
    inverse, _ = linalg.lapack.dtrtri(triangle[:count, :count])
    slopes = inverse @ triangle[:count, count]
    residuals = centred - columns @ slopes
    return LeastSquares(
        transform @ slopes + offset, residuals, transform @ inverse, lambda: columns @ inverse
    )


def require_new_columns(
    known: FloatArray, columns: FloatArray, names: Sequence[str], what: str
) -> None:
    """Refuse the first named column that is collinear with `known` and those before it."""
    for count, name in enumerate(names, 1):
        design = np.column_stack([known, columns[:, :count]])
        try:
            least_squares(design, np.zeros(len(design)), "")
        except InputError:
            fault = "is collinear with " + what if np.ptp(design[:, -1]) else "is constant"
            raise InputError(f"The regressor {name!r} {fault}. Leave it out.") from None


def require_noise(ssr: float, response: FloatArray, model: str) -> None:
    """Refuse a perfect fit, after which every statistic would be rounding error."""
    largest = np.abs(response).max()
    if ssr > len(response) * (COLLINEAR * largest) ** 2:
        return
    if ssr <= len(response) * max((4 * np.spacing(largest)) ** 2, COLLINEAR**2 * response.var()):
        raise InputError(f"The series is deterministic: {model} fits it exactly.")


def _condition(
    design: FloatArray, response: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Give the new columns and then the response as rows, and the map of their coefficients."""
    rows = np.empty((design.shape[1] + 1, len(design)))
    rows[:-1], rows[-1] = design.T, response
    return rows, *_centre_and_scale(rows)


@vector_kernel
def _centre_and_scale(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    count, nobs = len(rows) - 1, rows.shape[1]
    means, constant = np.zeros(count + 1), -1
    for j in range(count + 1 if nobs else 0):
        row, total, changes = rows[j], 0.0, 0
        for t in range(nobs):
            total += row[t]
            changes += row[t] != row[0]
        means[j] = total / nobs if changes else row[0]
        if constant < 0 and j < count and not changes and row[0] != 0:
            constant = j
    transform, offset = np.eye(count), np.zeros(count)
    if constant < 0:
        means[:] = 0.0
    else:
        unit, means[constant] = means[constant], 0.0
        offset[constant] = means[count] / unit
        for j in range(count):
            transform[constant, j] -= means[j] / unit
    for j in range(count + 1):
        row, mean, squares = rows[j], means[j], 0.0
        for t in range(nobs):
            row[t] -= mean
            squares += row[t] * row[t]
        if j < count and squares > 0:
            factor = np.sqrt(nobs / squares)
            for t in range(nobs):
                row[t] *= factor
            for i in range(count):
                transform[i, j] *= factor
    return transform, offset


@vector_kernel
def _gram_schmidt(rows: FloatArray) -> FloatArray:
    """The triangle of QR. With the response among the rows, it is as stable as Householder's."""
    count, left = len(rows), rows.copy()
    triangle = np.zeros((count, count))
    for j in range(count):
        own, squares = left[j], 0.0
        for t in range(len(own)):
            squares += own[t] * own[t]
        triangle[j, j] = np.sqrt(squares)
        for k in range(j + 1, count if squares > 0 else 0):
            other, product = left[k], 0.0
            for t in range(len(own)):
                product += own[t] * other[t]
            triangle[j, k], slope = product / triangle[j, j], product / squares
            for t in range(len(own)):
                other[t] -= slope * own[t]
    return triangle


@kernel
def _gather(rows: FloatArray, order: IntArray) -> tuple[FloatArray, FloatArray]:
    design, response = np.empty((len(order), len(rows) - 1)), np.empty(len(order))
    for t, source in enumerate(order):
        for j in range(len(rows) - 1):
            design[t, j] = rows[j, source]
        response[t] = rows[-1, source]
    return design, response
