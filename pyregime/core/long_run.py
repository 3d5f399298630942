"""Long-run variances, with the kernels and bandwidth rules of arch."""

from typing import Any

import numpy as np

from pyregime.core import options
from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray

KERNELS = ("bartlett", "quadratic-spectral")
RULES = ("newey-west", "andrews")


def long_run_variance(residuals: FloatArray, kernel: str, bandwidth: float) -> float:
    """Bartlett's weights are ``1 - lag / (bandwidth + 1)``."""
    from scipy import signal

    nobs = len(residuals)
    autocovariances = signal.correlate(residuals, residuals)[nobs - 1 :] / nobs
    weights = _estimator(kernel)(residuals, bandwidth).kernel_weights[:nobs]
    return float(2 * weights @ autocovariances[: len(weights)] - autocovariances[0])


def choose_bandwidth(residuals: FloatArray, kernel: str, bandwidth: float | str) -> float:
    """Check a bandwidth, or apply a rule. Bartlett's is a whole number of lags."""
    options.choice("kernel", kernel, KERNELS)
    if not isinstance(bandwidth, str):
        if kernel == "bartlett":
            return options.integer("bandwidth", bandwidth, 0, len(residuals) - 1)
        return options.number("bandwidth", bandwidth, 0, len(residuals))
    rule = options.choice("bandwidth", bandwidth, RULES)
    try:
        chosen = _estimator(kernel)(residuals, center=False, bandwidth_method=rule).bandwidth
    except ValueError as error:
        raise InputError(f"No bandwidth can be chosen, so give one: {error}") from None
    return int(chosen) if kernel == "bartlett" else float(chosen)


def andrews_hac(scores: FloatArray, prewhiten: bool) -> FloatArray:
    """The long-run covariance of rows of scores, as Bai and Perron (2003) estimate it.

    The kernel is quadratic spectral, with Andrews' AR(1) bandwidth, after an optional VAR(1).
    """
    from scipy import signal, special

    count = scores.shape[1]
    recolour = np.eye(count)
    if prewhiten:
        slopes = np.linalg.lstsq(scores[:-1], scores[1:])[0]
        scores, recolour = scores[1:] - scores[:-1] @ slopes, np.linalg.pinv(recolour - slopes)
    nobs = len(scores)
    if nobs <= count + 1:
        raise InputError("A segment is too short for HAC errors. Raise trim.")
    with np.errstate(divide="ignore", invalid="ignore"):
        rho = np.nan_to_num((scores[1:] * scores[:-1]).sum(axis=0) / (scores[:-1] ** 2).sum(axis=0))
        spectra = (((scores[1:] - rho * scores[:-1]) ** 2).sum(axis=0) / (1 - rho) ** 2) ** 2
        curvature = float(np.nan_to_num(spectra @ (4 * rho**2 / (1 - rho) ** 4) / spectra.sum()))
    angles = (
        1.2
        * np.pi
        * np.abs(np.arange(1 - nobs, nobs))
        / max(1.3221 * (curvature * nobs) ** 0.2, 1e-9)
    )
    weights = special.spherical_jn(0, angles) + special.spherical_jn(2, angles)
    smoothed = signal.fftconvolve(weights[:, None], scores, "valid", axes=0)
    return recolour.T @ (scores.T @ smoothed) @ recolour / (nobs - count)


def _estimator(kernel: str) -> Any:
    from arch.covariance import kernel as kernels

    return kernels.Bartlett if kernel == "bartlett" else kernels.QuadraticSpectral
