"""Long-run variances, with the kernels and bandwidth rules of arch."""

from typing import Any, Literal, TypeAlias

import numpy as np

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray
from pyregime.numerics.regression import COLLINEAR

Kernel: TypeAlias = Literal["bartlett", "quadratic-spectral"]
BandwidthRule: TypeAlias = Literal["newey-west", "andrews"]
RULES = options.of(BandwidthRule)


def long_run_variance(residuals: FloatArray, kernel: str, bandwidth: float) -> float:
    """Bartlett's weights are ``1 - lag / (bandwidth + 1)``."""
    from scipy import signal

    nobs = len(residuals)
    autocovariances = signal.correlate(residuals, residuals)[nobs - 1 :] / nobs
    weights = _estimator(kernel)(residuals, bandwidth).kernel_weights[:nobs]
    return float(2 * weights @ autocovariances[: len(weights)] - autocovariances[0])


def choose_bandwidth(residuals: FloatArray, kernel: str, bandwidth: float | str) -> float:
    """Check a bandwidth, or apply a rule. Bartlett's is a whole number of lags.

    A rule's lags are the whole part of its bandwidth, as in Newey and West (1994) and sandwich.
    """
    options.choice("kernel", kernel, options.of(Kernel))
    if not isinstance(bandwidth, str):
        if kernel == "bartlett":
            return options.integer("bandwidth", bandwidth, 0, len(residuals) - 1)
        return options.number("bandwidth", bandwidth, 0, len(residuals))
    rule = options.choice("bandwidth", bandwidth, RULES)
    try:
        # Not arch's `bandwidth`, which for Bartlett's kernel is one less.
        chosen = _estimator(kernel)(residuals, center=False, bandwidth_method=rule).opt_bandwidth
    except ValueError as error:
        raise InputError(f"No bandwidth can be chosen, so give one: {error}") from None
    return int(chosen) if kernel == "bartlett" else float(chosen)


def andrews_hac_root(
    scores: FloatArray, loadings: FloatArray, prewhiten: bool, rounding: float
) -> FloatArray:
    """A matrix whose cross-product is the long-run covariance of rows of scores.

    As in Bai and Perron (2003), the kernel is quadratic spectral, with Andrews' AR(1) bandwidth,
    after an optional VAR(1). Only the bandwidth depends on how the columns are combined, so the
    scores can be well-conditioned ones, and it is chosen for ``scores @ loadings``. A combination
    of unit length whose sum of squares is within `rounding` has no variance.
    """
    from scipy import signal, special

    nobs, count = len(scores) - prewhiten, scores.shape[1]
    units, sizes, axes = np.linalg.svd(scores, full_matrices=False)
    noisy = sizes**2 > rounding
    if not noisy.any():
        return np.zeros((0, count))
    if nobs <= count + 1:
        raise InputError("A segment is too short for HAC errors. Raise trim.")
    units, to_scores = units[:, noisy], sizes[noisy, None] * axes[noisy]
    recolour = np.eye(len(to_scores))
    if prewhiten:
        slopes = np.linalg.lstsq(units[:-1], units[1:], rcond=COLLINEAR)[0]
        units, recolour = units[1:] - units[:-1] @ slopes, np.linalg.pinv(recolour - slopes)
    bandwidth = _joint_bandwidth(units @ to_scores @ loadings)
    angles = 1.2 * np.pi * np.abs(np.arange(1 - nobs, nobs)) / bandwidth
    weights = special.spherical_jn(0, angles) + special.spherical_jn(2, angles)
    smoothed = signal.fftconvolve(weights[:, None], units, "valid", axes=0)
    variances, directions = np.linalg.eigh(units.T @ smoothed / (nobs - count))
    return np.sqrt(np.maximum(variances, 0))[:, None] * directions.T @ recolour @ to_scores


def _joint_bandwidth(scores: FloatArray) -> float:
    """Andrews' rule for the quadratic spectral kernel, from an AR(1) in each column."""
    with np.errstate(divide="ignore", invalid="ignore"):
        scores = scores / np.abs(scores).max()  # Their fourth powers must not overflow.
        rho = np.nan_to_num((scores[1:] * scores[:-1]).sum(axis=0) / (scores[:-1] ** 2).sum(axis=0))
        spectra = (((scores[1:] - rho * scores[:-1]) ** 2).sum(axis=0) / (1 - rho) ** 2) ** 2
        curvature = float(np.nan_to_num(spectra @ (4 * rho**2 / (1 - rho) ** 4) / spectra.sum()))
    return max(1.3221 * (curvature * len(scores)) ** 0.2, 1e-9)


def _estimator(kernel: str) -> Any:
    from arch.covariance import kernel as kernels

    return kernels.Bartlett if kernel == "bartlett" else kernels.QuadraticSpectral
