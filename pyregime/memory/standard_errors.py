"""Standard errors of the Whittle estimators of d, for the number of frequencies at hand.

The asymptotic variance, ``1 / (4 m)``, takes the variance of the log frequencies to be 1. It
approaches that so slowly that it is 0.74 at 40 frequencies.
"""

import numpy as np
from scipy import fft

from pyregime.core.frozen import FloatArray
from pyregime.memory.fractional import causal_filter, difference_weights


def whittle_error(count: int) -> float:
    """The root mean squared error on `count` equally spaced, independent ordinates."""
    return float(np.sqrt(second_order_factor(count) / (4 * np.sum(_centred_logs(count) ** 2))))


def second_order_factor(count: int) -> float:
    """The mean squared error over the inverse of Fisher's information.

    It comes from expanding the score to its third power, with exponential ordinates.
    """
    second, third, fourth = (np.sum(_centred_logs(count) ** power) for power in (2, 3, 4))
    return float(1 + fourth / second**2 - third**2 / (4 * second**3))


def power_after_detrending(nobs: int, m: int, order: int, d: float) -> FloatArray:
    """The share of each ordinate that `felw` can expect to remain of detrended fractional noise."""
    powers = np.vander(np.linspace(-1, 1, nobs), order + 1, increasing=True)
    terms = np.linalg.qr(powers)[0].T[1:]
    first_value_weight = (1 - np.cos(4 * np.pi * np.clip(d - 0.5, 0, 0.25))) / 2
    # Each term's coefficient is its row of `loadings` times the shocks, and it takes that
    # multiple of its row of `removed` out of the filtered series.
    loadings = causal_filter(difference_weights(-d, nobs), terms[:, ::-1])[:, ::-1]
    removed = causal_filter(difference_weights(d, nobs), terms - first_value_weight * terms[:, :1])
    taken, loaded = (fft.rfft(rows)[:, 1 : m + 1] for rows in (removed, loadings))
    changes = taken.conj() * (loadings @ loadings.T @ taken - 2 * loaded)
    return 1 + changes.real.sum(axis=0) / nobs


def _centred_logs(count: int) -> FloatArray:
    logs = np.log(np.arange(1, count + 1))
    return logs - logs.mean()
