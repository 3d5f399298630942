"""How persistent a series is once its trend is set aside. This decides differences and bandwidth.

A smooth trend and the noise cannot be told apart at the lowest frequencies, so those are left out.
The rest are fitted on a grid, which has no starting values and no local optimum to end in.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from pyregime.core.frozen import FloatArray
from pyregime.volatility.regressors import rough_slopes, without_polynomial

STATIONARY_ORDERS = np.arange(-9, 10) / 20
"""The orders of integration that are tried for a series that is not differenced."""
CLEAR_EVIDENCE = 2.0
"""A smaller difference in BIC leaves a choice open."""
_AR_GRID = np.tanh(np.arange(-15, 31) / 10)
_TREND_DEGREES = (3, 9)


class NoiseModel(NamedTuple):
    """The noise has spectrum ``level * w ** (-2 d)`` near frequency zero."""

    d: float
    level: float
    bic: float


def best_noise_model(residuals: FloatArray, skipped: int, orders: FloatArray) -> NoiseModel:
    """The ARFIMA(0, d, 0) or (1, d, 0) with the least BIC, for d among `orders`.

    This is Whittle's likelihood of about ``2 n ** 0.8`` cosine transforms, after the lowest
    `skipped`. Unlike Fourier's, they do not leak when the series has a unit root. A whole d and an
    AR coefficient of zero count as no parameter.
    """
    nobs = len(residuals)
    kept = np.arange(skipped, min(skipped + 2 * round(nobs**0.8), nobs))
    ordinates, frequencies = fft.dct(residuals, norm="ortho")[kept] ** 2, np.pi * kept / nobs
    fractional_gains = (2 * np.sin(frequencies / 2)) ** (2 * orders[:, None])
    ar_gains = 1 + _AR_GRID[:, None] ** 2 - 2 * _AR_GRID[:, None] * np.cos(frequencies)
    variances = (fractional_gains * ordinates) @ ar_gains.T / len(kept)
    log_gains = np.add.outer(np.log(fractional_gains).sum(axis=1), np.log(ar_gains).sum(axis=1))
    counts = np.add.outer(1 * (orders % 1 != 0), 1 * (_AR_GRID != 0))
    with np.errstate(divide="ignore"):
        bic = len(kept) * np.log(variances) - log_gains + np.log(len(kept)) * counts
    row, column = np.unravel_index(bic.argmin(), bic.shape)
    level = variances[row, column] / (2 * np.pi * (1 - _AR_GRID[column]) ** 2)
    return NoiseModel(float(orders[row]), float(level), float(bic[row, column]))


def evidence_for_differencing(y: FloatArray, exog: FloatArray | None = None) -> float:
    """The BIC of the best stationary noise, less that of the best integrated one.

    Too stiff a trend makes any series look integrated, so the evidence is the weaker of that
    about a stiff polynomial and that about a supple one. Each kind of noise gets the regressors'
    slopes that suit it: from the levels, or from the differences.
    """
    standard = (y - y.mean()) / y.std()

    def bic(degree: int, differences: int) -> float:
        net = standard
        if exog is not None:
            columns, series = (
                without_polynomial(np.diff(each, differences, axis=0), degree - differences)
                for each in (exog, standard)
            )
            net = standard - (exog - exog.mean(axis=0)) @ rough_slopes(columns, series)
        orders = STATIONARY_ORDERS + differences
        return best_noise_model(without_polynomial(net, degree), degree + 2, orders).bic

    return min(bic(degree, differences=0) - bic(degree, differences=1) for degree in _TREND_DEGREES)
