"""Lag windows, and the spectrum that they smooth."""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from scipy import fft, special

from pyregime.core.frozen import FloatArray

Window: TypeAlias = Literal[
    "rectangular", "bartlett", "daniell", "tukey", "parzen", "bartlett-priestley"
]


class LagWindow(NamedTuple):
    """A weight as a function of lag over truncation point, and the integral of its square."""

    weight: Callable[[Any], Any]
    energy: float


LAG_WINDOWS: dict[Window, LagWindow] = {
    "rectangular": LagWindow(lambda u: 1.0 * (u <= 1), 2.0),
    "bartlett": LagWindow(lambda u: np.maximum(1 - u, 0), 2 / 3),
    "daniell": LagWindow(np.sinc, 1.0),
    "tukey": LagWindow(lambda u: (0.54 + 0.46 * np.cos(np.pi * u)) * (u <= 1), 0.7948),
    # 151/280, as tabulated and as fracdiff has it.
    "parzen": LagWindow(
        lambda u: np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * np.maximum(1 - u, 0) ** 3),
        0.539285,
    ),
    "bartlett-priestley": LagWindow(
        lambda u: special.spherical_jn(0, np.pi * u) + special.spherical_jn(2, np.pi * u), 1.2
    ),
}


def autocovariances(values: FloatArray) -> FloatArray:
    """Sample autocovariances at every lag, with divisor n."""
    size = fft.next_fast_len(2 * len(values), real=True)
    power = np.abs(fft.rfft(values - values.mean(), size)) ** 2
    return fft.irfft(power, size)[: len(values)] / len(values)


def smoothed_spectrum(values: FloatArray, m: int, window: Window, lags: int) -> FloatArray:
    """The lag-window estimate of the spectrum at the first `m` Fourier frequencies."""
    weighted = autocovariances(values) * LAG_WINDOWS[window].weight(np.arange(len(values)) / lags)
    return (2 * fft.rfft(weighted)[1 : m + 1].real - weighted[0]) / (2 * np.pi)
