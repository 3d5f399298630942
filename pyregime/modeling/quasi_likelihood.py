"""The Gaussian likelihood of a model that gives only its errors, and its standard errors."""

from collections.abc import Callable

import numpy as np

from pyregime.core.frozen import BoolArray, FloatArray
from pyregime.modeling.parameters import Values
from pyregime.modeling.pieces import Errors
from pyregime.numerics import inference

_MOVE = 1e-5  # How far a numerical derivative moves the errors, in their standard deviations.
_ON_BOUND = 1e-3  # In standard errors.


def numerical_covariance(
    evaluate: Callable[[Values], Errors], params: Values, cov_type: str
) -> FloatArray:
    """NaN for a parameter that is not free, lies on a bound, or has no derivative."""
    here, count = evaluate(params), len(params.vector)
    sigma = np.sqrt(here.variances)
    slopes = np.zeros((2, len(sigma), count))
    for position in np.flatnonzero(params.parameters.free).tolist():
        slopes[:, :, position] = _slopes(evaluate, params, position, sigma)
    location, spread = slopes / sigma[:, None]
    shocks = here.standardized[:, None]
    scores = (shocks**2 - 1) * spread - shocks * location
    information = location.T @ location + 2 * spread.T @ spread
    usable = (np.diag(information) > 0) & ~_on_bounds(params, information)
    return inference.covariance(scores, information, usable, cov_type)


def on_bounds(params: Values, errors: FloatArray) -> BoolArray:
    """Which parameters lie on a bound. Those with a standard error were found not to."""
    gaps = np.abs(params.vector - params.parameters.limits).min(axis=0)
    return (
        params.parameters.free
        & np.isnan(errors)
        & (gaps < 1e-3 * np.maximum(abs(params.vector), 1))
    )


def _on_bounds(params: Values, information: FloatArray) -> BoolArray:
    gaps = np.abs(params.vector - params.parameters.limits).min(axis=0)
    return gaps < _ON_BOUND / np.sqrt(np.diag(information) + 1e-300)


def _slopes(
    evaluate: Callable[[Values], Errors], params: Values, position: int, sigma: FloatArray
) -> FloatArray:
    """The derivatives of the residuals and of their deviations, by a step that suits the units."""
    value, (lower, upper) = params.vector[position], params.parameters.limits[:, position]

    def at(moved: float) -> FloatArray:
        vector = params.vector.copy()
        vector[position] = moved
        errors = evaluate(params.parameters.at(vector))
        return np.array([errors.residuals, np.sqrt(errors.variances)])

    step = _MOVE * abs(value) or _MOVE
    with np.errstate(all="ignore"):
        for _ in range(3):
            below, above = max(value - step, lower), min(value + step, upper)
            slopes = (at(above) - at(below)) / (above - below)
            steepness = np.sqrt(np.mean((slopes / sigma) ** 2))
            if not np.isfinite(steepness):
                return np.zeros_like(slopes)
            step = _MOVE / steepness if steepness else 1e3 * step
    return slopes
