"""The mean and the regressors' coefficients, given the ARFIMA filter of the errors."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg
from scipy.sparse.linalg import LinearOperator, cg

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.memory.arfima_estimators import Likelihood
from pyregime.memory.arma import Arfima
from pyregime.memory.levinson import one_step_errors
from pyregime.numerics.regression import LeastSquares, least_squares, with_constant

_WHAT = "The regressors and the mean"


class Regression(NamedTuple):
    """The mean and then the coefficients.

    Attributes
    ----------
    unit_covariance : ndarray
        Their exact covariance under the filter, at unit innovation variance.
    influence : callable
        Gives their response to the innovation of each period, with a row for each of them.
    """

    coefficients: FloatArray
    unit_covariance: FloatArray
    influence: Callable[[], FloatArray]


def regress(
    y: FloatArray, exog: FloatArray | None, model: Arfima, method: Likelihood
) -> Regression:
    """Generalised least squares. Without regressors, the approximations take the sample mean.

    The approximations' own coefficients will not do for a trend, a step or a random walk: the ends
    of the sample can give them many times the variance of these.
    """
    if method == "exact":
        return _by_levinson(ordinary_regression(y, exog), model)
    if exog is None:
        return _sample_mean(y, model)
    return _by_conjugate_gradients(ordinary_regression(y, exog), model)


def ordinary_regression(y: FloatArray, exog: FloatArray | None) -> LeastSquares:
    """On a constant and any regressors. It refuses collinear ones."""
    return least_squares(np.ones((len(y), 1)) if exog is None else with_constant(exog), y, _WHAT)


def require_variation(exog: FloatArray, names: Sequence[str], differences: int) -> None:
    """Refuse a regressor that, but for rounding, is constant after its differences."""
    rounding = 4 * 2**differences * np.spacing(np.abs(exog).max(axis=0))
    constant = np.ptp(np.diff(exog, differences, axis=0), axis=0) <= rounding
    if constant.any():
        when = f" after differences={differences}" if differences else ""
        raise InputError(
            f"The regressor {names[constant.argmax()]!r} is constant{when}, so it cannot be told "
            "from the mean, which the model always has. Leave it out."
        )


def _sample_mean(y: FloatArray, model: Arfima) -> Regression:
    nobs, autocovariance = len(y), model.autocovariance(len(y))
    of_sum = 2 * autocovariance @ np.arange(nobs, 0, -1) - nobs * autocovariance[0]
    return Regression(
        np.array([y.mean()]),
        np.array([[of_sum / nobs**2]]),
        lambda: _on_innovations(np.full((1, nobs), 1 / nobs), model),
    )


def _by_levinson(ordinary: LeastSquares, model: Arfima) -> Regression:
    """Least squares is corrected in its own orthonormal basis, so levels and units do no harm."""
    series = np.vstack([ordinary.residuals, ordinary.orthonormal().T])
    errors, variances = one_step_errors(model, series)
    response, *basis = errors / np.sqrt(variances)
    correction = least_squares(np.transpose(basis), response, _WHAT)
    root = ordinary.root @ correction.root
    return Regression(
        ordinary.coefficients + ordinary.root @ correction.coefficients,
        root @ root.T,
        lambda: ordinary.root @ correction.influence(),
    )


def _by_conjugate_gradients(ordinary: LeastSquares, model: Arfima) -> Regression:
    """The same in nearly linear time. The covariance is right however well the solver did."""
    basis = ordinary.orthonormal()
    covariance, preconditioner = _toeplitz_operators(model.autocovariance(len(basis)))
    solved = np.array(
        [cg(covariance, column, rtol=1e-11, maxiter=500, M=preconditioner)[0] for column in basis.T]
    )
    weights = ordinary.root @ linalg.solve(solved @ basis, solved)
    spread = weights @ np.transpose([covariance @ row for row in weights])
    return Regression(
        ordinary.coefficients + weights @ ordinary.residuals,
        (spread + spread.T) / 2,
        lambda: _on_innovations(weights, model),
    )


def _toeplitz_operators(autocovariance: FloatArray) -> tuple[LinearOperator, LinearOperator]:
    """A covariance matrix, and the inverse of the circulant matrix that is nearest to it."""
    nobs = len(autocovariance)

    def circulant(eigenvalues: FloatArray, size: int) -> LinearOperator:
        def times(x: FloatArray) -> FloatArray:
            return fft.irfft(eigenvalues * fft.rfft(x, size), size)[:nobs]

        return LinearOperator((nobs, nobs), times, dtype=np.float64)

    half = fft.next_fast_len(nobs, real=True)
    embedded = fft.dct(autocovariance, type=1, n=half + 1)
    tapered = autocovariance * np.arange(nobs, 0, -1) / nobs
    nearest = 2 * fft.rfft(tapered).real - autocovariance[0]
    floor = np.finfo(float).eps * nearest.max()
    return circulant(embedded, 2 * half), circulant(1 / np.maximum(nearest, floor), nobs)


def _on_innovations(weights: FloatArray, model: Arfima) -> FloatArray:
    """Rows of weights on the observations, as weights on the innovations of the same periods."""
    return model.colour(weights[:, ::-1])[:, ::-1]
