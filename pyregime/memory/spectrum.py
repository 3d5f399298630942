"""The periodogram at the lowest Fourier frequencies."""

import numpy as np
from scipy import fft

from pyregime.core.errors import InputError
from pyregime.core.frozen import FloatArray


def fourier_frequencies(nobs: int, m: int) -> FloatArray:
    """``2 pi j / nobs`` for ``j`` from 1 to `m`."""
    return 2 * np.pi / nobs * np.arange(1, m + 1, dtype=np.float64)


def periodogram(values: FloatArray, m: int) -> FloatArray:
    """The first `m` ordinates, ``|sum x_t exp(-i w t)|^2 / (2 pi n)``."""
    transform = fft.rfft(values - values.mean())[1 : m + 1]
    return (transform.real**2 + transform.imag**2) / (2 * np.pi * len(values))


def require_power(values: FloatArray, ordinates: FloatArray | float) -> None:
    """Refuse ordinates that are zero but for rounding, whose logarithm would be noise."""
    if np.min(ordinates) < 1e-24 * values.var():
        raise InputError(
            "The periodogram is zero at a frequency in use, as for an exactly periodic series, "
            "so d cannot be estimated."
        )
