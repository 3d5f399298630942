"""Stationary draws of an ARFIMA process, and the way from differences back to levels."""

import numpy as np
from scipy import fft, signal

from pyregime.core.frozen import FloatArray
from pyregime.memory.arma import Arfima
from pyregime.memory.fractional import fractional_autocovariance


def stationary_draw(model: Arfima, nobs: int, rng: np.random.Generator) -> FloatArray:
    """Exact fractional noise by circulant embedding, then the ARMA filter after a burn-in."""
    burn = model.memory_length()
    half = fft.next_fast_len(nobs + burn, real=True)
    eigenvalues = fft.dct(fractional_autocovariance(model.d, half + 1), type=1)
    white = fft.rfft(rng.standard_normal(2 * half))
    noise = fft.irfft(np.sqrt(np.maximum(eigenvalues, 0)) * white)[: burn + nobs]
    return signal.lfilter(model.ma, model.ar, noise)[burn:]


def integrate(changes: FloatArray, before: FloatArray) -> FloatArray:
    """The levels that follow the values `before`, of which there is one for each difference."""
    for order in reversed(range(len(before))):
        changes = np.diff(before, order)[-1] + np.cumsum(changes)
    return changes
